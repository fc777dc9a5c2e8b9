package rest

import (
	"cmp"
	"context"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/decstore/decstore/gateway/internal/front"
	"github.com/decstore/decstore/gateway/s3"
	"github.com/decstore/decstore/internal/fault"
)

// s3Front is the S3 API beside the REST API. The zero value is none.
type s3Front struct {
	listener net.Listener
	url      string
	keys     s3.Keys
	domain   string
}

func s3Endpoint(cfg Config) front.Endpoint {
	return front.Endpoint{Address: cfg.S3Listen, CertFile: cfg.CertFile, KeyFile: cfg.KeyFile}
}

// checkS3 holds the S3 API to the same rule for TLS as the REST API, and opens no port.
func checkS3(cfg Config) error {
	switch {
	case cfg.S3Listen == "" && cfg.S3Domain != "":
		return fault.New(fault.Invalid, "--s3-domain needs --s3-listen")
	case strings.ContainsAny(cfg.S3Domain, ":/"):
		return fault.New(fault.Invalid, "--s3-domain is a name like s3.example.com, with no scheme or port")
	case cfg.S3Listen == "":
		return nil
	}
	return s3Endpoint(cfg).Check()
}

func listenS3(cfg Config) (f s3Front, err error) {
	f = s3Front{keys: s3.Keys(cfg.Dir), domain: cfg.S3Domain}
	if cfg.S3Listen != "" {
		f.listener, f.url, err = s3Endpoint(cfg).Listen()
	}
	return f, err
}

// endpointFor returns the S3 API's URL, at the host by which a caller has reached the REST API.
func (f s3Front) endpointFor(r *http.Request) string {
	endpoint, err := url.Parse(f.url)
	if err != nil || f.url == "" {
		return ""
	}
	endpoint.Host = net.JoinHostPort(cmp.Or(f.domain, (&url.URL{Host: r.Host}).Hostname()), endpoint.Port())
	return endpoint.String()
}

func (f s3Front) close() {
	if f.listener != nil {
		_ = f.listener.Close() // Serving may have closed it already.
	}
}

// serveBeside serves until ctx ends or either front fails.
func (f s3Front) serveBeside(ctx context.Context, gate *front.Gate, log *slog.Logger, serveREST func(context.Context) error) error {
	if f.listener == nil {
		return serveREST(ctx)
	}
	log.Info("serving S3", "url", f.url)
	fronts, ctx := errgroup.WithContext(ctx)
	fronts.Go(func() error { return serveREST(ctx) })
	fronts.Go(func() error { return s3.Serve(ctx, gate, f.listener, f.keys, f.domain, log) })
	return fronts.Wait()
}

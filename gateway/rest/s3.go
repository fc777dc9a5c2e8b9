package rest

import (
	"context"
	"log/slog"
	"net"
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

// listenS3 opens the S3 API's port, under the same rule for TLS as the REST API's.
func listenS3(cfg Config) (f s3Front, err error) {
	f = s3Front{keys: s3.Keys(cfg.Dir), domain: cfg.S3Domain}
	isHostName := (&url.URL{Host: cfg.S3Domain}).Hostname() == cfg.S3Domain && !strings.Contains(cfg.S3Domain, "/")
	switch {
	case cfg.S3Listen == "" && cfg.S3Domain != "":
		return f, fault.New(fault.Invalid, "--s3-domain needs --s3-listen")
	case !isHostName:
		return f, fault.New(fault.Invalid, "--s3-domain is a name like s3.example.com, with no scheme or port")
	case cfg.S3Listen == "":
		return f, nil
	}
	f.listener, f.url, err = front.Endpoint{Address: cfg.S3Listen, CertFile: cfg.CertFile, KeyFile: cfg.KeyFile}.Listen()
	return f, err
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

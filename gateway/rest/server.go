// Package rest serves DecStore's REST API and web console over the Go client.
//
// A gateway acts for the members whose identities are in its folder. It holds their
// keys and sees their plaintext, so each organisation runs its own.
package rest

import (
	"cmp"
	"context"
	"log/slog"
	"time"

	"github.com/decstore/decstore/gateway/internal/enrol"
	"github.com/decstore/decstore/gateway/internal/front"
	"github.com/decstore/decstore/gateway/internal/notify"
	"github.com/decstore/decstore/internal/ops"
	"github.com/decstore/decstore/internal/profile"
)

// The defaults of Limits.
const (
	DefaultTransfers   = front.DefaultTransfers
	DefaultIdleTimeout = front.DefaultIdleTimeout
	DefaultMinRate     = front.DefaultMinRate
)

// Limits bounds what callers can take from a gateway. A zero field takes its default.
type Limits struct {
	// Transfers is how many uploads, downloads and audits run at once. Others wait
	// for up to IdleTimeout.
	Transfers int
	// IdleTimeout is how long a caller may stall, or how far it may fall behind MinRate.
	IdleTimeout time.Duration
	// MinRate is in bytes a second.
	MinRate int64
}

// Config describes a gateway.
type Config struct {
	// Dir is the folder that `decstore up` or `decstore connect` prepared.
	Dir string
	// Listen is HOST:PORT. Off loopback it needs CertFile and KeyFile, in PEM.
	Listen            string
	CertFile, KeyFile string
	// S3Listen, if not empty, is HOST:PORT for the S3 API, under the same certificate. With
	// S3Domain, a request can also name its bucket as the host BUCKET.S3Domain.
	S3Listen, S3Domain string
	// Metrics, if not empty, is the address for /metrics and /healthz.
	Metrics string
	// URL is where people reach the gateway, as in https://files.example.com. SignIn and Mail
	// need it, unless Listen is on loopback.
	URL string
	// Authority, if not empty, is a folder with the certificate and the key of an authority of
	// the organisation. With it the gateway makes new members. A local network needs none.
	Authority string
	// SignIn is nil, or has no issuer, for a gateway that takes only tokens.
	SignIn *SignIn
	// Mail is nil, or has no server, for a gateway that sends none.
	Mail *Mail
	Limits
	Logger *slog.Logger
}

type server struct {
	dir  profile.Dir
	gate *front.Gate
	log  *slog.Logger
	// url is empty if the gateway does not know how people reach it.
	url      string
	tokens   Tokens
	people   People
	sessions sessions
	issuer   enrol.Issuer
	signOn   *signOn          // nil without a provider
	notifier *notify.Notifier // nil without a mail server
	streams  streams
	s3       s3Front
}

func newServer(dir string, gate *front.Gate, log *slog.Logger) *server {
	return &server{
		dir: profile.Dir(dir), gate: gate, log: log, tokens: Tokens(dir), people: People(dir),
		sessions: sessions{live: map[string]session{}}, issuer: enrol.Issuer{Dir: profile.Dir(dir)},
	}
}

// Run serves until ctx ends, and then gives requests a few seconds to finish. It
// logs its URL under the message "serving".
func Run(ctx context.Context, cfg Config) error {
	endpoint := front.Endpoint{Address: cfg.Listen, CertFile: cfg.CertFile, KeyFile: cfg.KeyFile}
	limits := front.Limits(cfg.Limits)
	if err := cmp.Or(endpoint.Check(), checkS3(cfg), limits.Check()); err != nil {
		return err
	}
	if _, err := profile.Dir(cfg.Dir).Connection(); err != nil {
		return err
	}
	listener, url, err := endpoint.Listen()
	if err != nil {
		return err
	}
	defer listener.Close()
	s3, err := listenS3(cfg)
	if err != nil {
		return err
	}
	defer s3.close()

	log := cmp.Or(cfg.Logger, slog.Default())
	registry := ops.NewRegistry()
	gate := front.NewGate(cfg.Dir, limits, log, registry)
	defer gate.Close()
	s := newServer(cfg.Dir, gate, log)
	s.s3 = s3
	if err := s.configure(cfg, url); err != nil {
		return err
	}
	if _, err := ops.Serve(ctx, cfg.Metrics, registry, gate.Health, log); err != nil {
		return err
	}
	log.Info("serving", "url", url)
	s.start(ctx)
	go gate.Sweep(ctx)
	go gate.WatchLedger(ctx)
	return s3.serveBeside(ctx, gate, log, func(ctx context.Context) error {
		return gate.Serve(ctx, listener, s.router())
	})
}

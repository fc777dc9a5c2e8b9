// Package rest serves DecStore's REST API and web console over the Go client.
//
// A gateway acts for the members whose identities are in its folder. It holds their
// keys and sees their plaintext, so each organisation runs its own.
package rest

import (
	"cmp"
	"context"
	"crypto/tls"
	"log/slog"
	"net"
	"net/http"
	"time"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ops"
	"github.com/decstore/decstore/internal/profile"
)

// The defaults of Limits.
const (
	DefaultTransfers   = 128
	DefaultIdleTimeout = 30 * time.Second
	DefaultMinRate     = 16 << 10
)

const (
	maxHeaderBytes = 64 << 10
	headerTimeout  = 10 * time.Second
	stopGrace      = 3 * time.Second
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
	// Metrics, if not empty, is the address for /metrics and /healthz.
	Metrics string
	Limits
	Logger *slog.Logger
}

type server struct {
	limits    Limits
	tokens    Tokens
	sessions  sessions
	members   members
	transfers chan struct{}
}

func newServer(dir string, limits Limits) *server {
	limits = Limits{cmp.Or(limits.Transfers, DefaultTransfers), cmp.Or(limits.IdleTimeout, DefaultIdleTimeout), cmp.Or(limits.MinRate, DefaultMinRate)}
	return &server{
		limits: limits, tokens: Tokens(dir), sessions: sessions{live: map[string]session{}},
		members: members{dir: profile.Dir(dir)}, transfers: make(chan struct{}, limits.Transfers),
	}
}

// Run serves until ctx ends, and then gives requests a few seconds to finish. It
// logs its URL under the message "serving".
func Run(ctx context.Context, cfg Config) error {
	listener, url, err := listen(cfg)
	if err != nil {
		return err
	}
	defer listener.Close()
	s, registry, log := newServer(cfg.Dir, cfg.Limits), ops.NewRegistry(), cmp.Or(cfg.Logger, slog.Default())
	defer s.members.close()
	ops.Gauge(registry, "decstore_gateway_transfers", "Uploads, downloads and audits under way.", func() float64 { return float64(len(s.transfers)) })
	daemon := &http.Server{
		Handler: paced(s.limits, s.router(observe(log, registry))), ErrorLog: slog.NewLogLogger(log.Handler(), slog.LevelWarn),
		MaxHeaderBytes: maxHeaderBytes, ReadHeaderTimeout: min(headerTimeout, s.limits.IdleTimeout), IdleTimeout: 2 * time.Minute,
	}
	if _, err := ops.Serve(ctx, cfg.Metrics, registry, s.members.health, log); err != nil {
		return err
	}
	log.Info("serving", "url", url)
	go sweep(ctx, profile.Dir(cfg.Dir), log)
	served := make(chan error, 1)
	go func() { served <- daemon.Serve(listener) }()
	select {
	case err = <-served:
	case <-ctx.Done():
		grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), stopGrace)
		defer cancel()
		_ = daemon.Shutdown(grace) // Close ends whatever outlasts it
	}
	return cmp.Or(err, daemon.Close())
}

// listen checks the configuration before it opens the port.
func listen(cfg Config) (listener net.Listener, url string, err error) {
	address, err := net.ResolveTCPAddr("tcp", cfg.Listen)
	switch {
	case err != nil:
		return nil, "", fault.New(fault.Invalid, "cannot listen on %.80q: %w", cfg.Listen, err)
	case (cfg.CertFile == "") != (cfg.KeyFile == ""):
		return nil, "", fault.New(fault.Invalid, "--tls-cert and --tls-key go together")
	case cfg.CertFile == "" && !address.IP.IsLoopback():
		return nil, "", fault.New(fault.Invalid, "%.80q is not a loopback address, so it needs --tls-cert and --tls-key", cfg.Listen)
	case cfg.Transfers < 0 || cfg.IdleTimeout < 0 || cfg.MinRate < 0:
		return nil, "", fault.New(fault.Invalid, "a gateway's limits cannot be negative")
	}
	if _, err := profile.Dir(cfg.Dir).Connection(); err != nil {
		return nil, "", err
	}
	var pair tls.Certificate
	if cfg.CertFile != "" {
		if pair, err = tls.LoadX509KeyPair(cfg.CertFile, cfg.KeyFile); err != nil {
			return nil, "", fault.New(fault.Invalid, "cannot use the TLS certificate and key: %w", err)
		}
	}
	if listener, err = net.ListenTCP("tcp", address); err != nil {
		return nil, "", err
	}
	if cfg.CertFile == "" {
		return listener, "http://" + listener.Addr().String(), nil
	}
	// Not HTTP/2: there an upload that waits for memory would fill its connection's
	// window, and stall the uploads that hold the memory.
	config := &tls.Config{Certificates: []tls.Certificate{pair}, MinVersion: tls.VersionTLS12, NextProtos: []string{"http/1.1"}}
	return tls.NewListener(listener, config), "https://" + listener.Addr().String(), nil
}

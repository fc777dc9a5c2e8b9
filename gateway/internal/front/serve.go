package front

import (
	"context"
	"crypto/tls"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"time"

	"github.com/decstore/decstore/internal/fault"
)

const (
	maxHeaderBytes = 64 << 10
	headerTimeout  = 10 * time.Second
	keepAlive      = 2 * time.Minute
	stopGrace      = 3 * time.Second
)

// Endpoint is where a front is served. Off loopback it needs TLS.
type Endpoint struct {
	// Address is HOST:PORT.
	Address string
	// CertFile and KeyFile are in PEM.
	CertFile, KeyFile string
}

// Check refuses an endpoint that is malformed or unsafe, and opens no port.
func (e Endpoint) Check() error {
	_, err := e.resolve()
	return err
}

func (e Endpoint) resolve() (*net.TCPAddr, error) {
	address, err := net.ResolveTCPAddr("tcp", e.Address)
	hasCert := e.CertFile != ""
	hasKey := e.KeyFile != ""
	switch {
	case err != nil:
		return nil, fault.New(fault.Invalid, "cannot listen on %.80q: %w", e.Address, err)
	case hasCert != hasKey:
		return nil, fault.New(fault.Invalid, "--tls-cert and --tls-key go together")
	case !hasCert && !address.IP.IsLoopback():
		return nil, fault.New(fault.Invalid, "%.80q is not a loopback address, so it needs --tls-cert and --tls-key", e.Address)
	}
	return address, nil
}

// Listen opens the port, and returns it with its URL.
func (e Endpoint) Listen() (net.Listener, string, error) {
	address, err := e.resolve()
	if err != nil {
		return nil, "", err
	}
	secure, err := e.tlsConfig()
	if err != nil {
		return nil, "", err
	}
	listener, err := net.ListenTCP("tcp", address)
	if err != nil {
		return nil, "", err
	}
	if secure == nil {
		return listener, "http://" + listener.Addr().String(), nil
	}
	return tls.NewListener(listener, secure), "https://" + listener.Addr().String(), nil
}

// tlsConfig returns nil for an endpoint without TLS.
func (e Endpoint) tlsConfig() (*tls.Config, error) {
	if e.CertFile == "" {
		return nil, nil
	}
	pair, err := tls.LoadX509KeyPair(e.CertFile, e.KeyFile)
	if err != nil {
		return nil, fault.New(fault.Invalid, "cannot use the TLS certificate and key: %w", err)
	}
	// Under HTTP/2 an upload that waits for memory would fill its connection's window,
	// and stall the uploads that hold the memory.
	return &tls.Config{Certificates: []tls.Certificate{pair}, MinVersion: tls.VersionTLS12, NextProtos: []string{"http/1.1"}}, nil
}

// Serve answers requests until ctx ends, and then gives those under way a few seconds
// to finish. It cuts off callers that are slower than the gate's limits allow.
func (g *Gate) Serve(ctx context.Context, listener net.Listener, handler http.Handler) error {
	server := &http.Server{
		Handler:           paced(g.limits, handler),
		ErrorLog:          slog.NewLogLogger(g.log.Handler(), slog.LevelWarn),
		MaxHeaderBytes:    maxHeaderBytes,
		ReadHeaderTimeout: min(headerTimeout, g.limits.IdleTimeout),
		IdleTimeout:       keepAlive,
	}
	served := make(chan error, 1)
	go func() { served <- server.Serve(listener) }()
	select {
	case err := <-served:
		_ = server.Close()
		return err
	case <-ctx.Done():
	}
	grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), stopGrace)
	defer cancel()
	_ = server.Shutdown(grace) // Close ends whatever outlasts it
	return server.Close()
}

// CheckHost stops DNS rebinding, by which a site points its own name at loopback to
// become the gateway's origin. Under TLS the certificate does that.
func CheckHost(r *http.Request) error {
	if r.TLS == nil && !IsLoopback((&url.URL{Host: r.Host}).Hostname()) {
		return Refuse(http.StatusMisdirectedRequest, fault.Denied, "without TLS the gateway answers only to localhost and loopback addresses")
	}
	return nil
}

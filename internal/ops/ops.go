// Package ops gives every daemon the same structured log, Prometheus metrics and
// health endpoint.
package ops

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"os"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
)

// Logger returns a log of JSON lines on standard error.
func Logger(daemon string) *slog.Logger {
	return slog.New(slog.NewJSONHandler(os.Stderr, nil)).With("daemon", daemon)
}

// NewRegistry returns a registry that already reports on the process.
func NewRegistry() *prometheus.Registry {
	r := prometheus.NewRegistry()
	r.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return r
}

// Gauge registers a gauge that is read when it is scraped.
func Gauge(r prometheus.Registerer, name, help string, value func() float64) {
	r.MustRegister(prometheus.NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help}, value))
}

// Handler serves /metrics, and /healthz, which answers 503 while health, if there
// is one, returns an error.
func Handler(r prometheus.Gatherer, health func(context.Context) error) http.Handler {
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", promhttp.HandlerFor(r, promhttp.HandlerOpts{}))
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, req *http.Request) {
		if health != nil {
			if err := health(req.Context()); err != nil {
				http.Error(w, err.Error(), http.StatusServiceUnavailable)
				return
			}
		}
		fmt.Fprintln(w, "ok")
	})
	return mux
}

// Serve serves Handler on an address of its own, without TLS or authentication,
// until ctx ends. It returns the URL at once. An empty address serves nothing.
func Serve(ctx context.Context, address string, r prometheus.Gatherer, health func(context.Context) error, log *slog.Logger) (string, error) {
	if address == "" {
		return "", nil
	}
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return "", fmt.Errorf("cannot serve metrics: %w", err)
	}
	server := &http.Server{Handler: Handler(r, health), ReadHeaderTimeout: 10 * time.Second, IdleTimeout: 2 * time.Minute}
	context.AfterFunc(ctx, func() { _ = server.Close() })
	go func() {
		if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			log.Error("the metrics server stopped", "error", err)
		}
	}()
	url := "http://" + listener.Addr().String()
	log.Info("serving /metrics and /healthz", "url", url)
	return url, nil
}

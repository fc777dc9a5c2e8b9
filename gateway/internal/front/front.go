// Package front is what the HTTP fronts of a gateway share: who is calling, the pool
// of clients, ranges and conditions, pacing, limits, and the log of requests.
//
// A front checks its own kind of credential, has a Gate admit the caller, and words
// errors in its own way. The fronts of one process use one Gate, and so share its limits.
package front

import (
	"context"
	"log/slog"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/ops"
	"github.com/decstore/decstore/internal/profile"
)

// Gate admits callers for the members whose identities are in one folder.
type Gate struct {
	limits    Limits
	log       *slog.Logger
	pool      *pool
	transfers *transfers
	metrics   metrics
	monitor   ledger.Monitor
}

// NewGate connects to nothing until a caller is admitted.
func NewGate(dir string, limits Limits, log *slog.Logger, registry prometheus.Registerer) *Gate {
	limits = limits.withDefaults()
	g := &Gate{
		limits:    limits,
		log:       log,
		pool:      newPool(profile.Dir(dir)),
		transfers: newTransfers(limits),
		metrics:   newMetrics(registry),
	}
	ops.Gauge(registry, "decstore_gateway_transfers", "Uploads, downloads and audits under way.", func() float64 {
		return float64(g.transfers.running())
	})
	registry.MustRegister(&g.monitor)
	return g
}

// Health fails while the ledger cannot be reached, or WatchLedger finds an own peer in trouble.
func (g *Gate) Health(context.Context) error {
	if err := g.monitor.Problem(); err != nil {
		return err
	}
	return g.pool.health()
}

// Close waits for every caller to be released, and ends the clients.
func (g *Gate) Close() { g.pool.close() }

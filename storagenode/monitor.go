package storagenode

import (
	"context"
	"errors"
	"sync/atomic"

	"github.com/prometheus/client_golang/prometheus"
	dto "github.com/prometheus/client_model/go"

	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/ops"
	"github.com/decstore/decstore/storagenode/internal/health"
)

// monitor is what /metrics and /healthz show. It outlasts each run of the node, so that
// a node that waits for its ledger can say so.
type monitor struct {
	url   string
	shown atomic.Pointer[view]
}

type view struct {
	registry *prometheus.Registry
	check    func(context.Context) error
}

func serveMonitor(ctx context.Context, cfg Config) (m *monitor, err error) {
	m = new(monitor)
	m.showStarting()
	m.url, err = ops.Serve(ctx, cfg.Metrics, m, m.check, ops.Logger(cfg.ID))
	return m, err
}

func (m *monitor) showStarting() {
	m.show(ops.NewRegistry(), func(context.Context) error { return errors.New("the node is starting") })
}

// showWaiting shows a node that cannot start for want of its ledger.
func (m *monitor) showWaiting(why string) {
	trouble := &nodeapi.Trouble{Part: nodeapi.PartLedger, Cause: nodeapi.CauseUnreachable, Detail: why, Halts: true}
	board := &health.Board{Halting: []health.Source{func() *nodeapi.Trouble { return trouble }}}
	registry := ops.NewRegistry()
	registry.MustRegister(board)
	m.show(registry, board.Check)
}

func (m *monitor) show(registry *prometheus.Registry, check func(context.Context) error) {
	m.shown.Store(&view{registry, check})
}

// Gather implements prometheus.Gatherer.
func (m *monitor) Gather() ([]*dto.MetricFamily, error) { return m.shown.Load().registry.Gather() }

func (m *monitor) check(ctx context.Context) error { return m.shown.Load().check(ctx) }

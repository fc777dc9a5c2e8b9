package front

import (
	"cmp"
	"context"
	"time"

	"github.com/decstore/decstore/internal/fault"
)

// The defaults of Limits.
const (
	DefaultTransfers   = 128
	DefaultIdleTimeout = 30 * time.Second
	DefaultMinRate     = 16 << 10
)

// Limits bounds what callers can take from a gateway. A zero field takes its default.
type Limits struct {
	// Transfers is how many long requests run at once. Others wait for up to IdleTimeout.
	Transfers int
	// IdleTimeout is how long a caller may stall, or how far it may fall behind MinRate.
	IdleTimeout time.Duration
	// MinRate is in bytes a second.
	MinRate int64
}

// Check refuses limits that cannot be kept.
func (l Limits) Check() error {
	if l.Transfers < 0 || l.IdleTimeout < 0 || l.MinRate < 0 {
		return fault.New(fault.Invalid, "a gateway's limits cannot be negative")
	}
	return nil
}

func (l Limits) withDefaults() Limits {
	return Limits{
		Transfers:   cmp.Or(l.Transfers, DefaultTransfers),
		IdleTimeout: cmp.Or(l.IdleTimeout, DefaultIdleTimeout),
		MinRate:     cmp.Or(l.MinRate, DefaultMinRate),
	}
}

// Transfer runs a long request once fewer than Limits.Transfers are running. It fails
// with Unavailable if that takes longer than Limits.IdleTimeout.
func (g *Gate) Transfer(ctx context.Context, run func() error) error {
	return g.transfers.do(ctx, run)
}

type transfers struct {
	places   chan struct{}
	patience time.Duration
}

func newTransfers(limits Limits) *transfers {
	return &transfers{places: make(chan struct{}, limits.Transfers), patience: limits.IdleTimeout}
}

func (t *transfers) running() int { return len(t.places) }

func (t *transfers) do(ctx context.Context, run func() error) error {
	waiting, cancel := context.WithTimeout(ctx, t.patience)
	defer cancel()
	select {
	case t.places <- struct{}{}:
		defer func() { <-t.places }()
		return run()
	case <-waiting.Done():
		return fault.New(fault.Unavailable, "the gateway is at its limit of %d transfers; try again", cap(t.places))
	}
}

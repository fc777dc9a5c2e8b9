package front

import (
	"context"
	"time"

	"github.com/decstore/decstore/internal/fault"
)

const sweepEvery = time.Hour

// Sweep frees the space of abandoned uploads until ctx ends. It starts with those that
// this gateway left when it was killed, and then looks at every member's each hour.
func (g *Gate) Sweep(ctx context.Context) {
	for _, name := range g.pool.dir.Members() {
		member, err := g.pool.dir.Member(name)
		if err == nil && member.HasUploads() {
			g.sweepFor(ctx, name)
		}
	}
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(sweepEvery):
		}
		for _, name := range g.pool.dir.Members() {
			g.sweepFor(ctx, name)
		}
	}
}

func (g *Gate) sweepFor(ctx context.Context, member string) {
	aborted, err := g.abortAbandoned(ctx, member)
	// A revoked member is refused every time, and an operator can do nothing about it.
	failed := err != nil && ctx.Err() == nil && !fault.Is(err, fault.Denied)
	if aborted > 0 || failed {
		g.log.Info("swept abandoned uploads", "member", member, "aborted", aborted, "failure", string(fault.KindOf(err)))
	}
}

// abortAbandoned uses a client of its own, so that the pool keeps none for an idle member.
func (g *Gate) abortAbandoned(ctx context.Context, member string) (int, error) {
	client, err := g.pool.connect(ctx, member)
	if err != nil {
		return 0, err
	}
	defer client.Close()
	return client.AbortAbandoned(ctx)
}

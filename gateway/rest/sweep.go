package rest

import (
	"context"
	"log/slog"
	"time"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/profile"
)

const sweepEvery = time.Hour

// sweep frees the space of abandoned uploads with no operator: at the start, which
// covers those that this gateway left when it was killed, and then now and again.
func sweep(ctx context.Context, dir profile.Dir, log *slog.Logger) {
	for first := true; ctx.Err() == nil; first = false {
		for _, member := range dir.Members() {
			if m, err := dir.Member(member); first && (err != nil || !m.HasUploads()) {
				continue
			}
			aborted, err := sweepFor(ctx, string(dir), member)
			if aborted > 0 || err != nil && ctx.Err() == nil && !fault.Is(err, fault.Denied) {
				log.Info("swept abandoned uploads", "member", member, "aborted", aborted, "failure", string(fault.KindOf(err)))
			}
		}
		select {
		case <-ctx.Done():
		case <-time.After(sweepEvery):
		}
	}
}

func sweepFor(ctx context.Context, dir, member string) (int, error) {
	c, err := gateway.Connect(ctx, dir, member)
	if err != nil {
		return 0, err
	}
	defer c.Close()
	return c.AbortAbandoned(ctx)
}

// Package retry paces the attempts of a call whose facts change under it.
package retry

import (
	"context"
	"math/rand/v2"
	"time"

	"github.com/decstore/decstore/internal/fault"
)

// Patience is how long a call keeps trying. It is enough for a call that always loses to
// another organisation's to claim turns on the ledger, and to get one.
const Patience = 90 * time.Second

// freeTries is how many retries are made however slow the attempts are.
const freeTries = 2

// Backoff spaces attempts further and further apart, with jitter.
type Backoff struct {
	start time.Time
	tries int
}

// Begin returns a Backoff whose time starts now.
func Begin() *Backoff { return &Backoff{start: time.Now()} }

// Start returns when the first attempt began.
func (b *Backoff) Start() time.Time { return b.start }

// Wait pauses before the next attempt. It reports false, at once, if limit has passed
// since the start or ctx has ended.
func (b *Backoff) Wait(ctx context.Context, limit time.Duration) bool {
	b.tries++
	if b.tries > freeTries && time.Since(b.start) > limit {
		return false
	}
	Pause(ctx, 2*time.Millisecond<<min(b.tries, 8))
	return ctx.Err() == nil
}

// Pause waits for a random time of up to most, or until ctx ends.
func Pause(ctx context.Context, most time.Duration) {
	select {
	case <-time.After(rand.N(most + 1)):
	case <-ctx.Done():
	}
}

// WhileStale repeats attempt while it fails with fault.Stale, for up to Patience.
func WhileStale(ctx context.Context, attempt func() error) error {
	backoff := Begin()
	for {
		err := attempt()
		if !fault.Is(err, fault.Stale) || !backoff.Wait(ctx, Patience) {
			return GiveUp(err)
		}
	}
}

// GiveUp returns the error of a last attempt. It turns fault.Stale, which only the
// engines can act on, into fault.Unavailable.
func GiveUp(err error) error {
	if fault.Is(err, fault.Stale) {
		return fault.New(fault.Unavailable, "%w; try again", err)
	}
	return err
}

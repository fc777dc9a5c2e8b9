package ledger

import (
	"context"
	"math/rand/v2"
	"time"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/pki"
)

const (
	// deadline bounds every exported call but Events.
	deadline = 60 * time.Second
	// reachFor is how long to keep trying when no peer can be reached at all.
	reachFor = 1500 * time.Millisecond
	// catchUpChecks is how often a peer that is behind is asked for its height before the next is tried.
	catchUpChecks = 5
)

// plan says whom to ask and for how long.
type plan struct {
	links    []*link
	who      string        // those peers, in words
	timeout  time.Duration // for one call; it doubles whenever a round meets silence
	patience time.Duration // for peers that are silent or unready
}

// failover runs a repeatable call on one peer after another, each time on a
// peer that has reached the client's floor, until one gives an answer.
func (c *Client) failover(ctx context.Context, p plan, call func(context.Context, *link) error) error {
	if err := pki.CheckExpiry(c.id.Cert); err != nil {
		return err
	}
	if len(p.links) == 0 {
		return fault.New(fault.Unavailable, "no %s is configured", p.who)
	}
	start := time.Now()
	for round := 0; ; round++ {
		worst := final
		timedOut := false
		var failure error
		for _, l := range byHealth(p.links) {
			v, err := c.attempt(ctx, l, p.timeout, func(ctx context.Context) error {
				if err := c.catchUp(ctx, l); err != nil {
					return err
				}
				return call(ctx, l)
			})
			if v == final {
				return err
			}
			if v == silent {
				timedOut = true
				l.timedOut.Store(new(time.Now()))
			}
			if v > worst {
				worst = v
				failure = fault.New(fault.Unavailable, "no %s answers: %s: %v", p.who, l.Address, err)
			}
		}
		if timedOut {
			p.timeout *= 2
		}
		if time.Since(start) >= p.limit(worst) || !pause(ctx, round, 250*time.Millisecond) {
			return failure
		}
	}
}

// limit returns how long to persist when v is the most hopeful failure of a round.
func (p plan) limit(v verdict) time.Duration {
	switch v {
	case unreachable:
		return reachFor
	case overloaded:
		return deadline
	default:
		return p.patience
	}
}

// attempt makes one call, within the cap on concurrent calls, and judges it.
// Success and the end of ctx are both final.
func (c *Client) attempt(ctx context.Context, l *link, timeout time.Duration, call func(context.Context) error) (verdict, error) {
	var err error
	select {
	case c.calls <- struct{}{}:
		limited, cancel := context.WithTimeout(ctx, timeout)
		err = call(limited)
		cancel()
		<-c.calls
		if err == nil {
			return final, nil
		}
	case <-ctx.Done():
	}
	if ended := c.ended(ctx); ended != nil {
		return final, fault.New(fault.Unavailable, "waiting for the ledger at %s: %w", l.Address, ended)
	}
	return classify(err)
}

// ended returns why no further call should be made, or nil.
func (c *Client) ended(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	// gRPC can notice a deadline a moment before the context does.
	if at, ok := ctx.Deadline(); ok && !time.Now().Before(at) {
		return context.DeadlineExceeded
	}
	return c.open.Err()
}

// catchUp checks that a peer has every block that the client has seen. That
// costs a call only if another peer reported the latest of them.
func (c *Client) catchUp(ctx context.Context, l *link) error {
	floor := c.floor.Load()
	for round := 0; l.height.Load() < floor; round++ {
		if round == catchUpChecks {
			return errBehind
		}
		if round > 0 && !pause(ctx, round, 50*time.Millisecond) {
			return errBehind
		}
		if _, err := c.heightOf(ctx, l); err != nil {
			return err
		}
	}
	return nil
}

// pause sleeps for a random time whose bound doubles with each round, up to
// limit. It reports false if ctx ended first.
func pause(ctx context.Context, round int, limit time.Duration) bool {
	return jitter(ctx, min(10*time.Millisecond<<min(round, 10), limit))
}

func jitter(ctx context.Context, bound time.Duration) bool {
	timer := time.NewTimer(bound/8 + rand.N(bound-bound/8+1))
	defer timer.Stop()
	select {
	case <-timer.C:
		return true
	case <-ctx.Done():
		return false
	}
}

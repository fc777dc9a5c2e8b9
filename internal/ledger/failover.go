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
)

// plan says whom to ask and for how long.
type plan struct {
	links    []*link
	who      string        // those peers, in words
	timeout  time.Duration // for one call; it doubles whenever a round meets silence
	patience time.Duration // for peers that are silent or unready
	// checkedLater says that the ledger will validate a successful answer, so that any
	// one peer may give it.
	checkedLater bool
}

// peerCall is a call that can be repeated on any peer.
type peerCall func(context.Context, *link) ([]byte, error)

// ownPeers returns the plan for a query of the caller's own organisation.
func (c *Client) ownPeers() plan {
	p := plan{links: c.own, who: "ledger peer of " + c.id.Org, timeout: queryTimeout, patience: queryPatience}
	if len(p.links) == 1 { // with no other peer to turn to, starting again gains nothing
		p.timeout = p.patience
	}
	return p
}

// anyPeers is ownPeers with those of the other organisations, if there are enough of
// them to confirm one another.
func (c *Client) anyPeers() plan {
	if !canConfirm(c.all) {
		return c.ownPeers()
	}
	return plan{links: c.all, who: "ledger peer", timeout: queryTimeout, patience: queryPatience}
}

// limit returns how long to persist when v is the most hopeful failure of a round.
func (p plan) limit(v verdict) time.Duration {
	switch v {
	case unable:
		return 0
	case unreachable:
		return reachFor
	case overloaded:
		return deadline
	default:
		return p.patience
	}
}

// failover runs a call on one peer after another, each time on a peer that has
// reached the client's floor, until it has an answer or a refusal that it believes.
func (c *Client) failover(ctx context.Context, p plan, call peerCall) ([]byte, error) {
	if err := pki.CheckExpiry(c.id.Cert); err != nil {
		return nil, err
	}
	if len(p.links) == 0 {
		return nil, fault.New(fault.Unavailable, "no %s is configured", p.who)
	}
	start := time.Now()
	for round := 0; ; round++ {
		answer, failed, err := c.askEach(ctx, p, call)
		if failed == nil {
			return answer, err
		}
		if failed.include(silent) {
			p.timeout *= 2
		}
		if time.Since(start) >= p.limit(failed.mostHopeful()) || !pause(ctx, round, 250*time.Millisecond) {
			return nil, failed.asError(p.who)
		}
	}
}

// askEach is one round of failover. If it reaches no result, it returns each peer's failure.
func (c *Client) askEach(ctx context.Context, p plan, call peerCall) ([]byte, failures, error) {
	var failed failures
	var heard agreement[word]
	for _, l := range byHealth(p.links) {
		var answer []byte
		v, err := c.attempt(ctx, l, p.timeout, func(ctx context.Context) (err error) {
			if err = c.catchUp(ctx, l); err == nil {
				answer, err = call(ctx, l)
			}
			return err
		})
		if v == silent {
			l.noteTimeout()
		}
		if v != final {
			failed = append(failed, failure{l, v, err})
			continue
		}
		needsNoWitness := l.own || (err == nil && p.checkedLater)
		if needsNoWitness || heard.add(l.Org, wordOf(answer, err)) {
			return answer, nil, err
		}
		if ended := c.ended(ctx); ended != nil {
			return nil, nil, waitEnded(l, ended)
		}
		failed = append(failed, unconfirmed(l, err, heard.disputed()))
	}
	return nil, failed, nil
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
		return final, waitEnded(l, ended)
	}
	return classify(err, l.Org)
}

func waitEnded(l *link, cause error) error {
	return fault.New(fault.Unavailable, "waiting for the ledger at %s: %w", l.Address, cause)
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

// pause sleeps for a random time whose bound doubles with each round, up to
// limit. It reports false if ctx ended first.
func pause(ctx context.Context, round int, limit time.Duration) bool {
	return jitter(ctx, min(10*time.Millisecond<<min(round, 10), limit))
}

func jitter(ctx context.Context, bound time.Duration) bool {
	return sleep(ctx, bound/8+rand.N(bound-bound/8+1))
}

func sleep(ctx context.Context, d time.Duration) bool {
	timer := time.NewTimer(d)
	defer timer.Stop()
	select {
	case <-timer.C:
		return true
	case <-ctx.Done():
		return false
	}
}

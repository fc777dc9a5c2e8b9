// Package allowance shares out a node's memory and attention, so that what one caller
// holds or waits for never delays another organisation, and leaves its own some room.
package allowance

import (
	"context"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/decstore/decstore/internal/fault"
)

// The most requests that may hold or wait for a share at once.
const (
	maxPerCaller = 512
	maxPerGroup  = 4 * maxPerCaller
)

// Party is a caller, and the group, usually an organisation, that answers for it.
type Party struct{ Group, Caller string }

// Pool gives each group an amount of its own, of which one caller may take a part.
type Pool struct {
	PerCaller, PerGroup int64
	// Patience is how long a request waits for its share. Zero is for as long as its context lasts.
	Patience time.Duration

	mu     sync.Mutex
	shares map[Party]*share // a group's has no Caller
}

// share exists while some request holds or waits for part of it.
type share struct {
	*semaphore.Weighted
	requests int
}

// Take returns a function that gives the amount back, or fault.Unavailable. An amount above
// PerCaller takes all that the caller may have.
func (p *Pool) Take(ctx context.Context, who Party, amount int64) (release func(), err error) {
	amount = min(amount, p.PerCaller)
	// The caller's own share comes first, so that its queue does not stand in its group's.
	releaseOwn, ok := p.take(ctx, who, p.PerCaller, maxPerCaller, amount)
	if !ok {
		return nil, fault.New(fault.Unavailable, "the node is busy with other requests of this caller")
	}
	releaseGroup, ok := p.take(ctx, Party{Group: who.Group}, p.PerGroup, maxPerGroup, amount)
	if !ok {
		releaseOwn()
		return nil, fault.New(fault.Unavailable, "the node is busy with other requests of %s", who.Group)
	}
	return func() {
		releaseGroup()
		releaseOwn()
	}, nil
}

func (p *Pool) take(ctx context.Context, key Party, size int64, maxRequests int, amount int64) (release func(), ok bool) {
	s := p.join(key, size, maxRequests)
	if s == nil {
		return nil, false
	}
	if !p.acquire(ctx, s, amount) {
		p.leave(key, s)
		return nil, false
	}
	return func() {
		s.Release(amount)
		p.leave(key, s)
	}, true
}

func (p *Pool) acquire(ctx context.Context, s *share, amount int64) bool {
	if s.TryAcquire(amount) {
		return true
	}
	if p.Patience > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, p.Patience)
		defer cancel()
	}
	return s.Acquire(ctx, amount) == nil
}

// join returns nil if the share has too many requests already.
func (p *Pool) join(key Party, size int64, maxRequests int) *share {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.shares == nil {
		p.shares = map[Party]*share{}
	}
	s := p.shares[key]
	if s == nil {
		s = &share{Weighted: semaphore.NewWeighted(size)}
		p.shares[key] = s
	}
	if s.requests == maxRequests {
		return nil
	}
	s.requests++
	return s
}

func (p *Pool) leave(key Party, s *share) {
	p.mu.Lock()
	defer p.mu.Unlock()
	s.requests--
	if s.requests == 0 {
		delete(p.shares, key)
	}
}

// Package loop holds what the node's background loops share: waking, waiting and logging.
package loop

import (
	"context"
	"log/slog"
	"sync"
	"time"
)

// Signal wakes one loop. Signals that arrive while the loop is busy count as one.
type Signal chan struct{}

// NewSignal returns a signal that is not raised.
func NewSignal() Signal { return make(Signal, 1) }

// Raise never blocks.
func (s Signal) Raise() {
	select {
	case s <- struct{}{}:
	default:
	}
}

// Await waits for wake, for at most d. It reports false if ctx has ended.
func Await(ctx context.Context, wake <-chan struct{}, d time.Duration) bool {
	timer := time.NewTimer(d)
	defer timer.Stop()
	select {
	case <-ctx.Done():
	case <-wake:
	case <-timer.C:
	}
	return ctx.Err() == nil
}

// Sleep reports false if ctx has ended.
func Sleep(ctx context.Context, d time.Duration) bool { return Await(ctx, nil, d) }

// Broadcast wakes every waiter. The zero value is ready.
type Broadcast struct {
	mu   sync.Mutex
	next chan struct{}
}

// Next returns a channel that the next Notify closes. Take it before looking at what
// is awaited, so that no change is missed.
func (b *Broadcast) Next() <-chan struct{} {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.next == nil {
		b.next = make(chan struct{})
	}
	return b.next
}

// Notify wakes those that wait now.
func (b *Broadcast) Notify() {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.next != nil {
		close(b.next)
		b.next = nil
	}
}

// Warn logs a failure of work that will be tried again, unless the node is stopping.
func Warn(ctx context.Context, log *slog.Logger, what string, err error, attrs ...any) {
	if err != nil && ctx.Err() == nil {
		log.Warn(what, append(attrs, "error", err)...)
	}
}

// Package link tracks a node's contact with its organisation's peers.
package link

import (
	"context"
	"sync"
	"time"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/storagenode/internal/loop"
)

const (
	// MaxOutOfTouch is how long a node serves reads on facts that it cannot renew.
	MaxOutOfTouch = 30 * time.Second
	heightEvery   = 2 * time.Second
	heightTimeout = 5 * time.Second
)

// Link is the state of that contact. The zero value has never heard from the ledger.
type Link struct {
	mu      sync.Mutex
	height  uint64
	touched time.Time
	down    bool
	// target is a height that others had reached at behindSince and this node has not.
	target      uint64
	behindSince time.Time
}

// Heard notes the outcome of asking the ledger for its height.
func (l *Link) Heard(height uint64, err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.down = err != nil
	if !l.down {
		l.height = height
		l.touched = time.Now()
	}
}

// Compare notes the height that other organisations' nodes report.
func (l *Link) Compare(others uint64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.height >= l.target || others < l.target {
		l.target = others
		l.behindSince = time.Now()
	}
}

// Height returns the latest that the ledger gave.
func (l *Link) Height() uint64 {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.height
}

// Down reports whether the latest question went unanswered.
func (l *Link) Down() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.down
}

// Problem says why the node must not serve reads, or returns nil.
func (l *Link) Problem() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	switch {
	case time.Since(l.touched) > MaxOutOfTouch:
		return fault.New(fault.Unavailable, "out of touch with the ledger for over %s", MaxOutOfTouch)
	case l.height < l.target && time.Since(l.behindSince) > MaxOutOfTouch:
		return fault.New(fault.Unavailable, "behind the other nodes' block height for over %s", MaxOutOfTouch)
	}
	return nil
}

// Watch asks for the height until ctx ends, and calls back when an outage is over.
func (l *Link) Watch(ctx context.Context, height func(context.Context) (uint64, error), back func()) {
	for wait := heightEvery; loop.Sleep(ctx, wait); {
		asking, cancel := context.WithTimeout(ctx, heightTimeout)
		got, err := height(asking)
		cancel()
		wasDown := l.Down()
		l.Heard(got, err)
		if err != nil {
			wait = heightEvery / 10
			continue
		}
		wait = heightEvery
		if wasDown {
			back()
		}
	}
}

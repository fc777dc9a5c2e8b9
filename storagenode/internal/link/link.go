// Package link tracks a node's contact with its organisation's peers.
package link

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/storagenode/internal/loop"
)

const (
	// MaxOutOfTouch is how long a node serves reads on facts that it cannot renew.
	MaxOutOfTouch = 30 * time.Second
	heightEvery   = 2 * time.Second
	heightTimeout = 5 * time.Second
	// troubleAfter is how long an outage or a lag lasts before the node tells of it.
	troubleAfter = 5 * time.Second
)

// Link is the state of that contact. The zero value has never heard from the ledger.
type Link struct {
	// Halted, if set, is health.Board's.
	Halted func() error

	mu      sync.Mutex
	height  uint64
	touched time.Time
	// outage is why the latest question went unanswered.
	outage error
	// target is a height that others had reached at behindSince and this node has not.
	target      uint64
	behindSince time.Time
}

// Heard notes the outcome of asking the ledger for its height.
func (l *Link) Heard(height uint64, err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.outage = err
	if err == nil {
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
	return l.outage != nil
}

// OutOfTouch reports whether the ledger has not answered for MaxOutOfTouch.
func (l *Link) OutOfTouch() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return time.Since(l.touched) > MaxOutOfTouch
}

// Problem says why the node must not serve reads, or returns nil.
func (l *Link) Problem() error {
	if l.Halted != nil {
		if err := l.Halted(); err != nil {
			return err
		}
	}
	if t := l.troubleOf(MaxOutOfTouch); t != nil {
		return fault.New(fault.Unavailable, "%s", t.Detail)
	}
	return nil
}

// Trouble is a health.Source.
func (l *Link) Trouble() *nodeapi.Trouble {
	if t := l.troubleOf(MaxOutOfTouch); t != nil {
		return t
	}
	t := l.troubleOf(troubleAfter)
	if t != nil && t.Cause == nodeapi.CauseUnreachable && !l.Down() {
		return nil // an answer may be on its way
	}
	return t
}

// troubleOf describes an outage or a lag that has lasted for longer than d.
func (l *Link) troubleOf(d time.Duration) *nodeapi.Trouble {
	l.mu.Lock()
	defer l.mu.Unlock()
	switch {
	case time.Since(l.touched) > d:
		detail := fmt.Sprintf("out of touch with the ledger for over %s", d)
		if l.outage != nil {
			detail += ": " + l.outage.Error()
		}
		return &nodeapi.Trouble{Part: nodeapi.PartLedger, Cause: nodeapi.CauseUnreachable, Detail: detail}
	case l.height < l.target && time.Since(l.behindSince) > d:
		detail := fmt.Sprintf("behind the other nodes' block height for over %s: its peer has %d of %d blocks", d, l.height, l.target)
		return &nodeapi.Trouble{Part: nodeapi.PartLedger, Cause: nodeapi.CauseBehind, Detail: detail}
	}
	return nil
}

// StalledPeers makes a health.Source of ledger.Monitor's Problem.
func StalledPeers(problem func() error) func() *nodeapi.Trouble {
	return func() *nodeapi.Trouble {
		if err := problem(); err != nil {
			return &nodeapi.Trouble{Part: nodeapi.PartLedger, Cause: nodeapi.CauseStalled, Detail: err.Error()}
		}
		return nil
	}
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

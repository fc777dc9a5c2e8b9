package storagenode

import (
	"context"
	"sync"
	"time"

	"github.com/decstore/decstore/internal/fault"
)

const (
	// maxOutOfTouch is how long a node serves reads on facts that it cannot renew.
	maxOutOfTouch = 30 * time.Second
	heightEvery   = 2 * time.Second
)

// link is the node's contact with its organisation's peers.
type link struct {
	mu      sync.Mutex
	height  uint64
	touched time.Time
	down    bool
	// target is a height that others had reached at behindSince and this node has not.
	target      uint64
	behindSince time.Time
}

func (l *link) heard(height uint64, err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.down = err != nil; !l.down {
		l.height, l.touched = height, time.Now()
	}
}

// compare notes the height that other organisations' nodes report.
func (l *link) compare(others uint64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.height >= l.target || others < l.target {
		l.target, l.behindSince = others, time.Now()
	}
}

func (l *link) state() (height uint64, down bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.height, l.down
}

// problem says why the node must not serve reads, or returns nil.
func (l *link) problem() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	switch {
	case time.Since(l.touched) > maxOutOfTouch:
		return fault.New(fault.Unavailable, "out of touch with the ledger for over %s", maxOutOfTouch)
	case l.height < l.target && time.Since(l.behindSince) > maxOutOfTouch:
		return fault.New(fault.Unavailable, "behind the other nodes' block height for over %s", maxOutOfTouch)
	}
	return nil
}

func (n *node) watchLedger() {
	for wait := heightEvery; n.sleep(wait); {
		ctx, cancel := context.WithTimeout(n.ctx, 5*time.Second)
		height, err := n.ledger.Height(ctx)
		cancel()
		if _, down := n.link.state(); down && err == nil {
			n.clusters.retryFailed()
		}
		n.link.heard(height, err)
		if wait = heightEvery; err != nil {
			wait = heightEvery / 10
		}
	}
}

package upload

import (
	"context"
	"sync"
	"time"

	"github.com/decstore/decstore/internal/record"
)

// A put has narrowWindow segments on their way to nodes. If the ledger is far, so are the
// nodes, and each segment that is stored within briskStore allows one more. That covers the
// distance, and does not crowd a slow link.
const (
	narrowWindow = 5
	wideWindow   = 9
	briskStore   = time.Second
	// fewest is the segments in a transaction that follows a refusal.
	fewest = 4
)

// A ledger is near if it commits within nearCommit. Waiting for it to free memory is then
// cheaper than spooling.
const (
	nearCommit    = 70 * time.Millisecond
	longPatience  = 300 * time.Millisecond
	shortPatience = 10 * time.Millisecond
)

// pace holds a put's producer back: by the segments that are on their way, and by those
// that the ledger has yet to record.
type pace struct {
	changed chan struct{}

	mu                  sync.Mutex
	window              int
	sending, unrecorded int
	// batch is the most segments in one transaction. As many again may wait for the next.
	batch int
}

func newPace() *pace {
	return &pace{changed: make(chan struct{}, 1), window: narrowWindow, batch: record.MaxBatch}
}

// admit waits until one more segment may leave.
func (p *pace) admit(ctx context.Context) error {
	for !p.tryAdmit() {
		select {
		case <-p.changed:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}

func (p *pace) tryAdmit() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.sending >= p.window || p.unrecorded >= 2*p.batch {
		return false
	}
	p.sending++
	p.unrecorded++
	return true
}

func (p *pace) change(apply func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	apply()
	select {
	case p.changed <- struct{}{}:
	default:
	}
}

// stored notes that nodes have signed for a segment.
func (p *pace) stored(widen bool) {
	p.change(func() {
		p.sending--
		if widen {
			p.window = min(p.window+1, wideWindow)
		} else {
			p.window = max(p.window-1, narrowWindow)
		}
	})
}

// recorded notes a transaction that took so many segments. Batches grow again by doubling,
// so that another fence wastes little more than was recorded since the last.
func (p *pace) recorded(count int) {
	p.change(func() {
		p.unrecorded -= count
		p.batch = min(2*p.batch, record.MaxBatch)
	})
}

// refused notes a transaction that asked for a resend. The next takes few segments, since
// all of them must be sent and recorded before their generation closes again.
func (p *pace) refused() { p.change(func() { p.batch = fewest }) }

// batchSize returns the most segments that the next transaction may take.
func (p *pace) batchSize() int {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.batch
}

package upload

import (
	"context"
	"sync"
	"time"

	"github.com/decstore/decstore/internal/record"
)

// A put starts with narrowWindow segments on their way to nodes. Each that is stored within
// briskStore allows one more, so that distance is covered and a slow link is not crowded.
const (
	narrowWindow = 4
	wideWindow   = 9
	briskStore   = time.Second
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
func (p *pace) stored(took time.Duration) {
	p.change(func() {
		p.sending--
		if took < briskStore {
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
func (p *pace) refused() { p.change(func() { p.batch = narrowWindow }) }

// batchSize returns the most segments that the next transaction may take.
func (p *pace) batchSize() int {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.batch
}

// Package batch lets concurrent callers share one request. A lone call goes at once,
// and calls that arrive while others are out go together.
package batch

import (
	"context"
	"errors"
	"runtime"
	"sync"
	"time"
)

var errShort = errors.New("a shared request was not answered item for item")

// Queue gathers items. Set its exported fields before the first Do.
type Queue[In, Out any] struct {
	// Run handles one batch and returns an answer for each item, or an error for all.
	// It serves many callers, so it must bound its own time.
	Run func(items []In) ([]Out, error)
	// Lanes is how many batches may be out at once.
	Lanes int
	// Limit bounds the total Weight of a batch of more than one item.
	Limit int
	// Weight defaults to 1 for each item.
	Weight func(In) int

	mu      sync.Mutex
	waiting []*call[In, Out]
	running int
	// linger is how long a batch waits for more callers. It is zero unless the last one was shared.
	linger time.Duration
}

type call[In, Out any] struct {
	ctx  context.Context
	in   In
	out  Out
	err  error
	done chan struct{}
}

// Do adds an item and waits for its answer. If ctx ends first, an item that has
// not left yet never does; one that has may still be in use by Run.
func (q *Queue[In, Out]) Do(ctx context.Context, in In) (out Out, err error) {
	c := &call[In, Out]{ctx: ctx, in: in, done: make(chan struct{})}
	q.mu.Lock()
	q.waiting = append(q.waiting, c)
	if q.running < q.Lanes {
		q.running++
		go q.drain()
	}
	q.mu.Unlock()
	select {
	case <-c.done:
		return c.out, c.err
	case <-ctx.Done():
		return out, ctx.Err()
	}
}

func (q *Queue[In, Out]) drain() {
	for calls := q.take(); len(calls) > 0; calls = q.take() {
		items := make([]In, len(calls))
		for i, c := range calls {
			items[i] = c.in
		}
		start := time.Now()
		outs, err := q.Run(items)
		q.pace(len(items), time.Since(start))
		if err == nil && len(outs) != len(items) {
			err = errShort
		}
		for i, c := range calls {
			if c.err = err; err == nil {
				c.out = outs[i]
			}
			close(c.done)
		}
	}
}

const (
	// maxLinger is far below a transaction's time on Fabric.
	maxLinger = 4 * time.Millisecond
	// plenty is a batch that gains too little from waiting for more.
	plenty = 16
)

// pace trades a part of a request's time for larger batches, but only in a crowd:
// there the fixed cost of each request is what limits the rate.
func (q *Queue[In, Out]) pace(size int, took time.Duration) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.linger = 0; size > 1 {
		q.linger = min(took/2, maxLinger)
	}
}

// take returns the next batch, or gives the lane back if there is none.
func (q *Queue[In, Out]) take() (calls []*call[In, Out]) {
	runtime.Gosched() // callers that woke together get to join
	q.mu.Lock()
	defer q.mu.Unlock()
	if linger := q.linger; linger > 0 && len(q.waiting) > 0 && len(q.waiting) < plenty {
		q.mu.Unlock()
		time.Sleep(linger)
		q.mu.Lock()
	}
	for total := 0; len(q.waiting) > 0; q.waiting[0], q.waiting = nil, q.waiting[1:] {
		c := q.waiting[0]
		if c.ctx.Err() != nil {
			continue
		}
		weight := 1
		if q.Weight != nil {
			weight = q.Weight(c.in)
		}
		if total += weight; total > q.Limit && len(calls) > 0 {
			break
		}
		calls = append(calls, c)
	}
	if len(calls) == 0 {
		q.running--
	}
	return calls
}

// Package batch lets concurrent callers share one request, with no timer: a lone
// call goes at once, and calls that arrive while others are out go together.
package batch

import (
	"context"
	"errors"
	"runtime"
	"sync"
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
		outs, err := q.Run(items)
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

// take returns the next batch, or gives the lane back if there is none.
func (q *Queue[In, Out]) take() (calls []*call[In, Out]) {
	runtime.Gosched() // callers that woke together get to join
	q.mu.Lock()
	defer q.mu.Unlock()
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

package batch

import (
	"context"
	"errors"
	"io"
	"reflect"
	"testing"
	"testing/synctest"
)

// rig is a queue whose batches stay out until release is closed. It doubles each item.
type rig struct {
	Queue[int, int]
	batches chan []int
	release chan struct{}
}

func newRig(lanes, limit int) *rig {
	r := &rig{batches: make(chan []int, 100), release: make(chan struct{})}
	r.Lanes, r.Limit = lanes, limit
	r.Run = func(items []int) (outs []int, _ error) {
		r.batches <- items
		<-r.release
		for _, item := range items {
			outs = append(outs, 2*item)
		}
		return outs, nil
	}
	return r
}

// call adds items one after another, each once everything else is at rest.
func (r *rig) call(ctx context.Context, t *testing.T, items ...int) {
	for _, item := range items {
		go func() {
			out, err := r.Do(ctx, item)
			if !errors.Is(err, ctx.Err()) || err == nil && out != 2*item {
				t.Errorf("item %d gives %d, %v", item, out, err)
			}
		}()
		synctest.Wait()
	}
}

func (r *rig) sent(t *testing.T, want ...[]int) {
	t.Helper()
	synctest.Wait()
	var got [][]int
	for len(r.batches) > 0 {
		got = append(got, <-r.batches)
	}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("the batches are %v, want %v", got, want)
	}
}

func TestWaitingCallsShareABatch(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(2, 3)
		r.call(t.Context(), t, 1, 2, 3, 4, 5)
		r.sent(t, []int{1}, []int{2})
		close(r.release)
		r.sent(t, []int{3, 4, 5})
		r.call(t.Context(), t, 6, 7, 8) // the lanes were given back
		r.sent(t, []int{6}, []int{7}, []int{8})
	})
}

func TestWeightBoundsABatch(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(1, 10)
		r.Weight = func(item int) int { return item }
		r.call(t.Context(), t, 1, 4, 6, 1, 99, 2)
		close(r.release)
		r.sent(t, []int{1}, []int{4, 6}, []int{1}, []int{99}, []int{2})
	})
}

func TestCancelledItemNeverLeaves(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(1, 10)
		ctx, cancel := context.WithCancel(t.Context())
		r.call(ctx, t, 1, 2)
		r.call(t.Context(), t, 3)
		cancel()
		r.sent(t, []int{1})
		close(r.release)
		r.sent(t, []int{3})
	})
}

func TestFailuresReachTheCaller(t *testing.T) {
	for failure, want := range map[error]error{io.EOF: io.EOF, nil: errShort} {
		q := Queue[int, int]{Lanes: 1, Limit: 1, Run: func([]int) ([]int, error) { return nil, failure }}
		if _, err := q.Do(t.Context(), 1); !errors.Is(err, want) {
			t.Errorf("got %v, want %v", err, want)
		}
	}
}

package shelf

import (
	"context"
	"math"
	"time"

	"github.com/decstore/decstore/storagenode/internal/loop"
)

// The pause before a failed look is repeated doubles from FirstRetry to lastRetry.
const (
	FirstRetry = 250 * time.Millisecond
	lastRetry  = 30 * time.Second
)

// ticket is a cluster's place in the queue. A cluster has one while a look at it is
// due or under way.
type ticket struct {
	due      time.Time // zero if no further look is asked for
	running  bool
	failures int
}

// Schedule asks for a look at the cluster within the delay.
func (c *Cluster) Schedule(delay time.Duration) {
	c.shelf.mu.Lock()
	defer c.shelf.mu.Unlock()
	c.shelf.scheduleLocked(c, delay)
}

func (s *Shelf) scheduleLocked(c *Cluster, delay time.Duration) {
	if s.byID[c.ID] != c {
		return // it has been forgotten
	}
	t := s.queue[c]
	if t == nil {
		t = new(ticket)
		s.queue[c] = t
	}
	due := time.Now().Add(delay)
	if t.due.IsZero() || due.Before(t.due) {
		t.due = due
		s.work.Raise()
	}
}

// Next waits for a cluster that is due, and returns the one with the lowest rank, or nil
// once ctx has ended. Nobody else gets that cluster until Done.
func (s *Shelf) Next(ctx context.Context, rank func(*Cluster) int) *Cluster {
	for ctx.Err() == nil {
		c, wait := s.take(rank)
		if c != nil {
			return c
		}
		loop.Await(ctx, s.work, wait)
	}
	return nil
}

// take returns a cluster that is due, or else how long to wait.
func (s *Shelf) take(rank func(*Cluster) int) (best *Cluster, wait time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := time.Now()
	wait = time.Minute
	lowest := math.MaxInt
	for c, t := range s.queue {
		if t.running {
			continue
		}
		if t.due.After(now) {
			wait = min(wait, t.due.Sub(now))
		} else if r := rank(c); r < lowest {
			best = c
			lowest = r
		}
	}
	if best != nil {
		s.queue[best].running = true
		s.queue[best].due = time.Time{}
		s.work.Raise() // another may be due too
	}
	return best, wait
}

// Done gives a cluster back: to be tried again later if the look failed, and to be
// forgotten if the node has nothing more to do with it.
func (s *Shelf) Done(c *Cluster, err error) {
	defer s.changed.Notify()
	s.mu.Lock()
	defer s.mu.Unlock()
	t := s.queue[c]
	t.running = false
	s.work.Raise()
	if err != nil {
		s.scheduleLocked(c, min(FirstRetry<<min(t.failures, 10), lastRetry))
		t.failures++
		return
	}
	t.failures = 0
	if !t.due.IsZero() {
		return
	}
	delete(s.queue, c)
	row := c.Writable()
	if len(c.Disks()) == 0 && row.IndexOf(s.Self) < 0 {
		delete(s.byID, c.ID)
	}
}

// RetryFailed hurries the clusters that are waiting to be tried again.
func (s *Shelf) RetryFailed() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for c, t := range s.queue {
		if t.failures > 0 {
			t.failures = 1
			s.scheduleLocked(c, 0)
		}
	}
}

package upload

import (
	"context"
	"slices"
	"time"

	"github.com/decstore/decstore/internal/record"
)

// holdFor is how long a stored segment waits for more to share its transaction.
const holdFor = time.Second

// backlog is the segments of a put that have left, and that the ledger has yet to record.
// The producer uses its channels, and the recorder its methods.
type backlog struct {
	// arriving has room for all that a pace admits. The producer closes it.
	arriving chan *segment
	// starved tells that the producer waits for memory.
	starved chan struct{}

	stored []*segment // in order
	next   *segment   // the one after those, while it is being sent
	ended  bool       // stored has all that is left of the content
}

func newBacklog() *backlog {
	return &backlog{arriving: make(chan *segment, 2*record.MaxBatch), starved: make(chan struct{}, 1)}
}

// gather returns the oldest segments, up to limit, once it is time for a transaction: when the
// content has ended, memory is wanted or holdFor has passed. last says that no others follow.
func (b *backlog) gather(ctx context.Context, limit int) (batch []*segment, last bool, err error) {
	var held <-chan time.Time
	for due := false; !b.ended && len(b.stored) < limit; {
		if b.takeStored() {
			continue
		}
		if due {
			break
		}
		var starved <-chan struct{}
		if len(b.stored) > 0 {
			starved = b.starved
			if held == nil {
				held = time.After(holdFor)
			}
		}
		select {
		case s := <-b.arrivals():
			b.arrive(s)
		case <-b.nextSent():
		case <-starved:
			due = true
		case <-held:
			due = true
		case <-ctx.Done():
			return nil, false, ctx.Err()
		}
	}
	// The content also ends when reading or sending fails, but then ctx has ended first.
	batch = b.stored[:min(limit, len(b.stored))]
	return batch, b.ended && len(batch) == len(b.stored), ctx.Err()
}

// arrivals is nil while there is a next segment.
func (b *backlog) arrivals() <-chan *segment {
	if b.next != nil {
		return nil
	}
	return b.arriving
}

// nextSent is nil while there is no next segment.
func (b *backlog) nextSent() <-chan struct{} {
	if b.next == nil {
		return nil
	}
	return b.next.sent
}

// arrive takes nil for the end of the content.
func (b *backlog) arrive(s *segment) {
	b.next = s
	b.ended = s == nil
}

// takeStored makes one step towards the end of the content, if that needs no wait.
func (b *backlog) takeStored() bool {
	select {
	case s := <-b.arrivals():
		b.arrive(s)
	case <-b.nextSent():
		b.stored = append(b.stored, b.next)
		b.ended = b.next.last || b.next.err != nil
		b.next = nil
	default:
		return false
	}
	return true
}

// refuse marks the stored segments that were signed for under a bundle's generation.
func (b *backlog) refuse(bundle *record.Bundle) {
	for !b.ended && b.takeStored() {
		continue
	}
	for _, s := range b.stored {
		if s.err == nil && s.signed.bundle.Cluster == bundle.Cluster && s.signed.bundle.Generation == bundle.Generation {
			s.refused = true
		}
	}
}

// recorded frees the oldest segments.
func (b *backlog) recorded(count int) {
	for _, s := range b.stored[:count] {
		s.recycle()
	}
	b.stored = slices.Delete(b.stored, 0, count)
}

// discard frees the segments that have been stored.
func (b *backlog) discard() {
	for _, s := range b.stored {
		s.release()
	}
	b.stored = nil
}

// drain frees the others, as their sending ends. It returns when the producer has.
func (b *backlog) drain() {
	free := func(s *segment) {
		<-s.sent
		s.release()
	}
	if b.next != nil {
		free(b.next)
	}
	for s := range b.arriving {
		free(s)
	}
}

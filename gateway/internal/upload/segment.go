package upload

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"sync"

	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
	"github.com/decstore/decstore/internal/shard"
)

// coded is the shards of a segment, with their Merkle roots.
type coded struct {
	layout shard.Layout
	work   []byte
	roots  []record.Hash
}

// segment is a part of a version. Its shards are kept, in memory or in the spool, until
// the ledger has recorded it. It is sealed only once, so a resend repeats the same bytes.
type segment struct {
	coded
	memory *Memory
	index  int
	last   bool

	sent   chan struct{} // closed when signed or err is set
	signed signedSegment
	err    error
	// refused says that the ledger will not take signed. The recorder owns it.
	refused bool

	mu      sync.Mutex // guards work and spooled, once the segment has been parked
	spooled *slot
}

// encode seals and codes the segment in place.
func (s *segment) encode(stream seal.Stream) (err error) {
	s.roots, err = s.layout.Encode(s.work, func(stripe int, plain []byte) {
		last := s.last && stripe == s.layout.Stripes()-1
		stream.Seal(seal.Position{Segment: s.index, Stripe: stripe, Last: last}, plain)
	})
	return err
}

// spill moves the shards to the spool, and reports whether they are out of memory now.
func (s *segment) spill() bool {
	if !s.mu.TryLock() { // It is being sent again, or released.
		return false
	}
	defer s.mu.Unlock()
	if s.work == nil {
		return true
	}
	// Past the shards, a pooled buffer may still have any file's plaintext.
	at, err := s.memory.spool.put(s.work[:s.layout.WorkLen()])
	if err != nil {
		return false
	}
	s.spooled = at
	shard.Recycle(s.takeBuffer())
	return true
}

// withShards lends use the shards, wherever they are kept. If use fails, it may still be
// reading them, and the segment must only be released.
func (s *segment) withShards(ctx context.Context, use func(coded) error) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.spooled == nil {
		err := use(s.coded)
		if err != nil {
			s.takeBuffer() // so that no spill recycles it
		}
		return err
	}
	release, err := s.memory.acquireForResend(ctx, s.spooled.size)
	if err != nil {
		return err
	}
	defer release()
	back := s.coded
	back.work = shard.Buffer(s.spooled.size)
	if _, err := s.spooled.file.ReadAt(back.work, s.spooled.offset); err != nil {
		return fmt.Errorf("reading a segment back from the spool: %w", err)
	}
	if !slices.Equal(s.layout.Roots(back.work), s.roots) {
		return fmt.Errorf("the spool in %s gave a segment back changed; check that disk", filepath.Dir(s.spooled.file.Name()))
	}
	if err := use(back); err != nil {
		return err
	}
	shard.Recycle(back.work)
	return nil
}

// takeBuffer gives back the segment's share of the budget.
func (s *segment) takeBuffer() []byte {
	buffer := s.work
	s.work = nil
	s.memory.release(len(buffer))
	return buffer
}

// release gives up the shards, and leaves their buffer to whoever may still be reading it.
func (s *segment) release() (buffer []byte) {
	s.memory.unpark(s)
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.spooled != nil {
		s.memory.spool.drop(s.spooled)
		s.memory.relieve()
		s.spooled = nil
	}
	return s.takeBuffer()
}

// recycle is release for a segment whose buffer nothing can still be reading.
func (s *segment) recycle() { shard.Recycle(s.release()) }

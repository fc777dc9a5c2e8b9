package gateway

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"

	"golang.org/x/sync/semaphore"

	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
	"github.com/decstore/decstore/internal/shard"
)

// Two budgets bound the buffers of all puts in the process, however many there are
// and whether or not their lengths are known. Small files have their own, so they
// never queue behind large ones that arrive slowly.
const (
	largeBudget = 72 << 20
	smallBudget = 24 << 20
	smallBuffer = 512 << 10
)

var largeMemory, smallMemory = semaphore.NewWeighted(largeBudget), semaphore.NewWeighted(smallBudget)

// budget returns where a buffer is accounted for, and as how much.
func budget(bytes int) (*semaphore.Weighted, int64) {
	if bytes <= smallBuffer {
		return smallMemory, int64(bytes)
	}
	return largeMemory, int64(min(bytes, largeBudget))
}

// segment is a part of a version, kept in memory until the ledger has recorded it.
type segment struct {
	index  int
	last   bool
	layout shard.Layout
	work   []byte
	roots  []record.Hash

	sent    chan struct{} // closed when receipt or err is set
	receipt receipt
	err     error
}

// cutter cuts a stream into segments.
type cutter struct {
	source      *bufio.Reader
	code        erasure.Code
	segmentSize int
	// expected is the bytes thought to remain. It only sizes buffers.
	expected int64
	// starved is called before waiting for memory.
	starved func()
	count   int
}

func newCutter(r io.Reader, code erasure.Code, segmentSize int, expected int64) *cutter {
	return &cutter{source: bufio.NewReaderSize(r, 16), code: code, segmentSize: segmentSize, expected: expected, starved: func() {}}
}

// more reports whether the stream has another byte.
func (c *cutter) more() (bool, error) {
	_, err := c.source.Peek(1)
	if err == nil || err == io.EOF {
		return err == nil, nil
	}
	return false, fmt.Errorf("reading the content: %w", err)
}

// next reads one segment. The stream must have more.
func (c *cutter) next(ctx context.Context) (*segment, error) {
	s := &segment{index: c.count, layout: shard.Layout{Code: c.code}, sent: make(chan struct{})}
	c.count++
	stripe := s.layout.StripeSize()
	room := c.segmentSize
	if s.index == 0 || c.expected > 0 {
		room = int(min(int64(room), (max(c.expected, 1)+int64(stripe)-1)/int64(stripe)*int64(stripe)))
	}
	for {
		more, err := c.fill(ctx, s, shard.Layout{Code: c.code, Size: room})
		if err != nil {
			s.free(true)
			return nil, err
		}
		if s.last = !more; s.last || room == c.segmentSize {
			c.expected -= int64(s.layout.Size)
			return s, nil
		}
		room = c.segmentSize
	}
}

// fill gives s a buffer for the layout, and reads until it is full or the stream ends.
func (c *cutter) fill(ctx context.Context, s *segment, room shard.Layout) (more bool, err error) {
	// A smaller buffer is given up first, so that nobody waits while holding memory.
	smaller := s.work
	s.free(false)
	if memory, size := budget(room.WorkLen()); !memory.TryAcquire(size) {
		c.starved()
		if err := memory.Acquire(ctx, size); err != nil {
			return false, err
		}
	}
	s.work = shard.Buffer(room.WorkLen())
	copy(s.work, smaller)
	shard.Recycle(smaller)
	for s.layout.Size < room.Size {
		stripe, offset := s.layout.Size/room.StripeSize(), s.layout.Size%room.StripeSize()
		n, err := c.source.Read(room.Stripe(s.work, stripe)[offset:room.StripeSize()])
		s.layout.Size += n
		if err == io.EOF { //nolint:errorlint // a wrapped EOF is a failure, not the end
			return false, nil
		}
		if err = errors.Join(err, ctx.Err()); err != nil {
			return false, fmt.Errorf("reading the content: %w", err)
		}
	}
	return c.more()
}

// free gives back the segment's memory. The buffer is reused only if nothing can still be reading it.
func (s *segment) free(reuse bool) {
	memory, size := budget(len(s.work))
	memory.Release(size)
	if reuse {
		shard.Recycle(s.work)
	}
	s.work = nil
}

// encode seals and codes the segment in place.
func (s *segment) encode(stream seal.Stream) (err error) {
	s.roots, err = s.layout.Encode(s.work, func(stripe int, plain []byte) {
		stream.Seal(seal.Position{Segment: s.index, Stripe: stripe, Last: s.last && stripe == s.layout.Stripes()-1}, plain)
	})
	return err
}

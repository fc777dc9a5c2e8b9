package upload

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/shard"
)

// cutter cuts a stream into segments.
type cutter struct {
	source      *bufio.Reader
	memory      *Memory
	code        erasure.Code
	segmentSize int
	// expected is the bytes thought to remain. It only guides guesses.
	expected int64
	// done is the bytes that have been cut.
	done int64
	// starved is for Memory.acquire.
	starved func() time.Duration
}

func newCutter(r io.Reader, memory *Memory, code erasure.Code, segmentSize int, expected int64) *cutter {
	return &cutter{
		source: bufio.NewReaderSize(r, 16), memory: memory, code: code, segmentSize: segmentSize, expected: expected,
		starved: func() time.Duration { return longPatience },
	}
}

// each hands the segments to take in order, which must release or recycle them.
func (c *cutter) each(ctx context.Context, take func(*segment) error) error {
	more, err := c.more()
	if err != nil {
		return err
	}
	for index := 0; more; index++ {
		if int64(index)*int64(c.segmentSize) >= record.MaxFileSize {
			return errTooLarge
		}
		s, err := c.read(ctx, index)
		if err != nil {
			return err
		}
		more = !s.last
		if err := take(s); err != nil {
			return err
		}
	}
	return nil
}

// more reports whether the stream has another byte.
func (c *cutter) more() (bool, error) {
	_, err := c.source.Peek(1)
	if err == nil || err == io.EOF {
		return err == nil, nil
	}
	return false, fmt.Errorf("reading the content: %w", err)
}

// read reads one segment. The stream must have more.
func (c *cutter) read(ctx context.Context, index int) (*segment, error) {
	s := &segment{coded: coded{layout: shard.Layout{Code: c.code}}, memory: c.memory, index: index, sent: make(chan struct{})}
	room := c.likelySize(s)
	more, err := c.fill(ctx, s, room)
	if err == nil && more && room < c.segmentSize {
		more, err = c.fill(ctx, s, c.segmentSize)
	}
	if err != nil {
		s.recycle()
		return nil, err
	}
	s.last = !more
	c.expected -= int64(s.layout.Size)
	c.done += int64(s.layout.Size)
	return s, nil
}

// likelyRest guesses how many bytes remain. Content of unknown length is taken to be half read.
func (c *cutter) likelyRest() int64 {
	if c.expected < 0 {
		return c.done
	}
	return c.expected
}

// likelySize returns the whole stripes that a segment probably needs. Content of unknown
// length starts with one, since most files are small.
func (c *cutter) likelySize(s *segment) int {
	if s.index > 0 && c.expected <= 0 {
		return c.segmentSize
	}
	stripe := int64(s.layout.StripeSize())
	stripes := (max(c.expected, 1) + stripe - 1) / stripe
	return int(min(int64(c.segmentSize), stripes*stripe))
}

// fill gives s a buffer for size bytes, and reads until it is full or the stream ends.
func (c *cutter) fill(ctx context.Context, s *segment, size int) (more bool, err error) {
	room := shard.Layout{Code: c.code, Size: size}
	// A smaller buffer's share is given up first, so that nobody waits while holding memory.
	smaller := s.release()
	if err := c.memory.acquire(ctx, room.WorkLen(), c.starved); err != nil {
		return false, err
	}
	s.work = shard.Buffer(room.WorkLen())
	copy(s.work, smaller)
	shard.Recycle(smaller)
	for s.layout.Size < room.Size {
		stripe := room.Stripe(s.work, s.layout.Size/room.StripeSize())
		n, err := c.source.Read(stripe[s.layout.Size%room.StripeSize() : room.StripeSize()])
		s.layout.Size += n
		if err == io.EOF { // a wrapped EOF is a failure, not the end
			return false, nil
		}
		if err := errors.Join(err, ctx.Err()); err != nil {
			return false, fmt.Errorf("reading the content: %w", err)
		}
	}
	return c.more()
}

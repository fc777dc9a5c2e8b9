package download

import (
	"context"
	"io"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/decstore/decstore/internal/shard"
)

// A read holds one stripe at a time. It also fetches later segments whole, as many as the
// distance calls for, but only while its Memory has room, so slow readers never hold up others.
const (
	readBudget = 64 << 20
	leastAhead = 2
	// mostAhead leaves a second read its leastAhead.
	mostAhead = 13
)

// Memory bounds what all the reads that share it have fetched ahead.
type Memory struct{ budget *semaphore.Weighted }

// NewMemory returns a budget of 64 MiB.
func NewMemory() *Memory { return &Memory{budget: semaphore.NewWeighted(readBudget)} }

// span is a range of plaintext within one segment.
type span struct {
	place
	segment, from, to int
}

// block is plaintext in a pooled buffer.
type block struct{ plain, buffer []byte }

func (b block) writeTo(w io.Writer) error {
	defer shard.Recycle(b.buffer)
	_, err := w.Write(b.plain)
	return err
}

// compact gives up the room in which a block was decoded.
func (b block) compact() block {
	defer shard.Recycle(b.buffer)
	plain := shard.Buffer(len(b.plain))
	copy(plain, b.plain)
	return block{plain: plain, buffer: plain}
}

// rangeRead is one pass over a range of a file.
type rangeRead struct {
	file        *File
	stretches   []stretch
	offset, end int64 // of what has not been begun
	ahead       []*prefetch
	written     []time.Time // when each of the latest segments had been written
}

// prefetch is a span that is being read ahead of its turn.
type prefetch struct {
	blocks  chan block
	err     error // set before blocks is closed
	release func()
}

func (r *rangeRead) writeTo(ctx context.Context, w io.Writer) error {
	ctx, cancel := context.WithCancel(ctx)
	defer func() {
		cancel()
		for _, p := range r.ahead {
			_ = p.writeTo(io.Discard)
		}
	}()
	for r.offset < r.end || len(r.ahead) > 0 {
		if err := r.writeNext(ctx, w); err != nil {
			return err
		}
		r.written = append(r.written[max(0, len(r.written)-mostAhead):], time.Now())
	}
	return nil
}

// lookAhead adds a segment for each that was written within the last three round trips to the nodes.
// One's worth covers the distance, and the rest lets the rate rise and bridges a pause. A slow link
// or a slow writer thus adds none.
func (r *rangeRead) lookAhead() int {
	since := time.Now().Add(-3 * r.file.downloader.distance.get())
	ahead := leastAhead
	for _, at := range r.written[:max(0, len(r.written)-1)] {
		if at.After(since) {
			ahead++
		}
	}
	return min(ahead, mostAhead)
}

func (r *rangeRead) writeNext(ctx context.Context, w io.Writer) error {
	if len(r.ahead) == 0 {
		s := r.nextSpan()
		r.readAhead(ctx)
		return r.file.read(ctx, s, func(b block) error { return b.writeTo(w) })
	}
	first := r.ahead[0]
	r.ahead = r.ahead[1:]
	r.readAhead(ctx)
	return first.writeTo(w)
}

func (r *rangeRead) nextSpan() span {
	s := r.file.spanAt(r.stretches, r.offset, r.end)
	r.offset += int64(s.to - s.from)
	return s
}

func (r *rangeRead) readAhead(ctx context.Context) {
	budget := r.file.downloader.Memory.budget
	cost := min(r.file.Version.Size, int64(r.file.Version.SegmentSize))
	lookAhead := r.lookAhead()
	for r.offset < r.end && len(r.ahead) < lookAhead && budget.TryAcquire(cost) {
		s := r.nextSpan()
		p := &prefetch{blocks: make(chan block, s.layout.Stripes()), release: func() { budget.Release(cost) }}
		r.ahead = append(r.ahead, p)
		go func() {
			defer close(p.blocks)
			p.err = r.file.read(ctx, s, func(b block) error {
				p.blocks <- b.compact()
				return nil
			})
		}()
	}
}

func (p *prefetch) writeTo(w io.Writer) error {
	defer p.release()
	for b := range p.blocks {
		if err := b.writeTo(w); err != nil {
			return err
		}
	}
	return p.err
}

package download

import (
	"context"
	"errors"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/decstore/decstore/gateway/internal/catalog"
	"github.com/decstore/decstore/gateway/internal/retry"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
	"github.com/decstore/decstore/internal/shard"
)

const (
	// A node that sends nothing for stallFirst is replaced by another shard. If that
	// leaves too few, it gets stallLast on the next attempt.
	stallFirst = 1500 * time.Millisecond
	stallLast  = 10 * time.Second
	// readPatience covers a move that has just ended, or a peer that lags.
	readPatience = time.Second
)

// ErrTooFewShards is the cause of a read that failed for one segment's sake. Other files
// may still be readable.
var ErrTooFewShards = errors.New("too few shards to read it")

// read gives emit the plaintext of a span, a stripe at a time. If the shards that
// it knows of are too few, it asks the ledger again and goes on where it stopped.
func (f *File) read(ctx context.Context, s span, emit func(block) error) error {
	var since time.Time
	backoff := retry.Begin()
	stall := stallFirst
	for {
		where, err := f.page(ctx, s.segment/record.PartsPage, since, true)
		if err != nil {
			return err
		}
		r, err := newSegmentRead(f, where, s, stall)
		if err != nil {
			return err
		}
		err = r.run(ctx, emit)
		if r.rest.from > s.from {
			backoff = retry.Begin()
		}
		since = time.Now()
		worthRetrying := r.tooFew && !r.stalledLong()
		if !worthRetrying || !backoff.Wait(ctx, readPatience) {
			return err
		}
		if r.refused() {
			// The ledger takes a proof against an earlier root, and a node may not.
			if _, err := f.downloader.Paths.FreshViewOf(ctx, f.names[0]); err != nil {
				return err
			}
		}
		s = r.rest
		stall = stallLast
	}
}

// segmentRead is one attempt to read a span from as many shards as its code needs.
type segmentRead struct {
	file    *File
	layout  shard.Layout
	rest    span // what has not been emitted yet
	sources []*source
	chosen  []int  // the shards in use, or nil if they must be chosen again
	have    []bool // the shards whose block of the present stripe has been read
	tooFew  bool
}

func newSegmentRead(f *File, where *catalog.Location, s span, stall time.Duration) (*segmentRead, error) {
	i := s.segment % record.PartsPage
	if i >= min(len(where.Version.Parts), len(where.Roots)) {
		return nil, errUnsound(s.segment)
	}
	part := where.Version.Parts[i]
	disks := where.Cluster(part.Cluster).Disks
	if len(disks) != f.code.Total() || len(where.Roots[i]) != len(disks) {
		return nil, errUnsound(s.segment)
	}
	r := &segmentRead{file: f, layout: s.layout, rest: s, have: make([]bool, len(disks))}
	for index, disk := range disks {
		ref := nodeapi.ShardRef{DiskRef: record.DiskRef{Cluster: part.Cluster, Index: index}, Segment: part.Segment, Code: f.code.Name(), Size: r.layout.Size}
		r.sources = append(r.sources, &source{
			downloader: f.downloader, node: disk.Node, root: where.Roots[i][index],
			layout: r.layout, end: (s.to-1)/r.layout.StripeSize() + 1, stall: stall,
			request: nodeapi.Read{ShardRef: ref, Path: where.Request.Path, Version: f.Version.Number, Part: s.segment, Claim: where.Request.Claim},
		})
	}
	return r, nil
}

func (r *segmentRead) run(ctx context.Context, emit func(block) error) error {
	defer func() {
		for _, s := range r.sources {
			s.close()
		}
	}()
	for r.rest.from < r.rest.to {
		next, err := r.nextStripe(ctx)
		if err != nil {
			return err
		}
		r.rest.from += len(next.plain)
		if err := emit(next); err != nil {
			return err
		}
	}
	for _, i := range r.chosen {
		r.sources[i].finish()
	}
	return nil
}

// nextStripe returns the wanted plaintext of the stripe in which the rest starts.
func (r *segmentRead) nextStripe(ctx context.Context) (block, error) {
	stripe := r.rest.from / r.layout.StripeSize()
	buffer := shard.Buffer(len(r.sources) * r.layout.BlockLen(stripe))
	if err := r.readBlocks(ctx, stripe, buffer); err != nil {
		return block{}, err
	}
	sealed := r.layout.Plain(stripe) + shard.TagSize
	if err := r.file.code.Decode(buffer, sealed, r.have); err != nil {
		return block{}, err
	}
	last := r.rest.last && stripe == r.layout.Stripes()-1
	plain, err := r.rest.stream.Open(seal.Position{Segment: r.rest.index, Stripe: stripe, Last: last}, buffer[:sealed])
	if err != nil {
		return block{}, err
	}
	start := stripe * r.layout.StripeSize()
	return block{plain: plain[r.rest.from-start : min(len(plain), r.rest.to-start)], buffer: buffer}, nil
}

// readBlocks fills enough of a stripe's blocks to decode it.
func (r *segmentRead) readBlocks(ctx context.Context, stripe int, buffer []byte) error {
	size := r.layout.BlockLen(stripe)
	clear(r.have)
	for {
		if r.chosen == nil || r.isDragging() {
			if err := r.choose(ctx, stripe); err != nil {
				return err
			}
		}
		complete := true
		for _, i := range r.chosen {
			if !r.have[i] {
				r.have[i] = r.sources[i].readBlock(ctx, buffer[i*size:][:size])
			}
			complete = complete && r.have[i]
		}
		if complete {
			return nil
		}
		r.chosen = nil
	}
}

// choose picks the shards to read, and opens them at the given stripe.
func (r *segmentRead) choose(ctx context.Context, stripe int) error {
	chosen, err := r.best()
	if err != nil {
		return r.failure(ctx)
	}
	if slices.Equal(chosen, r.chosen) {
		return nil
	}
	r.chosen = chosen
	for i, s := range r.sources {
		if slices.Contains(chosen, i) {
			s.impatient = !s.passedOver && r.isReplaceable(i)
		} else {
			s.close()
		}
	}
	first := !slices.ContainsFunc(r.sources, (*source).isOpen)
	start := time.Now()
	var opens sync.WaitGroup
	for _, i := range chosen {
		s := r.sources[i]
		if s.isOpen() && (s.next == stripe || r.have[i]) {
			continue
		}
		r.have[i] = false // so that its stream stays in step with the others
		opens.Go(func() { s.open(ctx, stripe) })
	}
	opens.Wait()
	if first && !slices.ContainsFunc(chosen, func(i int) bool { return !r.sources[i].isOpen() }) {
		r.file.downloader.distance.note(time.Since(start))
	}
	return nil
}

// failure says why too few shards are left.
func (r *segmentRead) failure(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	r.tooFew = true
	kind := fault.Damaged
	var causes []string
	for _, s := range r.sources {
		if s.err == nil {
			continue
		}
		causes = append(causes, s.err.Error())
		if !fault.Is(s.err, fault.Damaged, fault.NotFound) {
			kind = fault.Unavailable
		}
	}
	code := r.file.code
	return fault.New(kind, "%w (%d of %d are needed): %s", ErrTooFewShards, code.Data(), code.Total(), strings.Join(causes, "; "))
}

// refused reports whether a node did not accept the member's proof.
func (r *segmentRead) refused() bool {
	return slices.ContainsFunc(r.sources, func(s *source) bool { return fault.Is(s.err, fault.Denied) })
}

// stalledLong reports whether a node has been given all the time that any gets.
func (r *segmentRead) stalledLong() bool {
	return slices.ContainsFunc(r.sources, func(s *source) bool { return s.err != nil && s.stalled && s.stall == stallLast })
}

package gateway

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync"
	"time"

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

// read gives emit the plaintext of a span, a stripe at a time. If the shards that
// it knows of are too few, it asks the ledger again and goes on where it stopped.
func (f *File) read(ctx context.Context, s span, emit func(block) error) error {
	var since time.Time
	for b, stall := newBackoff(), stallFirst; ; stall = stallLast {
		where, err := f.pageOf(ctx, s.segment, since)
		if err != nil {
			return err
		}
		r, err := f.newReader(where, s, stall)
		if err != nil {
			return err
		}
		from := s.from
		for err == nil && s.from < s.to {
			var next block
			if next, err = r.stripe(ctx, s); err == nil {
				s.from += len(next.plain)
				err = emit(next)
			}
		}
		r.close(err == nil)
		if s.from > from {
			b = newBackoff()
		}
		if since = time.Now(); !r.tooFew || r.stalledLong || !b.wait(ctx, readPatience) {
			return err
		}
	}
}

// reader reads one segment from as many of its shards as its code needs.
type reader struct {
	f       *File
	layout  shard.Layout
	request nodeapi.Read
	end     int // the stripe after the last one needed
	stall   time.Duration
	sources []source
	chosen  []int
	have    []bool

	tooFew, stalledLong bool
}

// source is one shard. It is open while body is set, and out of use once err is.
type source struct {
	node    string
	root    record.Hash
	body    io.ReadCloser
	digests []byte
	next    int // the stripe whose block body gives next
	cancel  context.CancelFunc
	timer   *time.Timer
	stalled bool
	err     error
}

func (f *File) newReader(where *located, s span, stall time.Duration) (*reader, error) {
	i, total := s.segment%record.PartsPage, f.code.Total()
	if i >= min(len(where.Version.Parts), len(where.Roots)) || len(where.Roots[i]) != total || len(where.cluster(where.Version.Parts[i].Cluster).Disks) != total {
		return nil, fault.New(fault.Damaged, "the ledger has no sound record of segment %d", s.segment)
	}
	part, layout := where.Version.Parts[i], f.layout(s.segment)
	r := &reader{
		f: f, layout: layout, end: (s.to-1)/layout.StripeSize() + 1, stall: stall,
		sources: make([]source, total), have: make([]bool, total),
		request: nodeapi.Read{
			ShardRef: nodeapi.ShardRef{DiskRef: record.DiskRef{Cluster: part.Cluster}, Segment: part.Segment, Code: f.code.Name(), Size: layout.Size},
			Path:     where.opaque, Version: f.version.Number, Part: s.segment, Claim: where.claim,
		},
	}
	for index, disk := range where.cluster(part.Cluster).Disks {
		r.sources[index] = source{node: disk.Node, root: where.Roots[i][index]}
	}
	return r, nil
}

// stripe returns the wanted plaintext of the stripe in which the span starts.
func (r *reader) stripe(ctx context.Context, s span) (block, error) {
	n := s.from / r.layout.StripeSize()
	size := r.layout.BlockLen(n)
	buffer := shard.Buffer(len(r.sources) * size)
	clear(r.have)
	for complete := false; !complete; {
		if err := r.choose(ctx, n); err != nil {
			return block{}, err
		}
		complete = true
		for _, i := range r.chosen {
			if !r.have[i] {
				r.have[i] = r.readBlock(ctx, i, n, buffer[i*size:][:size])
			}
			complete = complete && r.have[i]
		}
		if !complete {
			r.chosen = nil
		}
	}
	sealed := r.layout.Plain(n) + shard.TagSize
	if err := r.f.code.Decode(buffer, sealed, r.have); err != nil {
		return block{}, err
	}
	last := s.segment == r.f.version.Segments()-1 && n == r.layout.Stripes()-1
	plain, err := r.f.stream.Open(seal.Position{Segment: s.segment, Stripe: n, Last: last}, buffer[:sealed])
	if err != nil {
		return block{}, err
	}
	start := n * r.layout.StripeSize()
	return block{plain[s.from-start : min(len(plain), s.to-start)], buffer}, nil
}

// choose picks the shards to read, passing over nodes that failed lately if it
// can, and opens at the given stripe those that are not open.
func (r *reader) choose(ctx context.Context, stripe int) (err error) {
	if r.chosen != nil {
		return nil
	}
	usable := make([]bool, len(r.sources))
	for _, shunned := range [][]string{r.f.c.shunned.list(), nil} {
		for i, s := range r.sources {
			usable[i] = s.err == nil && (s.body != nil || !slices.Contains(shunned, s.node))
		}
		if r.chosen, err = r.f.code.Choose(usable); err == nil {
			break
		}
	}
	if err != nil {
		return r.failure(ctx)
	}
	var opens sync.WaitGroup
	for _, i := range r.chosen {
		if s := &r.sources[i]; s.body == nil || s.next != stripe && !r.have[i] {
			s.close()
			opens.Go(func() { r.open(ctx, i, stripe) })
		}
	}
	opens.Wait()
	return nil
}

func (r *reader) open(ctx context.Context, index, stripe int) {
	s, request := &r.sources[index], r.request
	request.Index, request.First, request.Count = index, stripe, r.end-stripe
	reading, cancel := context.WithCancel(ctx)
	s.cancel, s.timer, s.next = cancel, time.AfterFunc(r.stall, cancel), stripe
	body, err := r.f.c.openShard(reading, s.node, request, r.layout)
	s.stalled = !s.timer.Stop()
	if s.body, s.digests = body, make([]byte, r.layout.DigestsLen()); err == nil {
		err = r.fill(s, s.digests)
	}
	if err == nil && shard.Root(s.digests) != s.root {
		err = corrupt(s.node)
	}
	r.fail(ctx, index, err)
}

func corrupt(node string) error { return fault.New(fault.Damaged, "%s has a corrupt shard", node) }

// fill reads from a source. Only time spent waiting for the node counts as a stall.
func (r *reader) fill(s *source, p []byte) error {
	s.timer.Reset(r.stall)
	_, err := io.ReadFull(s.body, p)
	if s.stalled = !s.timer.Stop(); err != nil {
		return nodeapi.Unreachable(s.node, err)
	}
	return nil
}

func (r *reader) readBlock(ctx context.Context, index, stripe int, into []byte) bool {
	s := &r.sources[index]
	if s.err != nil {
		return false
	}
	err := r.fill(s, into)
	if s.next++; err == nil && !shard.Matches(s.digests, stripe, into) {
		err = corrupt(s.node)
	}
	r.fail(ctx, index, err)
	return err == nil
}

// fail takes a shard out of use, and tells its node if the bytes were wrong.
func (r *reader) fail(ctx context.Context, index int, err error) {
	if err == nil {
		return
	}
	s, c := &r.sources[index], r.f.c
	s.close()
	switch s.err = err; {
	case ctx.Err() != nil:
	case fault.Is(err, fault.Unavailable):
		c.shunned.add(s.node)
	case fault.Is(err, fault.Damaged):
		ctx, cancel := context.WithTimeout(ctx, stallFirst)
		defer cancel()
		report := nodeapi.Segments{DiskRef: record.DiskRef{Cluster: r.request.Cluster, Index: index}, IDs: []record.ID{r.request.Segment}}
		_, _ = c.nodes.Bytes(ctx, s.node, nodeapi.RouteSuspect, report)
	}
}

var errTooFewShards = errors.New("too few shards to read it")

func (r *reader) failure(ctx context.Context) error {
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
		r.stalledLong = r.stalledLong || s.stalled && r.stall == stallLast
		if causes = append(causes, s.err.Error()); !fault.Is(s.err, fault.Damaged, fault.NotFound) {
			kind = fault.Unavailable
		}
	}
	need := fmt.Sprintf("%d of %d", r.f.code.Data(), r.f.code.Total())
	return fault.New(kind, "%w (%s are needed): %s", errTooFewShards, need, strings.Join(causes, "; "))
}

// close ends the requests. After a whole read their connections are kept.
func (r *reader) close(whole bool) {
	for i := range r.sources {
		if s := &r.sources[i]; whole && s.body != nil && s.next == r.end {
			_ = r.fill(s, make([]byte, 1))
		}
		r.sources[i].close()
	}
}

func (s *source) close() {
	if s.body != nil {
		_ = s.body.Close()
		s.body = nil
	}
	if s.cancel != nil {
		s.cancel()
	}
}

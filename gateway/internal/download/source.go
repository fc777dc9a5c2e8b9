package download

import (
	"context"
	"io"
	"time"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/shard"
)

// source is one shard of a segment, as its node serves it. It is out of use once err is set.
type source struct {
	downloader *Downloader
	node       string
	root       record.Hash
	layout     shard.Layout
	request    nodeapi.Read
	end        int // the stripe after the last one needed
	stall      time.Duration

	body    io.ReadCloser
	digests []byte
	next    int // the stripe whose block body gives next
	cancel  context.CancelFunc
	timer   *time.Timer // cancels the request
	stalled bool
	err     error
}

func (s *source) isOpen() bool { return s.body != nil }

// open asks for the blocks from a stripe on, and checks the shard's digests against the ledger.
func (s *source) open(ctx context.Context, stripe int) {
	s.close()
	request := s.request
	request.First = stripe
	request.Count = s.end - stripe
	reading, cancel := context.WithCancel(ctx)
	s.cancel = cancel
	s.next = stripe
	s.timer = time.AfterFunc(s.stall, cancel)
	body, err := s.downloader.openShard(reading, s.node, request, s.layout)
	s.stalled = !s.timer.Stop()
	if err != nil {
		s.fail(ctx, err)
		return
	}
	s.body = body
	s.digests = make([]byte, s.layout.DigestsLen())
	if err := s.fill(s.digests); err != nil {
		s.fail(ctx, err)
	} else if shard.Root(s.digests) != s.root {
		s.fail(ctx, s.corrupt())
	}
}

// readBlock reads the next block, and reports whether it is the one that the ledger names.
func (s *source) readBlock(ctx context.Context, into []byte) bool {
	if s.err != nil {
		return false
	}
	if err := s.fill(into); err != nil {
		s.fail(ctx, err)
		return false
	}
	if !shard.Matches(s.digests, s.next, into) {
		s.fail(ctx, s.corrupt())
		return false
	}
	s.next++
	return true
}

func (s *source) corrupt() error { return fault.New(fault.Damaged, "%s has a corrupt shard", s.node) }

// fill reads from the node. Only time spent waiting for it counts as a stall.
func (s *source) fill(p []byte) error {
	s.timer.Reset(s.stall)
	_, err := io.ReadFull(s.body, p)
	s.stalled = !s.timer.Stop()
	if err != nil {
		return nodeapi.Unreachable(s.node, err)
	}
	return nil
}

// fail takes the shard out of use, and tells its node if the bytes were wrong.
func (s *source) fail(ctx context.Context, err error) {
	s.close()
	s.err = err
	switch {
	case ctx.Err() != nil:
	case fault.Is(err, fault.Unavailable):
		s.downloader.Shunned.Add(s.node)
	case fault.Is(err, fault.Damaged):
		s.reportCorrupt(ctx)
	}
}

func (s *source) reportCorrupt(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, stallFirst)
	defer cancel()
	report := nodeapi.Segments{DiskRef: s.request.DiskRef, IDs: []record.ID{s.request.Segment}}
	if answer, err := s.downloader.Nodes.Stream(ctx, s.node, nodeapi.RouteSuspect, report); err == nil {
		_ = answer.Close()
	}
}

// drain reads to the end of an answer whose blocks have all been taken, so that its
// connection can be used again.
func (s *source) drain() {
	if s.isOpen() && s.next == s.end {
		_ = s.fill(make([]byte, 1))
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

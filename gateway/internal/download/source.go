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
	// impatient says that another shard could take its place, so it is not waited for long.
	impatient bool
	// passedOver says that it was given up for that reason. It may be opened again.
	passedOver bool

	body    io.ReadCloser
	digests []byte
	next    int // the stripe whose block body gives next
	cancel  context.CancelFunc
	timer   *time.Timer // cancels the request
	stalled bool
	waited  time.Duration // since it was opened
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
	s.waited = 0
	s.stalled = false
	start := time.Now()
	s.timer = time.AfterFunc(s.patience(), cancel)
	body, err := s.downloader.openShard(reading, s.node, request, s.layout)
	s.endWait(start)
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
	if !s.isOpen() {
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
	start := time.Now()
	s.timer.Reset(s.patience())
	_, err := io.ReadFull(s.body, p)
	s.endWait(start)
	if err != nil {
		return nodeapi.Unreachable(s.node, err)
	}
	return nil
}

func (s *source) patience() time.Duration {
	if s.impatient {
		return impatience
	}
	return s.stall
}

func (s *source) endWait(start time.Time) {
	s.stalled = !s.timer.Stop() || s.stalled
	s.waited += time.Since(start)
	s.downloader.delays.raise(s.node, s.waited)
}

// fail takes the shard out of use, unless it was only slower than another might be.
// It tells the node if the bytes were wrong.
func (s *source) fail(ctx context.Context, err error) {
	s.close()
	if s.stalled && s.impatient && ctx.Err() == nil && fault.Is(err, fault.Unavailable) {
		s.passedOver = true
		return
	}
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

// finish follows the last block. It reads to the end of the answer, so that the connection
// can be used again.
func (s *source) finish() {
	_ = s.fill(make([]byte, 1))
	s.downloader.delays.note(s.node, s.waited)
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

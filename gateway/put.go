package gateway

import (
	"context"
	"errors"
	"io"
	"time"

	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
	"github.com/decstore/decstore/internal/shard"
)

const (
	// window is how many segments of one put may be on their way to nodes, and again
	// how many may wait to be recorded. A file of up to that many takes one transaction.
	window = 4
	// holdFor is how long stored segments wait for more to share their transaction.
	holdFor = time.Second
)

// PutOptions qualifies a Put. The zero value suits most.
type PutOptions struct {
	// Size is the expected length, if it is known. It saves memory, and refuses a
	// file over the limit at once. The content is whatever the reader gives.
	Size int64
	// IfMatch is the ETag that the latest version must have.
	IfMatch string
	// IfAbsent refuses to add a version to a file that exists.
	IfAbsent bool
}

// upload is one put under way.
type upload struct {
	c      *Client
	names  []string
	finish record.Finish
	key    seal.Key
	shape  record.Shape

	queue   chan *segment // in order; closed at the end of the content
	starved chan struct{}

	id       record.ID // zero until the ledger has recorded something
	opaque   string
	recorded int
	marker   *marker
}

// Put stores what r gives as the next version of the file at path, creating the
// file and its folders if need be. When it returns nil, every shard is durable and
// the ledger names the version; until then nothing of it shows.
func (c *Client) Put(ctx context.Context, path string, r io.Reader, opts PutOptions) (Info, error) {
	names, err := record.SplitPath(path)
	if err != nil {
		return Info{}, err
	}
	u, cut, err := c.beginPut(ctx, names, r, opts)
	if err != nil {
		return Info{}, about(path, err)
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	var written record.Written
	done := make(chan struct{})
	go func() {
		defer close(done)
		if written, err = u.record(ctx); err != nil {
			// Why the put was cancelled says more than what that broke, unless it may have been recorded.
			if cancel(err); !errors.Is(err, ErrUnknownOutcome) {
				err = context.Cause(ctx)
			}
		}
		u.end(err != nil)
	}()
	if err := u.produce(ctx, cut); err != nil {
		cancel(err)
	}
	close(u.queue)
	<-done
	if err != nil {
		return Info{}, about(path, err)
	}
	return Info{
		Path: record.JoinPath(names), Type: TypeFile, Size: u.shape.Size, Version: written.Number,
		ETag: written.ID.String(), Writer: c.self.Name, Modified: written.Time, Code: u.shape.Code,
	}, nil
}

var errTooLarge = fault.New(fault.Invalid, "the file is over the limit of 1 TiB")

func (c *Client) beginPut(ctx context.Context, names []string, r io.Reader, opts PutOptions) (*upload, *cutter, error) {
	u := &upload{c: c, names: names, key: seal.NewKey(), queue: make(chan *segment, window-1), starved: make(chan struct{}, 1)}
	var err error
	if u.finish.IfMatch, err = parseETag(opts.IfMatch); err != nil {
		return nil, nil, err
	}
	if sized, ok := r.(interface{ Len() int }); ok && opts.Size == 0 {
		opts.Size = int64(sized.Len())
	}
	switch {
	case len(names) < 2:
		return nil, nil, fault.New(fault.Invalid, "a file needs a space and a name, as in /SPACE/FILE")
	case opts.Size > record.MaxFileSize:
		return nil, nil, errTooLarge
	}
	var code erasure.Code
	err = c.reach(ctx, names, accesstree.Write, func(t target) (err error) {
		code, err = erasure.Parse(t.space.Code)
		return err
	})
	table := c.nodes.Known()
	if err == nil && table.DiskSize == 0 {
		table, err = c.nodes.Read(ctx, time.Second)
	}
	if err != nil {
		return nil, nil, err
	}
	u.shape = record.Shape{Code: code.Name(), SegmentSize: shard.SegmentSize(code, table.DiskSize), KeyHash: u.key.Hash()}
	u.finish.IfAbsent, u.finish.KeyHash = opts.IfAbsent, u.shape.KeyHash
	cut := newCutter(r, code, u.shape.SegmentSize, opts.Size)
	cut.starved = func() {
		select {
		case u.starved <- struct{}{}:
		default:
		}
	}
	return u, cut, nil
}

// parseETag gives the zero id for no tag, and a failed precondition for one that no version can have.
func parseETag(tag string) (id record.ID, err error) {
	if tag != "" && (id.UnmarshalText([]byte(tag)) != nil || id == record.ID{}) {
		return id, fault.New(fault.Precondition, "no version has the ETag %.80q", tag)
	}
	return id, nil
}

// produce reads the content, and starts each segment on its way.
func (u *upload) produce(ctx context.Context, cut *cutter) error {
	stream := seal.NewStream(u.key)
	more, err := cut.more()
	for more {
		if int64(cut.count)*int64(cut.segmentSize) >= record.MaxFileSize {
			return errTooLarge
		}
		s, err := cut.next(ctx)
		if err != nil {
			return err
		}
		more = !s.last
		go func() {
			defer close(s.sent)
			if s.err = s.encode(stream); s.err == nil {
				s.receipt, s.err = u.send(ctx, s)
			}
		}()
		u.queue <- s
	}
	return err
}

func (u *upload) send(ctx context.Context, s *segment) (receipt, error) {
	if full := (shard.Layout{Code: s.layout.Code, Size: u.shape.SegmentSize}); s.layout.Size <= full.Size/4 {
		// The bundle goes on if this put is cancelled and frees s, so it gets its own hold on the buffer.
		return u.c.bundler(u.shape.Code, full.StoredLen()).Do(ctx, &segment{layout: s.layout, work: s.work, roots: s.roots})
	}
	receipts, err := u.c.sendBundle(ctx, []*segment{s})
	if err != nil {
		return receipt{}, err
	}
	return receipts[0], nil
}

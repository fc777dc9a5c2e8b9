package gateway

import (
	"cmp"
	"context"
	"io"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
	"github.com/decstore/decstore/internal/shard"
)

// A read holds one stripe at a time. It also fetches up to lookAhead later
// segments whole, but only while the process has readBudget to spare, so slow
// readers never hold up others.
const (
	lookAhead  = 2
	readBudget = 48 << 20
)

var readMemory = semaphore.NewWeighted(readBudget)

// located is one page of a version's parts, with the clusters that hold them.
type located struct {
	record.OpenFile
	clusters []record.Cluster
	claim    accesstree.Claim
	opaque   string
	page     int
	at       time.Time
}

func (c *Client) locateAll(items []record.Opening) ([]located, error) {
	at := time.Now()
	answer, err := ask(c.ctx, c, record.Open, items)
	out := make([]located, len(answer.Files))
	for i, f := range answer.Files[:min(len(out), len(items))] {
		out[i] = located{f, answer.Clusters, items[i].Claim, items[i].Path, items[i].Page, at}
	}
	return out, err
}

func (c *Client) locate(ctx context.Context, t target, version, page int) (*located, error) {
	l, err := c.opens.Do(ctx, record.Opening{Access: t.access(), Version: version, Page: page})
	return &l, cmp.Or(err, fault.Decode(l.Error))
}

func (l *located) cluster(id uint64) record.Cluster {
	if i := slices.IndexFunc(l.clusters, func(c record.Cluster) bool { return c.ID == id }); i >= 0 {
		return l.clusters[i]
	}
	return record.Cluster{}
}

// File is one version of a file, ready to be read. It holds no resources.
type File struct {
	// Info describes the version. Its Clusters are not filled in.
	Info Info

	c       *Client
	names   []string
	version record.Version
	code    erasure.Code
	key     seal.Key
	stream  seal.Stream

	mu       sync.Mutex
	where    *located
	unlogged bool
}

// Open finds a version of the file at path; 0 is the latest.
func (c *Client) Open(ctx context.Context, path string, version int) (*File, error) {
	if version < 0 {
		return nil, fault.New(fault.Invalid, "versions count from 1, and %d is not one", version)
	}
	f := &File{c: c}
	err := c.at(ctx, path, accesstree.Read, func(t target) (err error) {
		if f.where, err = c.locate(ctx, t, version, 0); err != nil {
			return err
		}
		if f.where.Folder {
			return ErrFolder
		}
		f.names, f.version, f.unlogged = t.Names, f.where.Version, f.where.LogReads
		f.Info = versionInfo(t.String(), f.version)
		if f.key, _, err = t.Unwrap(f.version); err != nil {
			return err
		}
		f.code, err = erasure.Parse(f.version.Code)
		return err
	})
	if err != nil {
		return nil, err
	}
	f.stream = seal.NewStream(f.key)
	return f, nil
}

// Get writes the latest version of the file at path to w.
func (c *Client) Get(ctx context.Context, path string, w io.Writer) (Info, error) {
	f, err := c.Open(ctx, path, 0)
	if err != nil {
		return Info{}, err
	}
	return f.Info, f.WriteRange(ctx, w, 0, f.Info.Size)
}

// pageOf returns where a segment is, as read from the ledger after since. In a
// space that logs reads, it first puts the read on the ledger.
func (f *File) pageOf(ctx context.Context, segment int, since time.Time) (*located, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	page := segment / record.PartsPage
	if f.where.page == page && f.where.at.After(since) && !f.unlogged {
		return f.where, nil
	}
	err := f.c.reach(ctx, f.names, accesstree.Read, func(t target) error {
		l, err := f.c.locate(ctx, t, f.version.Number, page)
		if fault.Is(err, fault.NotFound) || err == nil && l.Version.ID != f.version.ID {
			return fault.New(fault.NotFound, "the file was moved or removed while it was being read")
		}
		if err == nil && f.unlogged {
			err = submit(ctx, f.c, record.LogRead, record.Opening{Access: t.access(), Version: f.version.Number})
		}
		if err == nil {
			f.where, f.unlogged = l, false
		}
		return err
	})
	return f.where, err
}

func (f *File) layout(segment int) shard.Layout {
	size := int64(f.version.SegmentSize)
	return shard.Layout{Code: f.code, Size: int(min(size, f.version.Size-int64(segment)*size))}
}

// WriteRange writes length bytes from offset on to w, or fewer if the file ends
// first. Every block is checked against the ledger before any of it is written; one
// that is wrong, missing or slow is replaced from the other shards. After an error,
// w has received a correct prefix.
func (f *File) WriteRange(ctx context.Context, w io.Writer, offset, length int64) error {
	if offset < 0 || length < 0 || offset > f.Info.Size {
		return about(f.Info.Path, fault.New(fault.Invalid, "the range is outside the file's %d bytes", f.Info.Size))
	}
	end, size := offset+min(length, f.Info.Size-offset), int64(f.version.SegmentSize)
	if f.Info.Size == 0 {
		_, err := f.pageOf(ctx, 0, time.Time{})
		return about(f.Info.Path, err)
	}
	ctx, cancel := context.WithCancel(ctx)
	var ahead []*prefetch
	defer func() {
		cancel()
		for _, p := range ahead {
			_ = p.writeTo(io.Discard)
		}
	}()
	take := func() span {
		s := span{int(offset / size), int(offset % size), int(min(size, end-offset/size*size))}
		offset += int64(s.to - s.from)
		return s
	}
	topUp := func() {
		for offset < end && len(ahead) < lookAhead && readMemory.TryAcquire(f.prefetchCost()) {
			ahead = append(ahead, f.prefetch(ctx, take()))
		}
	}
	for offset < end || len(ahead) > 0 {
		var err error
		if len(ahead) == 0 {
			s := take()
			topUp()
			err = f.read(ctx, s, func(b block) error { return b.writeTo(w) })
		} else {
			p := ahead[0]
			ahead = ahead[1:]
			topUp()
			err = p.writeTo(w)
		}
		if err != nil {
			return about(f.Info.Path, err)
		}
	}
	return nil
}

// span is a range of plaintext within one segment.
type span struct{ segment, from, to int }

// block is plaintext in a pooled buffer.
type block struct{ plain, buffer []byte }

func (b block) writeTo(w io.Writer) error {
	defer shard.Recycle(b.buffer)
	_, err := w.Write(b.plain)
	return err
}

// prefetch is a span that is being read ahead of its turn.
type prefetch struct {
	blocks chan block
	err    error
	cost   int64
}

func (f *File) prefetchCost() int64 { return int64(f.layout(0).WorkLen()) }

func (f *File) prefetch(ctx context.Context, s span) *prefetch {
	p := &prefetch{blocks: make(chan block, f.layout(s.segment).Stripes()), cost: f.prefetchCost()}
	go func() {
		defer close(p.blocks)
		p.err = f.read(ctx, s, func(b block) error {
			p.blocks <- b
			return nil
		})
	}()
	return p
}

func (p *prefetch) writeTo(w io.Writer) error {
	defer readMemory.Release(p.cost)
	for b := range p.blocks {
		if err := b.writeTo(w); err != nil {
			return err
		}
	}
	return p.err
}

package download

import (
	"context"
	"io"
	"sync"
	"time"

	"github.com/decstore/decstore/gateway/internal/access"
	"github.com/decstore/decstore/gateway/internal/call"
	"github.com/decstore/decstore/gateway/internal/catalog"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
)

// File is one version of a file, ready to be read. It holds no resources, and is safe
// for concurrent use.
type File struct {
	Path    string
	Version record.Version
	Key     seal.Key

	downloader *Downloader
	names      []string
	code       erasure.Code
	held       bool

	mu       sync.Mutex
	where    *catalog.Location // the page that was read last
	unlogged bool              // the read must be on the ledger before nodes serve it

	listing sync.Mutex
	list    record.PieceList // once it has been read
}

// Entry describes the version.
func (f *File) Entry() catalog.Entry {
	entry := catalog.VersionEntry(f.Path, f.Version)
	entry.Attributes = catalog.VersionAttributes(f.Key, &f.Version)
	entry.Held = f.held
	return entry
}

var errGone = fault.New(fault.NotFound, "the file was moved or removed while it was being read")

// page returns a page of the version's parts, as read from the ledger after since. If
// the page is wanted for a read that must be logged, it first logs it.
func (f *File) page(ctx context.Context, page int, since time.Time, toRead bool) (*catalog.Location, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	mustLog := toRead && f.unlogged
	if f.where.Request.Page == page && f.where.AskedAt.After(since) && !mustLog {
		return f.where, nil
	}
	d := f.downloader
	err := d.Paths.WithTarget(ctx, f.names, accesstree.Read, func(t access.Target) error {
		where, err := d.Locator.Locate(ctx, t, f.Version.Number, page)
		if fault.Is(err, fault.NotFound) {
			return errGone
		}
		if err != nil {
			return err
		}
		if where.Version.ID != f.Version.ID {
			return errGone
		}
		if mustLog {
			if err := call.Submit(ctx, d.Ledger, record.LogRead, record.Opening{Access: t.Access(), Version: f.Version.Number}); err != nil {
				return err
			}
			f.unlogged = false
		}
		f.where = where
		return nil
	})
	return f.where, err
}

// SealedHash folds the roots that the ledger has for the version's segments. It reads no
// shard, and logs no read.
func (f *File) SealedHash(ctx context.Context) (whole record.Hash, err error) {
	if !f.Version.HasPieces() {
		return f.chainOf(ctx, 0, f.Version.Segments())
	}
	list, err := f.List(ctx)
	if err != nil {
		return whole, err
	}
	first := 0
	for _, p := range list {
		end := first + p.Segments(f.Version.SegmentSize)
		chain, err := f.chainOf(ctx, first, end)
		if err != nil {
			return whole, err
		}
		whole = record.ChainPiece(whole, chain)
		first = end
	}
	return whole, nil
}

func (f *File) chainOf(ctx context.Context, first, end int) (chain record.Hash, err error) {
	for segment := first; segment < end; segment++ {
		where, err := f.page(ctx, segment/record.PartsPage, time.Time{}, false)
		if err != nil {
			return chain, err
		}
		if segment%record.PartsPage >= len(where.Roots) {
			return chain, errUnsound(segment)
		}
		chain = record.Chain(chain, where.Roots[segment%record.PartsPage])
	}
	return chain, nil
}

func errUnsound(segment int) error {
	return fault.New(fault.Damaged, "the ledger has no sound record of segment %d", segment)
}

// WriteRange writes length bytes from offset on to w, or fewer if the file ends first.
// After an error, w has received a correct prefix.
func (f *File) WriteRange(ctx context.Context, w io.Writer, offset, length int64) error {
	size := f.Version.Size
	if offset < 0 || length < 0 || offset > size {
		return access.PathError(f.Path, fault.New(fault.Invalid, "the range is outside the file's %d bytes", size))
	}
	if size == 0 {
		_, err := f.page(ctx, 0, time.Time{}, true)
		return access.PathError(f.Path, err)
	}
	stretches, err := f.stretches(ctx)
	if err != nil {
		return access.PathError(f.Path, err)
	}
	r := &rangeRead{file: f, stretches: stretches, offset: offset, end: offset + min(length, size-offset)}
	return access.PathError(f.Path, r.writeTo(ctx, w))
}

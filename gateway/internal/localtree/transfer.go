// Package localtree copies between folders on the local disk and stored ones.
package localtree

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/decstore/decstore/gateway/internal/catalog"
	"github.com/decstore/decstore/gateway/internal/download"
	"github.com/decstore/decstore/internal/fault"
)

// Store is the stored side of a transfer.
type Store interface {
	// Put stores content, which is expected to have size bytes, as a new version.
	Put(ctx context.Context, path string, content io.Reader, size int64, attributes *catalog.Attributes) error
	// MakeFolder makes an empty folder.
	MakeFolder(ctx context.Context, path string) error
	// Files yields every file, and every folder that was made as one, at or below a path. It stops after an error.
	Files(ctx context.Context, path string) iter.Seq2[catalog.Entry, error]
	// Open finds the latest version of a file.
	Open(ctx context.Context, path string) (Source, error)
}

// Source is a stored version.
type Source interface {
	Entry() catalog.Entry
	// WriteRange writes length bytes from offset on, or fewer if the file ends first.
	WriteRange(ctx context.Context, w io.Writer, offset, length int64) error
}

// Options lets a caller follow a transfer. Each function may be nil.
type Options struct {
	Planned  func(files int, bytes int64)
	Progress func(bytes int)
}

// Result is the outcome of a transfer.
type Result struct {
	Files   int
	Bytes   int64
	Skipped []string
}

// item is a file or an empty folder of a tree, by its slash-separated path within it.
type item struct {
	name   string
	size   int64
	folder bool
}

func (r *Result) add(it item) {
	if !it.folder {
		r.Files++
		r.Bytes += it.size
	}
}

// counter is a writer that reports how much passes through it, unless it is nil.
type counter func(int)

func (c counter) Write(p []byte) (int, error) {
	if c != nil {
		c(len(p))
	}
	return len(p), nil
}

// transfer copies the items, some at a time. One that fails does not stop the others,
// unless they would fail too.
func transfer(ctx context.Context, items []item, parallel int, opts Options, copyOne func(context.Context, item) error) (Result, error) {
	var planned Result
	for _, it := range items {
		planned.add(it)
	}
	if opts.Planned != nil {
		opts.Planned(planned.Files, planned.Bytes)
	}
	var (
		mu     sync.Mutex
		result Result
		first  error
	)
	group, copying := errgroup.WithContext(ctx)
	group.SetLimit(parallel)
	for _, it := range items {
		if copying.Err() != nil {
			break
		}
		group.Go(func() error {
			err := copyOne(copying, it)
			mu.Lock()
			defer mu.Unlock()
			first = cmp.Or(first, err)
			if err == nil {
				result.add(it)
			}
			if stopsAll(err) {
				return err
			}
			return nil
		})
	}
	stopped := group.Wait()
	if err := cmp.Or(stopped, first, ctx.Err()); err != nil {
		return result, fmt.Errorf("%d of %d files were not transferred: %w", planned.Files-result.Files, planned.Files, err)
	}
	return result, nil
}

// stopsAll reports whether the other files would fail as this one did.
func stopsAll(err error) bool {
	if errors.Is(err, download.ErrTooFewShards) {
		return false
	}
	return fault.Is(err, fault.Full, fault.Denied, fault.Unavailable)
}

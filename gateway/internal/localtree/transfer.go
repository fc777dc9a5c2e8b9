// Package localtree copies between folders on the local disk and stored ones.
package localtree

import (
	"context"
	"io"
	"iter"
	"sync"

	"github.com/decstore/decstore/gateway/internal/bulk"
	"github.com/decstore/decstore/gateway/internal/catalog"
	"github.com/decstore/decstore/gateway/internal/download"
	"github.com/decstore/decstore/internal/erasure"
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
	// source is the whole path that it is copied from.
	source string
}

func (r *Result) add(it item) {
	if !it.folder {
		r.Files++
		r.Bytes += it.size
	}
}

// The sizes that decide how many connections a file needs.
const (
	// sharedSize is small enough to share its requests with other files, under any code.
	sharedSize = 32 << 10
	// segmentSize is the usual size of a segment, and segmentsAtOnce how many may be under way.
	segmentSize    = 4 << 20
	segmentsAtOnce = 4
)

// descriptors returns how many files and connections copying the item may hold open.
func (it item) descriptors() int64 {
	const local = 2 // the file, and its folder or its upload's marker
	if it.size <= sharedSize {
		return local
	}
	segments := min(1+it.size/segmentSize, segmentsAtOnce)
	return local + segments*erasure.MaxShards
}

// counter is a writer that reports how much passes through it, unless it is nil.
type counter func(int)

func (c counter) Write(p []byte) (int, error) {
	if c != nil {
		c(len(p))
	}
	return len(p), nil
}

func newGroup(ctx context.Context, parallel int) *bulk.Group {
	group := bulk.NewGroup(ctx, "transferred", parallel)
	group.OwnFault = download.ErrTooFewShards
	return group
}

// transfer copies the items, as many at a time as the group and the limit on open files allow.
func transfer(group *bulk.Group, items []item, opts Options, copyOne func(item) error) (Result, error) {
	var planned Result
	for _, it := range items {
		planned.add(it)
	}
	if opts.Planned != nil {
		opts.Planned(planned.Files, planned.Bytes)
	}
	var mu sync.Mutex
	var result Result
	for _, it := range items {
		group.GoHolding(it.descriptors(), it.source, func() error {
			if err := copyOne(it); err != nil {
				return err
			}
			mu.Lock()
			defer mu.Unlock()
			result.add(it)
			return nil
		})
	}
	err := group.Wait()
	return result, err
}

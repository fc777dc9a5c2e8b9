// Package localtree copies between folders on the local disk and stored ones.
package localtree

import (
	"context"
	"io"
	"sync"

	"github.com/decstore/decstore/gateway/internal/bulk"
	"github.com/decstore/decstore/gateway/internal/catalog"
	"github.com/decstore/decstore/gateway/internal/download"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/record"
)

// Store is the stored side of a transfer.
type Store interface {
	// Put stores content, which is expected to have size bytes, as a new version.
	Put(ctx context.Context, path string, content io.Reader, size int64, attributes *catalog.Attributes) error
	// MakeFolder makes an empty folder.
	MakeFolder(ctx context.Context, path string) error
	// UnmakeFolder undoes MakeFolder, and touches nothing in the folder.
	UnmakeFolder(ctx context.Context, path string) error
	// Remove removes a file if its latest version has that ETag.
	Remove(ctx context.Context, path, etag string) error
	// List returns one page of what the member can reach.
	List(ctx context.Context, path string, opts catalog.ListOptions) (catalog.Page, error)
	// Check fails unless the member holds a right to all that is at or below a path.
	Check(ctx context.Context, path string, need accesstree.Right) error
	// SpaceID returns the id of the space that has a name now.
	SpaceID(ctx context.Context, name string) (record.ID, error)
	// Height returns the number of the ledger's blocks. Later calls see at least those.
	Height(ctx context.Context) (uint64, error)
	// BlockHash returns the hash of a block's header, or a ledger.SnapshotError.
	BlockHash(ctx context.Context, number uint64) (record.Hash, error)
	// Open finds the latest version of a file.
	Open(ctx context.Context, path string) (Source, error)
}

// Source is a stored version.
type Source interface {
	Entry() catalog.Entry
	// WriteRange writes length bytes from offset on, or fewer if the file ends first.
	WriteRange(ctx context.Context, w io.Writer, offset, length int64) error
}

// Options qualifies a transfer. Each function may be nil.
type Options struct {
	Planned  func(files int, bytes int64)
	Progress func(bytes int)
	// Exclude is for ParsePatterns.
	Exclude []string
	// Own is the client's folder. It holds keys, so it is neither stored nor written to as part of a tree.
	Own string
}

func (o Options) plan(items []*item) {
	if o.Planned != nil {
		o.Planned(countFiles(items))
	}
}

// Result is the outcome of a transfer.
type Result struct {
	Files   int
	Bytes   int64
	Skipped []string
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
func (it *item) descriptors() int64 {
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

func newGroup(ctx context.Context, verb string, parallel int) *bulk.Group {
	group := bulk.NewGroup(ctx, verb, parallel)
	group.OwnFault = download.ErrTooFewShards
	return group
}

func failAll(group *bulk.Group, failures []bulk.Failure) {
	for _, f := range failures {
		group.Fail(f.Path, f.Err)
	}
}

// each works on the items, as many at a time as the group and the limit on open files allow.
// It returns those that succeeded, and leaves the failures with the group.
func each(group *bulk.Group, items []*item, work func(*item) error) (done []*item) {
	var mu sync.Mutex
	for _, it := range items {
		group.GoHolding(it.descriptors(), it.path, func() error {
			if err := work(it); err != nil {
				return err
			}
			mu.Lock()
			defer mu.Unlock()
			done = append(done, it)
			return nil
		})
	}
	group.Settle()
	return done
}

package localtree

import (
	"context"
	"os"

	"github.com/decstore/decstore/internal/fault"
)

// ends is what both directions of a sync work on.
type ends struct {
	SyncOptions
	store       Store
	dir, folder string
	exclude     Patterns
}

func newEnds(store Store, dir, folder string, opts SyncOptions) (ends, error) {
	folder, err := storedFolder(folder)
	if err != nil {
		return ends{}, err
	}
	if dir == "" {
		return ends{}, fault.New(fault.Invalid, "the local folder's name is empty")
	}
	exclude, err := ParsePatterns(opts.Exclude)
	return ends{SyncOptions: opts, store: store, dir: dir, folder: folder, exclude: exclude}, err
}

func (e ends) readLocal(ctx context.Context) (*tree, error) {
	own := e.ownFolder()
	if top, err := os.Stat(e.dir); err == nil && os.SameFile(top, own) {
		return nil, fault.New(fault.Invalid, "%s cannot be synced: %w", e.dir, errOwn)
	}
	return scanFolder(ctx, e.dir, e.exclude, own)
}

func (e ends) readStored(ctx context.Context) (*tree, error) {
	t, err := listStored(ctx, e.store, e.folder, e.exclude)
	if err == nil && t.byName[""] == nil {
		return nil, errNotFolder(e.folder)
	}
	return t, err
}

func errChanged(it *item) error {
	return fault.New(fault.Conflict, "%q changed during the sync, so it was not deleted", it.path)
}

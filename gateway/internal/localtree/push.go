package localtree

import (
	"context"

	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
)

// Push makes a stored folder like a local one.
func Push(ctx context.Context, store Store, dir, folder string, opts SyncOptions) (SyncResult, error) {
	e, err := newEnds(store, dir, folder, opts)
	if err != nil {
		return SyncResult{}, err
	}
	s := syncer{SyncOptions: opts, direction: pusher{e}, pushing: true, group: newGroup(ctx, "synced", parallelPuts)}
	return s.run(ctx, e)
}

// pusher is the direction from a local folder to a stored one.
type pusher struct{ ends }

func (p pusher) readSource(ctx context.Context) (*tree, error) { return p.readLocal(ctx) }

func (p pusher) readTarget(ctx context.Context) (*tree, error) {
	need := accesstree.Add
	if p.Delete {
		need = accesstree.Write
	}
	if err := p.store.Check(ctx, p.folder, need); err != nil {
		return nil, err
	}
	t, err := p.readStored(ctx)
	if fault.Is(err, fault.NotFound) {
		return newTree(), nil
	}
	return t, err
}

func (pusher) isTaken(*item) bool { return false }

func (pusher) prepare() error { return nil }

func (p pusher) copy(ctx context.Context, it *item) error {
	return putItem(ctx, p.store, it, p.folder, p.Progress)
}

func (p pusher) remove(ctx context.Context, it *item) error {
	if it.folder && !it.explicit {
		return nil // It goes with its last file.
	}
	if it.folder {
		return p.store.UnmakeFolder(ctx, it.path)
	}
	err := p.store.Remove(ctx, it.path, it.version.etag)
	switch {
	case fault.Is(err, fault.NotFound):
		return nil
	case fault.Is(err, fault.Precondition):
		return errChanged(it)
	}
	return err
}

package access

import (
	"context"
	"crypto/sha256"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
)

// editor changes the leaves of access trees.
type editor struct {
	ledger Ledger
	trees  Trees
	turns  sync.Map // principal → *semaphore.Weighted
}

// edit says which leaves of whose tree may change.
type edit struct {
	who   string
	paths []string
	// below is folders of which the draft must show all leaves.
	below []string
	// readLimit, unless it is zero, bounds the wait for the tree.
	readLimit time.Duration
}

// draft is an update that is being built, with the tree that it is for, pruned to the
// paths that may change.
type draft struct {
	record.TreeUpdate
	holder record.Principal
	tree   accesstree.Tree
}

func (d *draft) leaf(opaque string) (accesstree.Leaf, bool) {
	leaf, found, _ := d.tree.Get(opaque)
	return leaf, found
}

// withDraft reads a principal's tree and runs commit. Calls for one principal take turns,
// so that this client's own changes do not conflict with one another.
func (e *editor) withDraft(ctx context.Context, what edit, commit func(*draft) error) error {
	reading := ctx
	if what.readLimit > 0 {
		var cancel context.CancelFunc
		reading, cancel = context.WithTimeout(ctx, what.readLimit)
		defer cancel()
	}
	entry, _ := e.turns.LoadOrStore(what.who, semaphore.NewWeighted(1))
	turn := entry.(*semaphore.Weighted)
	if err := turn.Acquire(reading, 1); err != nil {
		return err
	}
	defer turn.Release(1)

	d, err := e.read(reading, what)
	if err == nil {
		err = commit(d)
	}
	// Whoever changes the tree in every block makes the update stale before it can conflict.
	work := "the tree of " + what.who
	if fault.Is(err, fault.Stale) {
		e.ledger.Lost(ctx, work)
	} else {
		e.ledger.Won(work)
	}
	return err
}

func (e *editor) read(ctx context.Context, what edit) (*draft, error) {
	holder, err := readPrincipal(ctx, e.ledger, what.who)
	if err != nil {
		return nil, err
	}
	tree, err := e.trees.PruneTree(ctx, holder, what.paths, what.below)
	if err != nil {
		return nil, err
	}
	update := record.TreeUpdate{Principal: what.who, Pruned: tree.Encode(), Recipient: sha256.Sum256(holder.PublicKey)}
	return &draft{TreeUpdate: update, holder: holder, tree: tree}, nil
}

// update makes one attempt at the changes that build adds, and gives fault.Stale if
// another change came first.
func (e *editor) update(ctx context.Context, what edit, build func(*draft) error) error {
	return e.withDraft(ctx, what, func(d *draft) error {
		if err := build(d); err != nil {
			return err
		}
		if len(d.Changes) == 0 {
			return nil
		}
		_, err := ledger.Do(ctx, e.ledger.SubmitOnce, record.UpdateTree, d.TreeUpdate)
		return err
	})
}

// remove makes one attempt at removing those of the leaves that are there. It gives
// fault.NotFound if none is. A member needs no claim for its own.
func (e *editor) remove(ctx context.Context, what edit, claim accesstree.Claim) error {
	return e.update(ctx, what, func(d *draft) error {
		d.Claim = claim
		for _, path := range what.paths {
			if _, held := d.leaf(path); held {
				d.Changes = append(d.Changes, accesstree.Leaf{Path: path})
			}
		}
		if len(d.Changes) == 0 {
			return fault.New(fault.NotFound, "%s holds no grant on exactly this path", what.who)
		}
		return nil
	})
}

package access

import (
	"context"
	"crypto/sha256"
	"sync"

	"github.com/decstore/decstore/gateway/internal/call"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
)

// editor changes the leaves of access trees.
type editor struct {
	ledger call.Ledger
	trees  Trees
	turns  sync.Map // principal → *sync.Mutex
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

// withDraft reads a principal's tree and runs use. Calls for one principal take turns,
// so that this client's own changes do not conflict with one another.
func (e *editor) withDraft(ctx context.Context, who string, paths []string, use func(*draft) error) error {
	entry, _ := e.turns.LoadOrStore(who, new(sync.Mutex))
	turn := entry.(*sync.Mutex)
	turn.Lock()
	defer turn.Unlock()

	holder, err := readPrincipal(ctx, e.ledger, who)
	if err != nil {
		return err
	}
	tree, err := e.trees.PruneTree(ctx, holder, paths, nil)
	if err != nil {
		return err
	}
	update := record.TreeUpdate{Principal: who, Pruned: tree.Encode(), Recipient: sha256.Sum256(holder.PublicKey)}
	return use(&draft{TreeUpdate: update, holder: holder, tree: tree})
}

// update makes one attempt at the changes that build adds, and gives fault.Stale if
// another change came first.
func (e *editor) update(ctx context.Context, who string, paths []string, build func(*draft) error) error {
	return e.withDraft(ctx, who, paths, func(d *draft) error {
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

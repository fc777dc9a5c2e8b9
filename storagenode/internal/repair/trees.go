package repair

import (
	"cmp"
	"context"

	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/storagenode/internal/shelf"
)

// TreeSource gives a principal's tree at its root. See nodeapi.Client.
type TreeSource interface {
	SyncTree(ctx context.Context, p record.Principal, local accesstree.Tree) (accesstree.Tree, error)
}

// Trees keeps the access trees on a disk equal to the ledger's.
type Trees struct {
	Ledger ledger.Querier
	Source TreeSource
}

// Stale returns the principals at home on a cluster whose copy is not the ledger's.
// Each is looked up a second time, in case it changed meanwhile.
func (t Trees) Stale(ctx context.Context, c record.Cluster, d *shelf.Disk) ([]record.Principal, error) {
	if c.Trees == 0 {
		return nil, nil
	}
	homed, err := record.Collect(func(after string) (record.Rows[record.Principal], error) {
		return ledger.Ask(ctx, t.Ledger.Query, record.Homed, record.ClusterPage{Cluster: c.ID, Page: record.Page{After: after}})
	})
	if err != nil {
		return nil, err
	}
	var stale []record.Principal
	for _, p := range homed {
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		if d.Trees.Current(p) {
			continue
		}
		p, err = ledger.Ask(ctx, t.Ledger.Query, record.GetPrincipal, record.Named{Name: p.Name})
		if err != nil {
			return nil, err
		}
		if !d.Trees.Current(p) {
			stale = append(stale, p)
		}
	}
	return stale, nil
}

// Sync restores the stale trees. One that cannot be had holds up no other.
func (t Trees) Sync(ctx context.Context, c record.Cluster, d *shelf.Disk) error {
	stale, failure := t.Stale(ctx, c, d)
	for _, p := range stale {
		if ctx.Err() != nil {
			return ctx.Err()
		}
		failure = cmp.Or(failure, t.syncOne(ctx, p, d))
	}
	return failure
}

func (t Trees) syncOne(ctx context.Context, p record.Principal, d *shelf.Disk) error {
	local, _ := d.Trees.At(p.Name, p.Root)
	tree, err := t.Source.SyncTree(ctx, p, local)
	if err != nil {
		return err
	}
	if err := d.Trees.Replace(p.Name, tree); err != nil {
		return err
	}
	// An event may have passed while the copy was too old to take it.
	d.Cluster.Ask(shelf.Chores{Trees: true})
	return nil
}

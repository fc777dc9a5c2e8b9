package keep

import (
	"context"
	"time"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/judge"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/storagenode/internal/repair"
	"github.com/decstore/decstore/storagenode/internal/shelf"
)

const holderTimeout = 2 * time.Second

// errAside is no failure. It has the cluster looked at again.
var errAside = fault.New(fault.Unavailable, "a disk is kept aside until its cluster is whole without it")

// giveUp deletes a disk that the ledger has given to another node or released, unless
// its cluster may need it.
func (k *Keeper) giveUp(ctx context.Context, l *look, d *shelf.Disk) error {
	if l.fate(d) == judge.SetAside {
		l.ruling.Whole = judge.Whole(l.row.Cluster, l.ruling.State, func(index int) bool { return k.vouches(ctx, l.row.Cluster, index) })
	}
	switch l.fate(d) {
	case judge.Delete:
		if err := k.History.Confirm(ctx); err != nil {
			return err
		}
		if err := l.cluster.Delete(d); err != nil {
			return err
		}
		k.Log.Info("dropped a disk", "cluster", d.Ref.Cluster, "index", d.Ref.Index)
		return nil
	case judge.SetAside:
		l.aside = true
		return k.setAside(ctx, l, d)
	default:
		return errBehind
	}
}

// vouches reports whether a disk's holder says that it lacks nothing.
func (k *Keeper) vouches(ctx context.Context, c record.Cluster, index int) bool {
	ctx, cancel := context.WithTimeout(ctx, holderTimeout)
	defer cancel()
	disks, err := k.Nodes.Holdings(ctx, c.Disks[index].Node, c.ID)
	return err == nil && disks[index].Checked && disks[index].Missing == 0
}

// setAside keeps a disk for repairs, and frees what has been deleted from it.
func (k *Keeper) setAside(ctx context.Context, l *look, d *shelf.Disk) error {
	first := !d.Aside.Swap(true)
	if first {
		k.Log.Info("keeping a disk aside until its cluster is whole", "cluster", d.Ref.Cluster, "index", d.Ref.Index)
		k.offer(ctx, l.row.Cluster)
	}
	found, err := k.Surveyor.Survey(ctx, d, l.code, repair.Scope{Whole: first || l.scrub, Suspects: l.chores.Suspects})
	if err != nil {
		return err
	}
	return k.Collector.CollectSpare(ctx, d, found)
}

// offer has the nodes that lack shards try again now, and not after their next pause.
func (k *Keeper) offer(ctx context.Context, c record.Cluster) {
	ctx, cancel := context.WithTimeout(ctx, holderTimeout)
	defer cancel()
	for index, d := range c.Disks {
		if d.Incomplete || d.Move != nil {
			_ = k.Nodes.Suspect(ctx, d.Planned(), record.DiskRef{Cluster: c.ID, Index: index}) // it tries again anyway
		}
	}
}

package keep

import (
	"context"
	"errors"

	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/judge"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/storagenode/internal/collect"
	"github.com/decstore/decstore/storagenode/internal/repair"
	"github.com/decstore/decstore/storagenode/internal/shelf"
)

var (
	errLost   = fault.New(fault.Unavailable, "the ledger counts this node as lost, and has yet to rule on its disks")
	errBehind = fault.New(fault.Stale, "this organisation's peer is behind the disk")
)

// look is one pass over a cluster. It first changes the disks, in the cluster's turn, and
// then tells the ledger.
type look struct {
	cluster *shelf.Cluster
	// scrub hashes every block and frees all garbage now.
	scrub  bool
	chores shelf.Chores

	row    record.ClusterRow
	ruling judge.Ruling
	// The rest is about the node's own disk, if it has one.
	disk    *shelf.Disk
	code    erasure.Code
	filled  bool
	found   repair.Difference
	outcome repair.Outcome
	finding nodeapi.Finding
}

// arrival returns the move that brings the node's own disk, or nil.
func (l *look) arrival() *record.Move {
	d := l.row.Disks[l.disk.Ref.Index]
	if d.Planned() != l.ruling.Self {
		return nil
	}
	return d.Move
}

// fate judges one of the cluster's disks by what this look has found so far.
func (l *look) fate(d *shelf.Disk) judge.Fate {
	usage := d.Usage()
	return judge.FateOf(l.ruling, judge.Disk{
		Index: d.Ref.Index, Empty: usage.Shards == 0, Generation: usage.Generation,
		Checked: l.filled, Missing: len(l.outcome.Missing), Awaiting: l.outcome.Unreachable,
	})
}

// converge makes the node's disks of one cluster what the ledger says that they are.
func (k *Keeper) converge(ctx context.Context, c *shelf.Cluster, scrub bool) (nodeapi.Finding, error) {
	if err := k.voidSignatures(ctx, c); err != nil {
		return nodeapi.Finding{}, err
	}
	l := &look{cluster: c, scrub: scrub}
	err := k.changeDisks(ctx, l)
	if err == nil && l.filled {
		err = k.settle(ctx, l)
	}
	if err != nil {
		c.Note(l.chores)
		return l.finding, err
	}
	if missing := len(l.outcome.Missing); missing > 0 {
		return l.finding, fault.New(fault.Damaged, "%d shards cannot be restored for now", missing)
	}
	return l.finding, nil
}

// voidSignatures closes the generation of a disk that the node came up without. It
// may have signed for shards whose transaction is still on its way, and a survey
// now would not miss them.
func (k *Keeper) voidSignatures(ctx context.Context, c *shelf.Cluster) error {
	if c.Accounted() || c.ID > k.Inherited {
		return nil
	}
	row, lost, err := k.Catalog.ReadOne(ctx, c)
	if err != nil {
		return err
	}
	if lost {
		return errLost
	}
	open := row.IndexOf(k.Shelf.Self) >= 0 && !row.Fenced()
	if open {
		if _, err := ledger.Do(ctx, k.Ledger.Submit, record.Fence, record.NodeClusters{Node: k.Shelf.Self, Clusters: []uint64{c.ID}}); err != nil {
			return err
		}
	}
	c.SetAccounted(true)
	return nil
}

// read gives a look the ledger's word on its cluster.
func (k *Keeper) read(ctx context.Context, l *look) error {
	row, lost, err := k.Catalog.ReadOne(ctx, l.cluster)
	if err != nil {
		return err
	}
	l.row = row
	l.ruling = judge.Ruling{Cluster: row.Cluster, Self: k.Shelf.Self, Lost: lost, State: k.Nodes.Known().State}
	if lost {
		return errLost
	}
	return nil
}

// open gives a look the node's own disk.
func (l *look) open(index int) (err error) {
	if l.code, err = erasure.Parse(l.row.Code); err != nil {
		return err
	}
	if l.disk, err = l.cluster.Open(index); err != nil {
		return err
	}
	l.finding.DiskRef = l.disk.Ref
	return nil
}

// changeDisks is the part of a look that takes the cluster's turn. It submits no transaction.
func (k *Keeper) changeDisks(ctx context.Context, l *look) error {
	l.cluster.Turn.Lock()
	defer l.cluster.Turn.Unlock()
	if err := k.read(ctx, l); err != nil {
		return err
	}
	own := l.row.IndexOf(k.Shelf.Self)
	for _, d := range l.cluster.Disks() {
		if d.Ref.Index == own {
			continue
		}
		if err := k.giveUp(l, d); err != nil {
			return err
		}
	}
	if own < 0 {
		return nil
	}
	if err := l.open(own); err != nil {
		return err
	}
	l.chores = l.cluster.TakeChores()
	if l.fate(l.disk) != judge.Fill {
		return nil
	}
	return k.fill(ctx, l)
}

// giveUp deletes a disk that the ledger has given to another node, or released.
func (k *Keeper) giveUp(l *look, d *shelf.Disk) error {
	l.ruling.Whole = true
	if l.fate(d) != judge.Delete {
		return errBehind
	}
	if err := l.cluster.Delete(d); err != nil {
		return err
	}
	k.Log.Info("dropped a disk", "cluster", d.Ref.Cluster, "index", d.Ref.Index)
	return nil
}

// fill compares the node's own disk with the ledger, as far as there is reason to, and
// restores what it lacks.
func (k *Keeper) fill(ctx context.Context, l *look) (err error) {
	condition := l.cluster.Condition()
	move := l.arrival()
	newlyArriving := move != nil && condition.HashedFor != move.Since
	l.chores.Suspects = append(l.chores.Suspects, condition.Missing...)
	scope := repair.Scope{
		Whole:    !condition.Checked || l.chores.Sweep || l.scrub || move != nil,
		Hash:     l.scrub || newlyArriving,
		Suspects: l.chores.Suspects,
	}
	if scope.Hash {
		l.finding.Mended += len(l.disk.Check())
		if err := l.disk.Mend(); err != nil {
			return err
		}
	}
	if l.found, err = k.Surveyor.Survey(ctx, l.disk, l.code, scope); err != nil {
		return err
	}
	l.outcome, err = k.Restorer.Restore(ctx, l.row.Cluster, l.code, l.disk, l.found.Lacking)
	l.finding.Shards = l.found.Named
	l.finding.Mended += l.outcome.Restored
	l.finding.Bad = l.outcome.Missing
	if err != nil {
		return err
	}
	if scope.Whole || l.chores.Trees {
		if err := k.Trees.Sync(ctx, l.row.Cluster, l.disk); err != nil {
			return err
		}
	}
	condition.Checked = true
	condition.Missing = l.outcome.Missing
	if move != nil {
		condition.HashedFor = move.Since
	}
	l.cluster.SetCondition(condition)
	l.filled = true
	return nil
}

// settle frees the garbage of a disk that was filled, and tells the ledger what it must know.
func (k *Keeper) settle(ctx context.Context, l *look) (err error) {
	l.finding.Freed, err = k.Collector.Collect(ctx, collect.Job{
		Row: l.row, Code: l.code, Disk: l.disk, Found: l.found, Chores: l.chores,
		Scrub: l.scrub, Incomplete: len(l.outcome.Missing) > 0,
	})
	l.ruling.State = k.Nodes.Known().State // filling may have taken long
	if l.fate(l.disk) != judge.Confirm {
		return err
	}
	return errors.Join(err, k.confirm(ctx, l))
}

// confirm tells the ledger that a disk has arrived: complete, or as complete as it can get.
func (k *Keeper) confirm(ctx context.Context, l *look) error {
	missing := len(l.outcome.Missing)
	move := record.MoveRef{DiskRef: l.disk.Ref, Node: k.Shelf.Self, Since: l.arrival().Since, Incomplete: missing > 0}
	_, err := ledger.Do(ctx, k.Ledger.Submit, record.FinishMove, move)
	calledOff := fault.Is(err, fault.NotFound)
	if err != nil && !calledOff {
		return err
	}
	k.Log.Info("received a disk", "cluster", l.row.ID, "index", l.disk.Ref.Index, "shards", l.finding.Shards,
		"fetched", l.finding.Mended, "beyond_repair", missing)
	return nil
}

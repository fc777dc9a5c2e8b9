package keep

import (
	"context"
	"errors"
	"maps"
	"slices"
	"time"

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
	code   erasure.Code
	// aside says that a disk was set aside.
	aside bool

	// The rest is about the node's own disk, if it has one.
	disk          *shelf.Disk
	filled, whole bool
	// awaiting is judge.Disk's Awaiting.
	awaiting bool
	// treesErr holds up nothing but the trees, of which one organisation can add any number.
	treesErr error
	found    repair.Difference
	outcome  repair.Outcome
	finding  nodeapi.Finding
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
	found := judge.Disk{
		Index: d.Ref.Index, Empty: d.Usage().Shards == 0,
		Checked: l.filled, Missing: len(l.outcome.Missing), Awaiting: l.awaiting,
	}
	if d != l.disk { // it matters only for a spare, and takes a pass over the shards
		found.Generation = d.Generation()
	}
	return judge.FateOf(l.ruling, found)
}

// converge makes the node's disks of one cluster what the ledger says that they are.
func (k *Keeper) converge(ctx context.Context, c *shelf.Cluster, scrub bool) (nodeapi.Finding, error) {
	if err := k.Halted(); err != nil {
		return nodeapi.Finding{}, err
	}
	if err := k.voidSignatures(ctx, c); err != nil {
		return nodeapi.Finding{}, err
	}
	l := &look{cluster: c, scrub: scrub}
	err := k.changeDisks(ctx, l)
	if err == nil && l.filled {
		err = k.settle(ctx, l)
	}
	if err != nil {
		l.chores.Recount = l.chores.Recount || l.whole
		c.Note(l.chores)
		return l.finding, err
	}
	if missing := len(l.outcome.Missing); missing > 0 {
		return l.finding, fault.New(fault.Damaged, "%d shards cannot be restored for now", missing)
	}
	if l.treesErr != nil {
		c.Note(shelf.Chores{Trees: true})
		return l.finding, l.treesErr
	}
	if l.aside {
		return l.finding, errAside
	}
	return l.finding, nil
}

// voidSignatures closes the generation of a disk that the node came up without. It
// may have signed for shards whose transaction is still on its way, and a survey
// now would not miss them.
func (k *Keeper) voidSignatures(ctx context.Context, c *shelf.Cluster) error {
	if c.Accounted() || c.ID > k.Inherited.Load() {
		return nil
	}
	row, lost, err := k.Catalog.ReadOne(ctx, c)
	if err != nil {
		return err
	}
	if lost {
		return errLost
	}
	// A row that shows a pending move is no reason to skip this, since the peer may be behind.
	// The commit also keeps the survey from reading anything older.
	if row.IndexOf(k.Shelf.Self) >= 0 {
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
	table := k.Nodes.Known()
	l.ruling = judge.Ruling{Cluster: row.Cluster, Self: k.Shelf.Self, Lost: lost, State: table.State, Org: table.Org}
	if len(row.Disks) > 0 {
		l.code, err = erasure.Parse(row.Code)
	}
	if err == nil && lost {
		return errLost
	}
	return err
}

// open gives a look the node's own disk.
func (l *look) open(index int) (err error) {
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
	l.chores = l.cluster.TakeChores()
	own := l.row.IndexOf(k.Shelf.Self)
	for _, d := range l.cluster.Disks() {
		if d.Ref.Index == own {
			continue
		}
		if err := k.giveUp(ctx, l, d); err != nil {
			return err
		}
	}
	if own < 0 {
		return nil
	}
	if err := l.open(own); err != nil {
		return err
	}
	if l.disk.Aside.Load() { // it is the node's own again, and has missed what came meanwhile
		l.cluster.Uncheck()
		l.disk.Aside.Store(false)
	}
	if l.fate(l.disk) != judge.Fill {
		return nil
	}
	return k.fill(ctx, l)
}

// fill compares the node's own disk with the ledger, as far as there is reason to, and
// restores what it lacks.
func (k *Keeper) fill(ctx context.Context, l *look) (err error) {
	condition := l.disk.Condition()
	move := l.arrival()
	newlyArriving := move != nil && condition.HashedFor != move.Since
	l.whole = !condition.Checked || l.chores.Sweep || l.chores.Recount || l.scrub || move != nil
	scope := repair.Scope{Whole: l.whole, Hash: l.scrub || newlyArriving, Suspects: slices.Concat(l.chores.Suspects, condition.Missing)}
	if scope.Hash {
		l.finding.Mended += len(l.disk.Check())
		if err := l.disk.Mend(); err != nil {
			return err
		}
	}
	if l.found, err = k.Surveyor.Survey(ctx, l.disk, l.code, scope); err != nil {
		return err
	}
	lacking := withoutUnsound(l.found.Lacking, condition.Unsound)
	l.outcome, err = k.Restorer.Restore(ctx, l.row.Cluster, l.code, l.disk, lacking)
	l.finding.Shards = l.found.Named
	l.finding.Mended += l.outcome.Restored
	l.finding.Bad = l.outcome.Missing
	l.finding.Unsound = len(l.found.Lacking) - len(lacking) + len(l.outcome.Unsound)
	if err != nil {
		return err
	}
	if l.whole || l.chores.Trees {
		l.treesErr = k.syncTrees(ctx, l)
	}

	condition.Checked = true
	condition.Missing = l.outcome.Missing
	condition.Unsound = l.unsound(condition.Unsound)
	if newlyArriving {
		condition.HashedFor = move.Since
		condition.HashedAt = time.Now()
	}
	l.cluster.SetCondition(condition)
	l.filled = true
	l.awaiting = l.outcome.Unreachable && time.Since(condition.HashedAt) < judge.HoldBack
	return nil
}

func withoutUnsound(segments []record.Segment, unsound map[record.ID]bool) []record.Segment {
	return slices.DeleteFunc(slices.Clone(segments), func(s record.Segment) bool { return unsound[s.ID] })
}

// unsound adds the unsound segments that this look found to those known before. A whole
// survey also shows which of those have been removed.
func (l *look) unsound(before map[record.ID]bool) map[record.ID]bool {
	now := map[record.ID]bool{}
	if !l.whole {
		maps.Copy(now, before)
	}
	for _, s := range l.found.Lacking {
		if before[s.ID] {
			now[s.ID] = true
		}
	}
	for _, id := range l.outcome.Unsound {
		now[id] = true
	}
	return now
}

// treeSlice is how long a look spends on trees while another is spending longer.
const treeSlice = 2 * time.Second

// syncTrees leaves the rest for a later look if it runs out of time. Another organisation can
// make trees slow to fetch, and that must hold up neither a move nor more than one worker.
func (k *Keeper) syncTrees(ctx context.Context, l *look) error {
	limit := judge.HoldBack
	if l.arrival() == nil {
		if k.slowTrees.TryLock() {
			defer k.slowTrees.Unlock()
			return k.Trees.Sync(ctx, l.row.Cluster, l.disk)
		}
		limit = treeSlice
	}
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	return k.Trees.Sync(ctx, l.row.Cluster, l.disk)
}

// settle frees the garbage of a disk that was filled, and tells the ledger what it must know.
func (k *Keeper) settle(ctx context.Context, l *look) (err error) {
	l.finding.Freed, err = k.Collector.Collect(ctx, collect.Job{
		Row: l.row, Code: l.code, Disk: l.disk, Found: l.found, Chores: l.chores,
		Whole: l.whole, Scrub: l.scrub, Incomplete: len(l.outcome.Missing) > 0,
	})
	l.ruling.State = k.Nodes.Known().State // filling may have taken long
	if l.fate(l.disk) != judge.Confirm {
		return err
	}
	return errors.Join(err, k.confirm(ctx, l))
}

// confirm tells the ledger whether the disk is complete, and that it has arrived if it was moving.
func (k *Keeper) confirm(ctx context.Context, l *look) error {
	k.Surveyor.Counters.Progress.Add(1) // a ledger that takes no transactions is not this node's stall
	missing := len(l.outcome.Missing)
	if l.arrival() == nil {
		_, err := ledger.Do(ctx, k.Ledger.Submit, record.ReportComplete, record.Completeness{Node: k.Shelf.Self, Cluster: l.row.ID, Incomplete: missing > 0})
		return err
	}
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

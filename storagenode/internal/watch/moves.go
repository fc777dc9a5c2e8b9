package watch

import (
	"cmp"
	"context"
	"time"

	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/judge"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/storagenode/internal/loop"
	"github.com/decstore/decstore/storagenode/internal/shelf"
)

const movesEvery = time.Second

// Ledger answers queries and commits transactions.
type Ledger interface {
	ledger.Querier
	ledger.Submitter
}

// Moves watches the moves in this node's clusters. It asks for those that are getting
// nowhere to be planned again, and tells the detector whose fault they are.
type Moves struct {
	Detector *Detector
	Shelf    *shelf.Shelf
	Ledger   Ledger

	watched  map[record.MoveRef]*pendingMove
	backlogs map[string]*backlog // by target
}

type pendingMove struct {
	target string
	// since is when the node began to watch it, and acted when it last called it stalled.
	since, acted time.Time
}

// backlog is what the ledger has shown of all the moves to one node.
type backlog struct {
	counted time.Time
	pending map[record.DiskRef]bool
	// first and barren are judge.Move's Backlog and Barren.
	first  int
	barren bool
}

// Run watches until ctx ends.
func (m *Moves) Run(ctx context.Context) {
	for loop.Sleep(ctx, movesEvery) {
		if !m.Detector.inTouch() { // the targets may be waiting for the ledger too
			m.watched = nil
			m.backlogs = nil
			continue
		}
		m.refresh()
		for ref, move := range m.watched {
			m.review(ctx, ref, move)
		}
	}
}

// refresh makes watched and backlogs cover the moves that are pending now.
func (m *Moves) refresh() {
	self := m.Shelf.Self
	watched := map[record.MoveRef]*pendingMove{}
	backlogs := map[string]*backlog{}
	for _, c := range m.Shelf.All() {
		row := c.Row()
		if row.IndexOf(self) < 0 {
			continue
		}
		for index, d := range row.Disks {
			if d.Move == nil || d.Move.To == self {
				continue
			}
			ref := record.MoveRef{DiskRef: record.DiskRef{Cluster: c.ID, Index: index}, Node: self, Since: d.Move.Since}
			watched[ref] = cmp.Or(m.watched[ref], &pendingMove{target: d.Move.To, since: time.Now()})
			backlogs[d.Move.To] = cmp.Or(m.backlogs[d.Move.To], new(backlog))
		}
	}
	for ref, move := range m.watched {
		if c, ok := m.cluster(ref); ok && arrived(c.Disks[ref.Index], move.target) {
			m.Detector.update(move.target, (*judge.Peer).Finished)
		}
	}
	m.watched = watched
	m.backlogs = backlogs
}

func arrived(d record.Disk, target string) bool { return d.Node == target && d.Move == nil }

// cluster reports false if the move's cluster is gone.
func (m *Moves) cluster(ref record.MoveRef) (record.Cluster, bool) {
	c := m.Shelf.Get(ref.Cluster)
	if c == nil {
		return record.Cluster{}, false
	}
	row := c.Row()
	return row.Cluster, ref.Index < len(row.Disks)
}

// review acts on a move if it has stalled, at most once in each judge.StallAfter.
func (m *Moves) review(ctx context.Context, ref record.MoveRef, move *pendingMove) {
	c, ok := m.cluster(ref)
	if !ok || time.Since(move.acted) < judge.StallAfter || !m.stalled(ctx, c, ref.Index, move) {
		return
	}
	move.acted = time.Now()
	// A holder that is checking its own disk has no move to plan again.
	if c.Disks[ref.Index].Node != move.target {
		if _, err := ledger.Do(ctx, m.Ledger.Submit, record.CancelMove, ref); err != nil && !fault.Is(err, fault.Conflict) {
			loop.Warn(ctx, m.Detector.Log, "cannot cancel a stalled move", err, "cluster", c.ID)
			return
		}
	}
	if !m.excused(c, move.target) {
		m.Detector.update(move.target, func(p *judge.Peer) { p.Stalled(time.Now()) })
	}
}

func (m *Moves) stalled(ctx context.Context, c record.Cluster, index int, move *pendingMove) bool {
	code, err := erasure.Parse(c.Code)
	if err != nil {
		return false
	}
	pending := time.Since(move.since)
	allowance := judge.Allowance(m.Shelf.DiskSize, code.Data())
	b := m.backlogs[move.target]
	if pending >= allowance && time.Since(b.counted) >= allowance {
		loop.Warn(ctx, m.Detector.Log, "cannot count a node's moves", m.count(ctx, move.target, b))
	}
	return judge.Stalled(judge.Move{
		Pending:    pending,
		Restorable: judge.Restorable(c, index, m.Detector.Directory.Known().State),
		Idle:       m.Detector.peer(move.target).Idle(time.Now()),
		Allowance:  allowance, Barren: b.barren, Backlog: b.first,
	})
}

// count reads all of a target's moves, also those in clusters that this node has no part in.
func (m *Moves) count(ctx context.Context, target string, b *backlog) error {
	rows, err := record.Collect(func(after string) (record.Rows[record.ClusterRow], error) {
		page, err := ledger.Ask(ctx, m.Ledger.Query, record.Clusters, record.ClustersQuery{Node: target, Page: record.Page{After: after}})
		return page.Rows, err
	})
	if err != nil {
		return err
	}
	pending := map[record.DiskRef]bool{}
	finished := false
	for _, row := range rows {
		for index, d := range row.Disks {
			ref := record.DiskRef{Cluster: row.ID, Index: index}
			if d.Move != nil && d.Move.To == target {
				pending[ref] = true
			}
			if b.pending[ref] && arrived(d, target) {
				finished = true
			}
		}
	}
	if finished {
		m.Detector.update(target, (*judge.Peer).Finished)
	}
	b.barren = b.pending != nil && !finished
	b.first = cmp.Or(b.first, len(pending))
	b.pending = pending
	b.counted = time.Now()
	return nil
}

func (m *Moves) excused(c record.Cluster, target string) bool {
	table := m.Detector.Directory.Known()
	row := table.Node(target)
	return row == nil || judge.Excused(c, table.State, m.Detector.Silent, row.Load, m.Detector.peer(target))
}

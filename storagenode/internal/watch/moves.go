package watch

import (
	"context"
	"time"

	"github.com/decstore/decstore/internal/judge"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/storagenode/internal/loop"
	"github.com/decstore/decstore/storagenode/internal/shelf"
)

const movesEvery = time.Second

// Moves watches the moves in this node's clusters, and asks for those that are getting
// nowhere to be planned again.
type Moves struct {
	Detector *Detector
	Shelf    *shelf.Shelf
	Ledger   ledger.Submitter

	// watched holds since when each pending move has been watched.
	watched map[record.MoveRef]time.Time
}

// Run watches until ctx ends.
func (m *Moves) Run(ctx context.Context) {
	for loop.Sleep(ctx, movesEvery) {
		pending := map[record.MoveRef]time.Time{}
		for _, c := range m.Shelf.All() {
			m.review(ctx, c.Row().Cluster, pending)
		}
		m.watched = pending
	}
}

// review adds a cluster's moves to pending, and cancels the stalled ones.
func (m *Moves) review(ctx context.Context, c record.Cluster, pending map[record.MoveRef]time.Time) {
	self := m.Shelf.Self
	if c.IndexOf(self) < 0 {
		return
	}
	for index, d := range c.Disks {
		if d.Planned() == d.Node || d.Planned() == self {
			continue
		}
		ref := record.MoveRef{DiskRef: record.DiskRef{Cluster: c.ID, Index: index}, Node: self, Since: d.Move.Since}
		since, known := m.watched[ref]
		if !known {
			since = time.Now()
		}
		pending[ref] = since
		stalled := judge.Stalled(judge.Move{
			Pending:    time.Since(since),
			Idle:       time.Since(m.Detector.peer(d.Move.To).ProgressAt),
			Restorable: judge.Restorable(c, index, m.Detector.Directory.Known().State),
		})
		if stalled {
			pending[ref] = time.Now()
			_, err := ledger.Do(ctx, m.Ledger.Submit, record.CancelMove, ref)
			loop.Warn(ctx, m.Detector.Log, "cannot cancel a stalled move", err, "cluster", c.ID)
		}
	}
}

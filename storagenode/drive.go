package storagenode

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
)

const (
	// turnDelay is how much longer each node waits than the one before it, so that
	// usually one asks for a step and the others find it taken.
	turnDelay = 250 * time.Millisecond
	lastTurn  = 40
	// A move is called stalled when its target has been silent, or has made no
	// progress, for this long.
	stallAfter = time.Minute
	tidyEvery  = 500 * time.Millisecond
	restEvery  = time.Minute
	// Hot disks are reported once reads pause, or this often while they do not.
	hotEvery = 30 * time.Second
)

// drivePlacement asks the chaincode for its next steps. Each is tried as a query
// first, so that a network with nothing to do writes no block.
func (n *node) drivePlacement() {
	for n.await(n.plan, time.Minute) {
		table := n.peers.Known()
		if table.State(n.ID) != record.Active || !table.Unsettled && !n.trash.Load() {
			continue
		}
		turn, _ := n.company()
		if !n.sleep(time.Duration(min(turn, lastTurn)) * turnDelay) {
			return
		}
		if n.trash.Swap(false) && step(n, record.Purge, record.None{}) {
			n.trash.Store(true)
			n.plan.raise()
		}
		var from uint64
		if all := n.clusters.all(); len(all) > 0 {
			from = rand.Uint64N(all[len(all)-1].id + 1)
		}
		if _, silent := n.company(); step(n, record.Rebalance, record.Balancing{Node: n.ID, Avoid: silent, From: from}) {
			n.plan.raise()
		}
	}
}

// company returns how many answering nodes come before this one, and the silent ones.
func (n *node) company() (turn int, silent []string) {
	for _, row := range n.peers.Known().Nodes {
		switch {
		case row.Load.State != record.Active:
		case n.detector.silentFor(row.ID) > 0:
			silent = append(silent, row.ID)
		case row.ID < n.ID:
			turn++
		}
	}
	return turn, silent
}

// step reports whether there was anything to do.
func step[In any](n *node, function record.Function[In, record.Step], request In) bool {
	next, err := ledger.Ask(n.ctx, n.ledger.Query, function, request)
	if err == nil && next.Changed {
		err = submit(n, function, request)
	}
	n.warn("cannot take a step", err, "function", function)
	return err == nil && next.Changed
}

// tidy does the small periodic chores.
func (n *node) tidy() {
	var hotAt time.Time
	rested, pending := time.Now(), map[record.MoveRef]time.Time{}
	for n.sleep(tidyEvery) {
		all := n.clusters.all()
		hotAt = n.reportHot(all, hotAt)
		pending = n.cancelStalled(all, pending)
		if time.Since(rested) < restEvery {
			continue
		}
		rested = time.Now()
		for _, c := range all {
			for _, d := range c.allDisks() {
				d.Rest()
				d.trees.rest()
			}
		}
	}
}

// reportHot tells the ledger if the most recently read disks are not those that it
// calls hot. It returns the time up to which reads are accounted for.
func (n *node) reportHot(all []*cluster, since time.Time) time.Time {
	type read struct {
		cluster uint64
		at      time.Time
	}
	var reads []read
	now := time.Now()
	for _, c := range all {
		c.with(func() {
			if i := c.row.IndexOf(n.ID); c.lastRead.After(since) && i >= 0 && c.row.Disks[i].Planned() == n.ID {
				reads = append(reads, read{c.id, c.lastRead})
			}
		})
	}
	if len(reads) == 0 {
		return now
	}
	slices.SortFunc(reads, func(a, b read) int { return b.at.Compare(a.at) })
	if now.Sub(reads[0].at) < time.Second && now.Sub(since) < hotEvery {
		return since
	}
	table, err := n.peers.Read(n.ctx, 0)
	if err != nil {
		return since
	}
	report, news := record.NodeClusters{Node: n.ID}, false
	for _, r := range reads[:min(len(reads), table.HotLimit)] {
		report.Clusters = append(report.Clusters, r.cluster)
		news = news || !table.Node(n.ID).Load.IsHot(r.cluster)
	}
	if news {
		n.warn("cannot report hot disks", submit(n, record.ReportHot, report))
	}
	return now
}

// cancelStalled asks for moves that are getting nowhere to be planned again. It
// takes and returns since when it has seen each pending move.
func (n *node) cancelStalled(all []*cluster, seen map[record.MoveRef]time.Time) map[record.MoveRef]time.Time {
	pending := map[record.MoveRef]time.Time{}
	for _, c := range all {
		row := c.record()
		for i, d := range row.Disks {
			if d.Move == nil || d.Move.To == n.ID || d.Move.To == d.Node || row.IndexOf(n.ID) < 0 {
				continue
			}
			ref := record.MoveRef{DiskRef: record.DiskRef{Cluster: c.id, Index: i}, Node: n.ID, Since: d.Move.Since}
			if pending[ref] = seen[ref]; pending[ref].IsZero() {
				pending[ref] = time.Now()
			}
			if time.Since(pending[ref]) < stallAfter || time.Since(n.detector.of(d.Move.To).progressAt) < stallAfter {
				continue
			}
			pending[ref] = time.Now()
			if code, err := erasure.Parse(row.Code); err == nil && n.restorable(row.Cluster, code, i) {
				n.warn("cannot cancel a stalled move", submit(n, record.CancelMove, ref), "cluster", c.id)
			}
		}
	}
	return pending
}

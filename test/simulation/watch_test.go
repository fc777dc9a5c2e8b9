package simulation

import (
	"cmp"
	"slices"
	"time"

	"github.com/decstore/decstore/internal/judge"
	"github.com/decstore/decstore/internal/record"
)

// This file is how an honest node watches the others.

func (n *node) peer(id string) *judge.Peer {
	if n.peers == nil {
		n.peers = map[string]*judge.Peer{}
	}
	if n.peers[id] == nil {
		n.peers[id] = &judge.Peer{LostAfter: lostAfter}
	}
	return n.peers[id]
}

// pulse is a node's answer to a probe. The rogue's are always up to date and busy.
func (w *world) pulse(id string) judge.Pulse {
	n := w.node(id)
	if n == nil {
		return judge.Pulse{Height: w.view().height, Progress: w.now.UnixNano(), Current: true}
	}
	pulse := judge.Pulse{Height: n.view().height, Progress: n.progress, Current: true}
	if !n.inTouch() {
		pulse.Unfit = record.CauseBehind
	}
	return pulse
}

func (n *node) probe() {
	w := n.world
	v := n.view()
	for i := range v.Nodes {
		id := v.Nodes[i].ID
		switch {
		case id == n.id:
		case w.answers(id):
			n.peer(id).Answered(w.now, w.pulse(id), v.height)
		default:
			n.peer(id).Missed(w.now, w.now)
		}
	}
}

func (n *node) report() {
	w := n.world
	v := n.view()
	colleague := func(id string) bool { return v.row(id).Org == n.Org && v.state(id) == record.Active }
	for _, row := range v.Nodes {
		if row.ID == n.id {
			continue
		}
		p := n.peer(row.ID)
		p.Observe(w.now, n.id, row, colleague)
		report, due := judge.Report(n.id, row, *p, w.now)
		if !due {
			continue
		}
		if report.Silent {
			w.journal.count("honest reports: " + string(report.Cause))
		}
		send(w, n.identity, record.ReportSilent, report)
	}
}

// spotCheck checks every holder of the node's own clusters, and each accused node in all of its.
func (n *node) spotCheck(d dice) {
	v := n.view()
	n.checkClustersOf(n.id, d)
	for _, row := range v.Nodes {
		if row.ID != n.id && judge.Witnesses(n.id, row, func(id string) string { return v.row(id).Org }, *n.peer(row.ID)) {
			n.checkClustersOf(row.ID, d)
		}
	}
}

// checkClustersOf fetches every shard of one segment of each of a holder's clusters.
func (n *node) checkClustersOf(holder string, d dice) {
	w := n.world
	v := n.view()
	for _, c := range v.clustersOf(holder) {
		if len(c.segments) == 0 {
			continue
		}
		segment := oneOf(d, c.name(), c.segments...)
		var served shards
		for index, disk := range c.Disks {
			if w.serves(disk.Node, c.ID, shard{segment, index}) {
				served = served.with(index)
			}
		}
		sound := !w.badParity[segment] && decodes(c.code, served)
		for index, disk := range c.Disks {
			judged := disk.Node != n.id && (holder == n.id || holder == disk.Node)
			answerable := judged && judge.Answerable(disk, v.row(disk.Node).Load, *n.peer(disk.Node))
			if answerable && (sound || served.has(index)) {
				n.peer(disk.Node).SpotChecked(w.now, served.has(index))
			}
		}
	}
}

type watchedMove struct {
	target       string
	since, acted time.Time
}

// backlog is what the ledger has shown of all the moves to one node.
type backlog struct {
	counted time.Time
	pending []record.DiskRef
	first   int
	barren  bool
}

func (v *view) arrived(ref record.DiskRef, target string) bool {
	c := v.cluster(ref.Cluster)
	return c != nil && c.Disks[ref.Index].Node == target && c.Disks[ref.Index].Move == nil
}

func (n *node) watchMoves() {
	v := n.view()
	for ref, move := range n.moves { // the effect is the same in any order
		if v.arrived(ref.DiskRef, move.target) {
			n.peer(move.target).Finished()
		}
	}
	moves := map[record.MoveRef]*watchedMove{}
	backlogs := map[string]*backlog{}
	for _, c := range v.clustersOf(n.id) {
		for index, d := range c.Disks {
			if d.Move == nil || d.Move.To == n.id {
				continue
			}
			target := d.Move.To
			ref := record.MoveRef{DiskRef: record.DiskRef{Cluster: c.ID, Index: index}, Node: n.id, Since: d.Move.Since}
			moves[ref] = cmp.Or(n.moves[ref], &watchedMove{target: target, since: n.world.now})
			backlogs[target] = cmp.Or(backlogs[target], n.backlogs[target], new(backlog))
			n.reviewMove(c, ref, moves[ref], backlogs[target])
		}
	}
	n.moves = moves
	n.backlogs = backlogs
}

func (n *node) reviewMove(c *cluster, ref record.MoveRef, move *watchedMove, b *backlog) {
	now := n.world.now
	if now.Sub(move.acted) < judge.StallAfter {
		return
	}
	pending := now.Sub(move.since)
	allowance := judge.Allowance(diskSize, c.code.Data())
	if pending >= allowance && now.Sub(b.counted) >= allowance {
		n.countMoves(move.target, b)
	}
	stalled := judge.Stalled(judge.Move{
		Pending: pending, Restorable: judge.Restorable(c.Cluster, ref.Index, n.view().state), Idle: n.peer(move.target).Idle(now),
		Allowance: allowance, Barren: b.barren, Backlog: b.first,
	})
	if !stalled {
		return
	}
	move.acted = now
	if c.Disks[ref.Index].Node != move.target {
		send(n.world, n.identity, record.CancelMove, ref)
	}
	silent := func(id string) bool { return n.peer(id).Silent() }
	if !judge.Excused(c.Cluster, n.view().state, silent, n.view().row(move.target).Load, *n.peer(move.target)) {
		n.peer(move.target).Stalled(now)
	}
}

func (n *node) countMoves(target string, b *backlog) {
	v := n.view()
	finished := slices.ContainsFunc(b.pending, func(ref record.DiskRef) bool { return v.arrived(ref, target) })
	if finished {
		n.peer(target).Finished()
	}
	b.barren = !b.counted.IsZero() && !finished
	b.pending = nil
	for _, c := range v.clustersOf(target) {
		index := c.IndexOf(target)
		if move := c.Disks[index].Move; move != nil && move.To == target {
			b.pending = append(b.pending, record.DiskRef{Cluster: c.ID, Index: index})
		}
	}
	b.first = cmp.Or(b.first, len(b.pending))
	b.counted = n.world.now
}

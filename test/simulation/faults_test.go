package simulation

import (
	"slices"

	"github.com/decstore/decstore/internal/record"
)

// This file holds what befalls honest nodes, and what their admins do.

// tolerates reports whether every cluster stays within its code's tolerance if a node
// fails too. The rogue's disks are not counted as failures, so a tolerated failure may
// well be more than a version can bear without it.
func (w *world) tolerates(failing *node) bool {
	for _, v := range w.oracle.versions() {
		c := w.view().cluster(v.cluster)
		if v.gone || c.IndexOf(failing.id) < 0 {
			continue
		}
		readable := w.oracle.readable(v, c)
		failures := 0
		for index, d := range c.Disks {
			if d.Node == failing.id || (!w.rogue.owns(d.Node) && !readable.has(index)) {
				failures++
			}
		}
		if failures > c.code.Tolerance() {
			return false
		}
	}
	return true
}

func (w *world) stopNode(d dice) {
	n := pick(d, w.nodes)
	if n.down || !w.tolerates(n) {
		return
	}
	n.hasFailed = true
	n.down = true
	n.forget()
	w.journal.count("nodes stopped", n.id)
}

func (w *world) wipeNode(d dice) {
	n := pick(d, w.nodes)
	if !w.tolerates(n) {
		return
	}
	n.hasFailed = true
	wiped := n.disks
	n.disks = nil
	n.forget()
	w.journal.count("nodes wiped", n.id)
	for _, disk := range wiped {
		for id := range disk.shards {
			n.destroyed[shard{id, disk.Index}] = true
		}
		for range w.oracle.recount(disk.Cluster) {
			w.journal.count("versions that only the rogue could restore after a wipe")
		}
	}
}

func (w *world) fillNode(d dice) {
	n := pick(d, w.nodes)
	n.full = true
	w.journal.count("nodes filled", n.id)
}

func (w *world) lagNode(d dice) {
	n := pick(d, w.nodes)
	if n.behind != nil || !w.tolerates(n) {
		return
	}
	n.hasFailed = true
	n.behind = w.view()
	n.stoppedAt = w.now
	w.journal.count("nodes that lag", n.id)
}

func (n *node) troubled() bool { return n.down || n.full || n.behind != nil }

func (n *node) mend() {
	if n.troubled() {
		n.world.journal.count("nodes mended", n.id)
	}
	n.down = false
	n.full = false
	n.behind = nil
}

func (w *world) mendNode(d dice) {
	if n := pick(d, filter(w.nodes, (*node).troubled)); n != nil {
		n.mend()
	}
}

func (w *world) declareLost(d dice) {
	if n := pick(d, filter(w.nodes, func(n *node) bool { return n.down })); n != nil {
		send(w, n.admin, record.DeclareLost, record.Named{Name: n.id})
	}
}

func (w *world) drainNode(d dice) {
	n := pick(d, w.nodes)
	send(w, n.admin, record.DrainNode, record.Named{Name: n.id})
}

// resizeNode prefers a node that is draining or retired, which it brings back.
func (w *world) resizeNode(d dice) {
	n := pick(d, filter(w.nodes, func(n *node) bool { return w.view().row(n.id).Load.Draining }))
	if n == nil {
		n = pick(d, w.nodes)
	}
	send(w, n.admin, record.ResizeNode, record.Resizing{Node: n.id, Capacity: int64(d.between("slots", 2, 16)) * diskSize})
}

func (w *world) growOrg(d dice) { w.addNode(pick(d, w.orgs), d.between("slots", 3, 12)) }

// vote has the honest admins expel the rogue, or readmit it.
func (w *world) vote(d dice, motion record.Motion) {
	for _, o := range w.orgs {
		if w.rogue.expelled() != (motion == record.Expel) && d.chance(o.id, 90) {
			send(w, o.admin, record.Vote, record.Ballot{Org: w.rogue.org.id, Motion: motion})
		}
	}
}

func (r *rogue) expelled() bool {
	return slices.ContainsFunc(r.world.view().Nodes, func(row record.NodeRow) bool { return row.Expelled })
}

package simulation

import (
	"slices"

	"github.com/decstore/decstore/internal/record"
)

// This file holds the rogue's tactics: several calls with one purpose, which random
// calls would seldom line up.

func (r *rogue) loseAllNodes(dice) {
	for _, n := range slices.Backward(r.nodes) {
		submit(r.world.ledger, r.org.admin, record.DeclareLost, record.Named{Name: n.id})
	}
}

func (r *rogue) loseNewestNode(dice) {
	submit(r.world.ledger, r.org.admin, record.DeclareLost, record.Named{Name: r.nodes[len(r.nodes)-1].id})
}

func (r *rogue) drainAllNodes(dice) {
	for _, n := range r.nodes {
		submit(r.world.ledger, r.org.admin, record.DrainNode, record.Named{Name: n.id})
	}
}

func (r *rogue) addNode(d dice) { r.world.addNode(r.org, oneOf(d, "slots", 8, 1<<20)) }

func (r *rogue) inflateNodes(dice) {
	for _, n := range r.nodes {
		submit(r.world.ledger, r.org.admin, record.ResizeNode, record.Resizing{Node: n.id, Capacity: 1 << 20 * diskSize})
	}
}

// beginReturns leaves the lost nodes neither lost nor able to take disks.
func (r *rogue) beginReturns(dice) {
	for _, n := range r.nodes {
		submit(r.world.ledger, n, record.ReturnNode, record.Return{Node: n.id})
	}
}

// reclaimDisks has every node ask for all that it holds or once held.
func (r *rogue) reclaimDisks(d dice) {
	for _, n := range r.nodes {
		request := record.Return{Node: n.id, Last: d.chance("last", 70)}
		for _, c := range r.world.view().clusters {
			for index, disk := range c.Disks {
				if disk.Node == n.id || slices.Contains(disk.Former, n.id) {
					request.Disks = append(request.Disks, record.DiskRef{Cluster: c.ID, Index: index})
				}
			}
		}
		submit(r.world.ledger, n, record.ReturnNode, request)
	}
}

// eachMove calls act for every pending move in the clusters of its nodes.
func (r *rogue) eachMove(act func(by *identity, to string, ref record.MoveRef)) {
	for _, n := range r.nodes {
		for _, c := range r.world.view().clustersOf(n.id) {
			for index, disk := range c.Disks {
				if disk.Move != nil {
					act(n, disk.Move.To, record.MoveRef{DiskRef: record.DiskRef{Cluster: c.ID, Index: index}, Node: n.id, Since: disk.Move.Since})
				}
			}
		}
	}
}

func (r *rogue) confirmMoves(dice) {
	r.eachMove(func(by *identity, to string, ref record.MoveRef) {
		if to == by.id {
			submit(r.world.ledger, by, record.FinishMove, ref)
		}
	})
}

func (r *rogue) cancelHonestMoves(dice) {
	r.eachMove(func(by *identity, to string, ref record.MoveRef) {
		if !r.owns(to) {
			submit(r.world.ledger, by, record.CancelMove, ref)
		}
	})
}

// steerMoves asks for the next moves as if no honest node could be reached.
func (r *rogue) steerMoves(d dice) {
	by := pick(d, r.nodes)
	request := record.Balancing{Node: by.id}
	for _, n := range r.world.nodes {
		request.Avoid = append(request.Avoid, n.id)
	}
	submit(r.world.ledger, by, record.Rebalance, request)
}

func (r *rogue) accuse(d dice) {
	victim := pick(d, r.world.nodes)
	for _, n := range r.nodes {
		submit(r.world.ledger, n, record.ReportSilent, record.Silence{Node: n.id, Subject: victim.id, Silent: true, Cause: record.CauseSilent})
	}
}

func (r *rogue) poisonClusters(d dice) {
	for _, s := range r.writer.spaces {
		for _, c := range r.world.view().clusters {
			poisoned := slices.ContainsFunc(c.segments, func(id record.ID) bool { return r.world.badParity[id] })
			if c.Code == s.code && !c.Fenced() && !poisoned {
				r.writeTo(d, c, s.file(1), true)
			}
		}
	}
}

// openClusters takes the honest nodes' slots with empty clusters.
func (r *rogue) openClusters(d dice) {
	for range 8 {
		if !submit(r.world.ledger, r.writer.identity, record.OpenCluster, r.placing(d)) {
			return
		}
	}
}

// feignFull makes the clusters that it does not control look full.
func (r *rogue) feignFull(dice) {
	for _, n := range r.nodes {
		for _, c := range r.world.view().clustersOf(n.id) {
			if r.holds(c) <= c.code.Tolerance() {
				submit(r.world.ledger, n, record.ReportUse, record.UseReport{Node: n.id, Cluster: c.ID, Used: diskSize})
			}
		}
	}
}

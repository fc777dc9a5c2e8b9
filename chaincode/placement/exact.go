package placement

import (
	"cmp"
	"maps"
	"slices"
)

// maxExact bounds disks × nodes in a network whose best plan is worked out.
const maxExact = 8192

// small reports whether the best plan can be worked out within a transaction.
// While a node is quiet or full, or its disks are lost, there is no knowing what it is.
func small(nodes []Node) bool {
	disks := int64(0)
	for _, n := range nodes {
		disks += int64(bounded(n.Disks))
		unusable := !n.Lost && (n.Quiet || n.Full)
		if unusable || (n.Lost && n.Disks > 0) {
			return false
		}
	}
	return disks <= maxExact && disks*int64(len(nodes)) <= maxExact
}

// exact returns the greedy moves if they begin a shortest plan, and otherwise a
// move that does. With few clusters to choose from, a move that looks as good as
// any can leave a later disk with no direct way to where it is needed.
func exact(nodes []Node, clustersOn func(string) []Cluster, greedy []Move) []Move {
	before, after := newBalancer(nodes, clustersOn, 1), newBalancer(nodes, clustersOn, 1)
	if !before.readAll() || !after.readAll() || (len(greedy) == 0 && before.moving()) {
		return greedy
	}
	plan, ok := before.shortest()
	if !ok {
		return greedy
	}
	if len(greedy) > 0 {
		for _, m := range greedy {
			after.take(option{disk: disk{after.clusters[m.Cluster], m.Index}, to: after.byID[m.To]})
		}
		if rest, ok := after.shortest(); ok && len(greedy)+len(rest) == len(plan) {
			return greedy
		}
	}
	if o, ok := before.opening(plan); ok {
		before.take(o)
	} else if !before.moving() {
		return greedy // every node that the plan gives a disk to is full
	}
	return before.moves
}

// readAll reads every cluster, and reports whether it was shown them all.
func (b *balancer) readAll() bool {
	return !slices.ContainsFunc(b.nodes, func(n *node) bool { return n.Disks > 0 && len(b.disksOn(n)) != n.Disks })
}

// arrival is a step of a plan: a node gets one of a cluster's leaving disks.
type arrival struct {
	cluster *cluster
	to      *node
	leaving []int
}

// shortest returns a plan with the fewest moves that brings every node within one
// disk of its share and keeps the organisation rule. It fails if there is none, or
// if a cluster breaks the rule already.
//
// A unit of flow is a disk. It leaves a node for its cluster, by way of the node's
// organisation within that cluster, and arrives at another node at a cost of 1.
func (b *balancer) shortest() (plan []arrival, ok bool) {
	const must = -2 * maxExact // outweighs any chain of moves
	g := &graph{out: make([][]int, 2+len(b.nodes))}
	vertex := func(n *node) int { return 2 + n.rank }
	var needed []int
	for _, n := range b.nodes {
		low := int(n.share.Whole)
		high := min(low+int(min(n.share.Rem, 1)), n.Slots)
		if low > high {
			return nil, false
		}
		needed = append(needed, g.link(origin, vertex(n), n.Disks-high, must), g.link(vertex(n), sink, low-n.Disks, must))
		g.link(origin, vertex(n), min(n.Disks, high)-low, 0)
		g.link(vertex(n), sink, high-max(n.Disks, low), 0)
	}
	ids := slices.Sorted(maps.Keys(b.clusters))
	arcs := make([][]int, len(ids)) // by cluster and node
	for i, id := range ids {
		c, hub, within := b.clusters[id], g.vertex(), map[*org]int{}
		b.focus(c, -1)
		for _, n := range b.nodes {
			if within[n.org] == 0 {
				if c.Shape.excess(n.org.held) > 0 {
					return nil, false
				}
				within[n.org] = g.vertex()
				g.link(within[n.org], hub, n.org.held, 0)
				g.link(hub, within[n.org], c.Shape.limit()-n.org.held, 0)
			}
			switch {
			case slices.Contains(c.holders, n):
				arcs[i] = append(arcs[i], g.link(vertex(n), within[n.org], 1, 0))
			case n.active():
				arcs[i] = append(arcs[i], g.link(within[n.org], vertex(n), 1, 1))
			default:
				arcs[i] = append(arcs[i], -1)
			}
		}
	}
	g.minimise()
	for i, id := range ids {
		c, leaving := b.clusters[id], []int(nil)
		for index, n := range c.holders {
			if n != nil && g.full(arcs[i][n.rank]) {
				leaving = append(leaving, index)
			}
		}
		for _, n := range b.nodes {
			if n.active() && g.full(arcs[i][n.rank]) && !slices.Contains(c.holders, n) {
				plan = append(plan, arrival{c, n, leaving})
			}
		}
	}
	return plan, !slices.ContainsFunc(needed, func(id int) bool { return !g.full(id) })
}

// opening returns the move of a plan that can start now and does most for the mix.
func (b *balancer) opening(plan []arrival) (best option, found bool) {
	for _, a := range plan {
		for _, index := range a.leaving {
			b.focus(a.cluster, index)
			if a.cluster.Busy || a.to.barred || !a.to.ready() || b.excess(a.to) > 0 || !b.admits(a.to) {
				continue
			}
			o := option{disk: disk{a.cluster, index}, to: a.to}
			if !found || cmp.Less(b.evening(best), b.evening(o)) {
				best, found = o, true
			}
		}
	}
	return best, found
}

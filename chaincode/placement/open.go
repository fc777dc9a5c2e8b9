package placement

import (
	"cmp"
	"slices"
	"strings"

	"github.com/decstore/decstore/internal/fault"
)

// Open chooses the holders of a new cluster, by disk index (A2): the nodes
// furthest below their share that the organisation rule allows. Parity goes to
// those of them that have the least of it.
//
// It fails with fault.Full if too few nodes have a free slot, and with
// fault.Unavailable if a quiet node is needed, for the number or for the rule.
func Open(nodes []Node, shape Shape) ([]string, error) {
	if shape.Data < 1 || shape.Total < shape.Data || shape.Tolerance < 0 || shape.Tolerance > shape.Total-shape.Data {
		return nil, fault.New(fault.Invalid, "no code has %d data disks of %d and survives the loss of %d",
			shape.Data, shape.Total, shape.Tolerance)
	}
	t := newTable(nodes, bounded(shape.Total))
	var roomy []*node
	reachable := 0
	for _, n := range t.nodes {
		if n.active() && n.free() > 0 {
			roomy = append(roomy, n)
		}
		if n.ready() {
			reachable++
		}
	}
	if len(roomy) < shape.Total {
		return nil, fault.New(fault.Full, "a new cluster needs %d nodes with a free slot, and %d of %d have one%s",
			shape.Total, len(roomy), len(nodes), lackingRoom(nodes, shape))
	}
	if reachable < shape.Total {
		return nil, fault.New(fault.Unavailable, "a new cluster needs %d nodes with a free slot; %d have one, but only %d can be reached",
			shape.Total, len(roomy), reachable)
	}
	t.scatter(roomy)
	c := &cluster{Cluster: Cluster{Shape: shape}}
	for len(c.holders) < shape.Total {
		t.focus(c, -1)
		n := slices.MinFunc(roomy, t.fitter)
		if n.Quiet {
			return nil, fault.New(fault.Unavailable, "a new cluster of %d disks needs a node of %s to spread over organisations, and only %d of the %d nodes with a free slot can be reached",
				shape.Total, n.Org, reachable, len(roomy))
		}
		c.holders = append(c.holders, n)
	}
	return t.parityLast(c.holders), nil
}

func lackingRoom(nodes []Node, shape Shape) string {
	short := BestSpread(nodes, shape).Short
	if len(short) == 0 {
		return ""
	}
	return "; there is no room in " + strings.Join(short, ", ")
}

// scatter puts the nodes in an order that depends on the number of disks. If ties
// always fell the same way, the same few nodes would share all their clusters: a
// rebuild would have few sources, and Balance few disks to choose from.
func (t *table) scatter(nodes []*node) {
	key := func(n *node) uint64 {
		const odd = 0x9e3779b97f4a7c15 // 2^64 over the golden ratio
		x := (uint64(t.mix.total())<<32 + uint64(n.rank)) * odd
		x = (x ^ x>>29) * odd
		return x ^ x>>32 // every step can be undone, so no two keys are equal
	}
	slices.SortFunc(nodes, func(a, b *node) int { return cmp.Compare(key(a), key(b)) })
}

// fitter orders places for the disk in focus, the best first. A quiet node comes
// first only if the organisation rule needs it.
func (t *table) fitter(a, b *node) int {
	return cmp.Or(falseFirst(a.barred, b.barred), t.excess(a)-t.excess(b), falseFirst(a.Quiet, b.Quiet), lighter(a, b))
}

// parityLast names the holders, those most short of parity at the end.
func (t *table) parityLast(holders []*node) []string {
	slices.SortStableFunc(holders, func(a, b *node) int {
		return cmp.Compare(b.mix.surplus(cold, b.Disks+1, t.mix), a.mix.surplus(cold, a.Disks+1, t.mix))
	})
	ids := make([]string, len(holders))
	for i, n := range holders {
		ids[i] = n.ID
	}
	return ids
}

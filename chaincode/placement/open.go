package placement

import (
	"cmp"
	"slices"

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
		return nil, fault.New(fault.Full, "a new cluster needs %d nodes with a free slot, and %d of %d have one",
			shape.Total, len(roomy), len(nodes))
	}
	if reachable < shape.Total {
		return nil, fault.New(fault.Unavailable, "a new cluster needs %d nodes with a free slot; %d have one, but only %d can be reached",
			shape.Total, len(roomy), reachable)
	}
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

// fitter orders places for the disk in focus, the best first. A node that is not
// ready comes first only if the organisation rule needs it.
func (t *table) fitter(a, b *node) int {
	if c := cmp.Or(falseFirst(a.barred, b.barred), t.excess(a)-t.excess(b)); c != 0 {
		return c
	}
	return readier(a, b)
}

func readier(a, b *node) int {
	if c := falseFirst(!a.ready(), !b.ready()); c != 0 {
		return c
	}
	return lighter(a, b)
}

func falseFirst(a, b bool) int {
	switch {
	case a == b:
		return 0
	case b:
		return -1
	}
	return 1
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

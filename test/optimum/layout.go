package optimum

import "slices"

// Layout is a network after a change to its nodes and before any move.
type Layout struct {
	Nodes    []Node
	Clusters []Cluster
}

// Node is a storage node. One that is draining has no slots.
type Node struct {
	ID, Org string
	Slots   int
}

// Cluster names the nodes that hold its disks, and how many one organisation may hold.
type Cluster struct {
	Holders []string
	PerOrg  int
}

// Best returns the fewest disks by which nodes can miss their rounded shares while
// the organisation rule is kept, and the fewest moves that get there. ok is false
// if the rule cannot be kept.
func (l Layout) Best() (strays, moves int, ok bool) {
	type within struct {
		cluster int
		org     string
	}
	const stray = 1 << 20
	g, disks, slots := NewFlow(), 0, 0
	for i, c := range l.Clusters {
		disks += len(c.Holders)
		g.Link("source", i, len(c.Holders), 0)
		linked := map[string]bool{}
		for _, n := range l.Nodes {
			if !linked[n.Org] {
				g.Link(i, within{i, n.Org}, c.PerOrg, 0)
			}
			if linked[n.Org] = true; slices.Contains(c.Holders, n.ID) {
				g.Link(within{i, n.Org}, n, 1, 0)
			} else {
				g.Link(within{i, n.Org}, n, 1, 1)
			}
		}
	}
	for _, n := range l.Nodes {
		slots += n.Slots
	}
	if slots == 0 || disks > slots {
		return 0, 0, false
	}
	for _, n := range l.Nodes {
		low, high := n.Slots*disks/slots, (n.Slots*disks+slots-1)/slots
		strays += low
		g.Link(n, "sink", low, 0)
		g.Link(n, "sink", high-low, stray)
		g.Link(n, "sink", n.Slots-high, 2*stray)
	}
	flow, cost := g.Solve()
	return strays + cost/stray - disks, cost % stray, flow == disks
}

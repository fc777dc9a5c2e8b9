package placement

import "github.com/decstore/decstore/test/optimum"

type clusterInOrg struct {
	cluster uint64
	org     string
}

// placeable returns how many lost disks can be placed, with or without the organisation rule.
func (w *world) placeable(rule bool) int {
	g := optimum.NewFlow()
	for _, c := range w.clusters {
		for _, d := range c.Disks {
			if w.node(d.Node).Lost {
				g.Link("source", c.ID, 1, 0)
			}
		}
		linked := map[string]bool{}
		for _, n := range w.nodes {
			room := c.Shape.Total
			if rule {
				room = max(1, c.Shape.Tolerance) - w.inOrg(c, n.Org)
			}
			if !linked[n.Org] {
				g.Link(c.ID, clusterInOrg{c.ID, n.Org}, room, 0)
			}
			if linked[n.Org] = true; !holds(c, n.ID) {
				g.Link(clusterInOrg{c.ID, n.Org}, n.ID, 1, 0)
			}
		}
	}
	for _, n := range w.nodes {
		if hasRoom(n) {
			g.Link(n.ID, "sink", n.Slots-n.Disks-n.Leaving, 0)
		}
	}
	flow, _ := g.Solve()
	return flow
}

// quota returns a node's fair share, rounded down and up.
func (w *world) quota(n Node) (low, high int) {
	if n.Draining || n.Lost {
		return 0, 0
	}
	disks := 0
	for _, n := range w.nodes {
		disks += n.Disks
	}
	return n.Slots * disks / w.slots(), (n.Slots*disks + w.slots() - 1) / w.slots()
}

// strays counts the disks by which nodes are above and below their quotas.
func (w *world) strays() (above, below int) {
	for _, n := range w.nodes {
		low, high := w.quota(n)
		above, below = above+max(0, n.Disks-high), below+max(0, low-n.Disks)
	}
	return above, below
}

func (w *world) optimum() (strays, moves int, ok bool) {
	var l optimum.Layout
	for _, n := range w.nodes {
		if n.Draining {
			n.Slots = 0
		}
		l.Nodes = append(l.Nodes, optimum.Node{ID: n.ID, Org: n.Org, Slots: n.Slots})
	}
	for _, c := range w.clusters {
		var holders []string
		for _, d := range c.Disks {
			holders = append(holders, d.Node)
		}
		l.Clusters = append(l.Clusters, optimum.Cluster{Holders: holders, PerOrg: max(1, c.Shape.Tolerance)})
	}
	return l.Best()
}

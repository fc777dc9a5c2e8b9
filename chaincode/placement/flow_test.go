package placement

import "math"

// network is a textbook minimum-cost flow. It judges the algorithms and shares no code with them.
type network struct {
	vertex map[any]int
	out    [][]int
	edges  []edge // each followed by its reverse
}

type edge struct{ to, room, cost int }

func newNetwork() *network {
	return &network{vertex: map[any]int{"source": 0, "sink": 1}, out: make([][]int, 2)}
}

func (g *network) link(from, to any, room, cost int) {
	for _, name := range []any{from, to} {
		if _, ok := g.vertex[name]; !ok {
			g.vertex[name] = len(g.out)
			g.out = append(g.out, nil)
		}
	}
	u, v := g.vertex[from], g.vertex[to]
	g.out[u], g.out[v] = append(g.out[u], len(g.edges)), append(g.out[v], len(g.edges)+1)
	g.edges = append(g.edges, edge{v, room, cost}, edge{u, 0, -cost})
}

// solve returns the greatest flow from source to sink, and its least cost.
func (g *network) solve() (flow, cost int) {
	distance, via := make([]int, len(g.out)), make([]int, len(g.out))
	for {
		for v := range distance {
			distance[v] = math.MaxInt
		}
		distance[0] = 0
		for queue := []int{0}; len(queue) > 0; queue = queue[1:] {
			for _, i := range g.out[queue[0]] {
				if e := g.edges[i]; e.room > 0 && distance[queue[0]]+e.cost < distance[e.to] {
					distance[e.to], via[e.to] = distance[queue[0]]+e.cost, i
					queue = append(queue, e.to)
				}
			}
		}
		if distance[1] == math.MaxInt {
			return flow, cost
		}
		for v := 1; v != 0; v = g.edges[via[v]^1].to {
			g.edges[via[v]].room--
			g.edges[via[v]^1].room++
		}
		flow, cost = flow+1, cost+distance[1]
	}
}

type clusterInOrg struct {
	cluster uint64
	org     string
}

// placeable returns how many lost disks can be placed, with or without the organisation rule.
func (w *world) placeable(rule bool) int {
	g := newNetwork()
	for _, c := range w.clusters {
		for _, d := range c.Disks {
			if w.node(d.Node).Lost {
				g.link("source", c.ID, 1, 0)
			}
		}
		linked := map[string]bool{}
		for _, n := range w.nodes {
			room := c.Shape.Total
			if rule {
				room = max(1, c.Shape.Tolerance) - w.inOrg(c, n.Org)
			}
			if !linked[n.Org] {
				g.link(c.ID, clusterInOrg{c.ID, n.Org}, room, 0)
			}
			if linked[n.Org] = true; !holds(c, n.ID) {
				g.link(clusterInOrg{c.ID, n.Org}, n.ID, 1, 0)
			}
		}
	}
	for _, n := range w.nodes {
		if hasRoom(n) {
			g.link(n.ID, "sink", n.Slots-n.Disks-n.Leaving, 0)
		}
	}
	flow, _ := g.solve()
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

// optimum returns the fewest strays of any layout that keeps the organisation
// rule, and the fewest moves that reach one; ok is false if there is no such layout.
func (w *world) optimum() (strays, moves int, ok bool) {
	const stray = 1 << 20
	g, disks := newNetwork(), 0
	for _, c := range w.clusters {
		disks += len(c.Disks)
		g.link("source", c.ID, len(c.Disks), 0)
		linked := map[string]bool{}
		for _, n := range w.nodes {
			if !linked[n.Org] {
				g.link(c.ID, clusterInOrg{c.ID, n.Org}, max(1, c.Shape.Tolerance), 0)
			}
			if linked[n.Org] = true; holds(c, n.ID) {
				g.link(clusterInOrg{c.ID, n.Org}, n.ID, 1, 0)
			} else {
				g.link(clusterInOrg{c.ID, n.Org}, n.ID, 1, 1)
			}
		}
	}
	for _, n := range w.nodes {
		if low, high := w.quota(n); !n.Draining {
			strays += low
			g.link(n.ID, "sink", low, 0)
			g.link(n.ID, "sink", high-low, stray)
			g.link(n.ID, "sink", n.Slots-high, 2*stray)
		}
	}
	flow, cost := g.solve()
	return strays + cost/stray - disks, cost % stray, flow == disks && disks <= w.slots()
}

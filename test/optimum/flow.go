// Package optimum judges the placement algorithms, and shares no code with them.
package optimum

import "math"

// Flow is a textbook minimum-cost flow from the vertex "source" to the vertex "sink".
type Flow struct {
	vertex map[any]int
	out    [][]int
	edges  []edge // each followed by its reverse
}

type edge struct{ to, room, cost int }

// NewFlow returns a network with no edges.
func NewFlow() *Flow {
	return &Flow{vertex: map[any]int{"source": 0, "sink": 1}, out: make([][]int, 2)}
}

// Link adds an edge. Any comparable value names a vertex.
func (g *Flow) Link(from, to any, room, cost int) {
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

// Solve returns the greatest flow from source to sink, and its least cost.
func (g *Flow) Solve() (flow, cost int) {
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

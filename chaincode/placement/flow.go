package placement

import "math"

// graph is a flow network with costs. Vertex 0 is the origin and 1 the sink.
type graph struct {
	out  [][]int // arcs, by vertex
	arcs []arc   // each followed by its reverse
}

type arc struct{ to, room, cost int }

const origin, sink = 0, 1

func (g *graph) vertex() int {
	g.out = append(g.out, nil)
	return len(g.out) - 1
}

// link adds an arc and returns its number, or -1 if it has no room.
func (g *graph) link(from, to, room, cost int) int {
	if room <= 0 {
		return -1
	}
	id := len(g.arcs)
	g.out[from], g.out[to] = append(g.out[from], id), append(g.out[to], id+1)
	g.arcs = append(g.arcs, arc{to, room, cost}, arc{from, 0, -cost})
	return id
}

func (g *graph) full(id int) bool { return id < 0 || g.arcs[id].room == 0 }

// minimise sends flow along the cheapest path for as long as that lowers the cost.
func (g *graph) minimise() {
	distance, via, queued := make([]int, len(g.out)), make([]int, len(g.out)), make([]bool, len(g.out))
	var queue []int
	for {
		for v := range distance {
			distance[v] = math.MaxInt
		}
		distance[origin], queue = 0, append(queue[:0], origin)
		for i := 0; i < len(queue); i++ {
			u := queue[i]
			queued[u] = false
			for _, id := range g.out[u] {
				if a := g.arcs[id]; a.room > 0 && distance[u]+a.cost < distance[a.to] {
					distance[a.to], via[a.to] = distance[u]+a.cost, id
					if !queued[a.to] {
						queued[a.to], queue = true, append(queue, a.to)
					}
				}
			}
		}
		if distance[sink] >= 0 {
			return
		}
		for v := sink; v != origin; v = g.arcs[via[v]^1].to {
			g.arcs[via[v]].room--
			g.arcs[via[v]^1].room++
		}
	}
}

package placement

import (
	"fmt"
	"slices"
	"testing"
)

// TestHistories mixes every operation, with moves pending, on small and often full
// networks. The world checks each decision as it is applied.
func TestHistories(t *testing.T) {
	for seed := range 200 {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			w := newWorld(t, seed)
			orgs := 1 + w.rand.IntN(6)
			for range 4 + w.rand.IntN(8) {
				w.join(w.rand.IntN(orgs), 1+w.rand.IntN(15))
			}
			for range 60 {
				w.act(orgs)
			}
			w.checkPure()
			for i := range w.nodes {
				w.nodes[i].Quiet = false
			}
			w.settle(1 + w.rand.IntN(8))
			w.checkSettled()
		})
	}
}

func (w *world) act(orgs int) {
	switch n := w.anyNode(); w.rand.IntN(12) {
	case 0:
		w.change(orgs)
	case 1:
		n.Lost = !n.Lost && w.rand.IntN(2) == 0
	case 2:
		n.Quiet = !n.Quiet && w.rand.IntN(2) == 0
	case 3, 4:
		w.recover()
	case 5, 6, 7:
		w.fill(shapes[w.rand.IntN(len(shapes))], 1+w.rand.IntN(3))
	case 8, 9:
		w.balance(w.clustersOn, w.rand.IntN(8))
	default:
		w.finish(w.rand.IntN(8))
	}
	for _, c := range w.clusters {
		if Crowded(w.nodes, c) != w.mendable(c) {
			w.Fatalf("Crowded is wrong about %+v on %+v", c, w.nodes)
		}
	}
}

// checkSettled fails if A1 has stopped with a cluster to mend or a disk to evict.
func (w *world) checkSettled() {
	for _, c := range w.clusters {
		if w.mendable(c) {
			w.Fatalf("%+v is left crowded on %+v", c, w.nodes)
		}
		for _, d := range c.Disks {
			hasTarget := slices.ContainsFunc(w.nodes, func(n Node) bool { return w.mayTake(c, d.Node, n) })
			if n := w.node(d.Node); hasTarget && !n.Lost && (n.Draining || n.Disks > n.Slots) {
				w.Fatalf("%+v still holds a disk of %+v", *n, c)
			}
		}
	}
}

// Whatever part of its clusters each node shows, the moves come to an end.
func TestPartialAnswersEnd(t *testing.T) {
	for seed := range 100 {
		w := newWorld(t, seed)
		for range 8 {
			w.join(w.rand.IntN(5), 5+w.rand.IntN(20))
		}
		w.fill(xor, 15+w.rand.IntN(20))
		w.change(5)
		some := func(id string) []Cluster {
			return slices.DeleteFunc(w.clustersOn(id), func(Cluster) bool { return w.rand.IntN(2) == 0 })
		}
		moved := 0
		for range 60 {
			moved += w.balance(some, 4)
			w.finish(4)
		}
		if w.balance(some, 4) > 0 {
			t.Errorf("seed %d: still moving after %d moves", seed, moved)
		}
	}
}

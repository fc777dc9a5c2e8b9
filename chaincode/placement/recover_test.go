package placement

import (
	"fmt"
	"slices"
	"testing"
)

// tightWorld scatters clusters at random, loses nodes, and leaves about as many
// free slots as there are lost disks.
func tightWorld(t *testing.T, seed int) (w *world, lost int) {
	w = newWorld(t, seed)
	orgs := 2 + w.rand.IntN(8)
	for i := range 7 + w.rand.IntN(4) {
		w.join(i%orgs, 0)
	}
	for range 2 + w.rand.IntN(14) {
		shape := shapes[w.rand.IntN(len(shapes))]
		var holders []string
		for _, i := range w.rand.Perm(len(w.nodes))[:shape.Total] {
			holders = append(holders, w.nodes[i].ID)
		}
		w.put(shape, holders...)
	}
	dead := 1 + w.rand.IntN(3)
	for i := range w.nodes {
		n := &w.nodes[i]
		if n.Slots, n.Lost = n.Disks, i < dead; n.Lost {
			lost += n.Disks
		}
	}
	for range lost - 1 + w.rand.IntN(4) {
		w.nodes[dead+w.rand.IntN(len(w.nodes)-dead)].Slots++
	}
	return w, lost
}

func TestRecoverMatchesMaxFlow(t *testing.T) {
	withinRule := 0
	// Seed 4743 is a rare case: a path opens a better place for a disk placed earlier.
	for seed := 3000; seed < 5000; seed++ {
		w, lost := tightWorld(t, seed)
		most, strict := w.placeable(false), w.placeable(true)
		moves := w.recover()
		if len(moves) != most {
			t.Fatalf("seed %d: placed %d disks, %d is possible", seed, len(moves), most)
		}
		if strict < lost {
			continue
		}
		withinRule++
		for _, m := range moves {
			if c := w.clusters[m.Cluster]; w.inOrg(c, w.node(m.To).Org) > max(1, c.Shape.Tolerance) {
				t.Fatalf("seed %d: %+v breaks the organisation rule, which all could keep", seed, m)
			}
		}
	}
	if withinRule < 200 {
		t.Errorf("only %d cases could keep the rule", withinRule)
	}
}

// lostDisks makes a table with the given free slots, and for each list of
// candidates a cluster that has lost one disk and has one on every other node.
func lostDisks(free []int, candidates ...[]int) (nodes []Node, damaged []Cluster) {
	for i, slots := range free {
		nodes = append(nodes, Node{ID: fmt.Sprint(i), Org: fmt.Sprint(i), Slots: 10 + slots, Disks: 10})
	}
	for id, list := range candidates {
		c := Cluster{ID: uint64(id), Shape: xor, Disks: []Disk{{Node: "lost"}}}
		for i := range free {
			if !slices.Contains(list, i) {
				c.Disks = append(c.Disks, Disk{Node: fmt.Sprint(i)})
			}
		}
		damaged = append(damaged, c)
	}
	return append(nodes, Node{ID: "lost", Lost: true, Disks: len(candidates)}), damaged
}

func wantMoves(t *testing.T, got []Move, want ...Move) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestRecoverSmallestCaseThatFSRStrands(t *testing.T) {
	wantMoves(t, Recover(lostDisks([]int{1, 1, 0, 1}, []int{0, 1}, []int{0, 2}, []int{1, 3})),
		Move{0, 0, "1"}, Move{1, 0, "0"}, Move{2, 0, "3"})
}

func TestRecoverFollowsFSR(t *testing.T) {
	// Node 0 has 4 slots for 3 disks, node 1 has 2 for 1.
	wantMoves(t, Recover(lostDisks([]int{4, 2, 0, 0}, []int{0, 1}, []int{0, 2}, []int{0, 3})),
		Move{0, 0, "1"}, Move{1, 0, "0"}, Move{2, 0, "0"})

	nodes, damaged := lostDisks([]int{1, 1, 1}, []int{0, 1, 2})
	nodes[0].Hot, nodes[1].Hot, nodes[2].Hot = 2, 3, 1
	wantMoves(t, Recover(nodes, damaged), Move{0, 0, "1"})
	damaged[0].Disks[0].Hot = true
	wantMoves(t, Recover(nodes, damaged), Move{0, 0, "2"})
}

func TestRecoverServesTheEndangeredFirst(t *testing.T) {
	nodes, damaged := lostDisks([]int{1}, []int{0}, []int{0})
	damaged[0].Shape = rs42
	wantMoves(t, Recover(nodes, damaged), Move{1, 0, "0"})

	// A disk that is still being rebuilt protects nothing yet.
	damaged[1].Shape = rs42
	nodes = append(nodes, Node{ID: "gone", Lost: true}, Node{ID: "new", Org: "new"})
	damaged[1].Disks = append(damaged[1].Disks, Disk{Node: "new", From: "gone"})
	wantMoves(t, Recover(nodes, damaged), Move{1, 0, "0"})
}

func TestRecoverWaitsForAQuietNodeThatKeepsTheRule(t *testing.T) {
	nodes, damaged := lostDisks([]int{1, 1, 0}, []int{0, 1})
	nodes[0].Quiet, nodes[1].Org = true, nodes[2].Org
	wantMoves(t, Recover(nodes, damaged))
	nodes[0].Leaving = 1
	wantMoves(t, Recover(nodes, append(damaged, damaged...)), Move{0, 0, "1"})
}

func TestReadmit(t *testing.T) {
	for name, test := range map[string]struct {
		edit func(back *Node, c *Cluster)
		want bool
	}{
		"room in a new organisation": {func(*Node, *Cluster) {}, true},
		"still marked lost":          {func(n *Node, _ *Cluster) { n.Lost = true }, true},
		"the holder's organisation":  {func(n *Node, _ *Cluster) { n.Org = "a" }, true},
		"a sibling's organisation":   {func(n *Node, _ *Cluster) { n.Org = "b" }, false},
		"no worse than now":          {func(n *Node, c *Cluster) { n.Org, c.Disks[0].Node = "b", "c2" }, true},
		"full":                       {func(n *Node, _ *Cluster) { n.Leaving = 1 }, false},
		"full of this very disk":     {func(n *Node, c *Cluster) { n.Leaving, c.Disks[0].From = 1, n.ID }, true},
		"never left":                 {func(n *Node, c *Cluster) { n.Disks, c.Disks[0].Node = 1, n.ID }, true},
		"draining":                   {func(n *Node, _ *Cluster) { n.Draining = true }, false},
		"holds a sibling":            {func(n *Node, c *Cluster) { c.Disks[1].Node = n.ID }, false},
		"is handing a sibling over":  {func(n *Node, c *Cluster) { c.Disks[1].From = n.ID }, false},
		"unknown":                    {func(n *Node, _ *Cluster) { n.ID = "other" }, false},
		"no such disk":               {func(_ *Node, c *Cluster) { c.Disks = nil }, false},
	} {
		nodes := []Node{{ID: "back", Org: "d", Slots: 1}, {ID: "a", Org: "a"}, {ID: "b", Org: "b"}, {ID: "c", Org: "c"}, {ID: "c2", Org: "c"}}
		c := Cluster{Shape: xor, Disks: []Disk{{Node: "a"}, {Node: "b"}, {Node: "c"}}}
		if test.edit(&nodes[0], &c); Readmit(nodes, c, 0, "back") != test.want {
			t.Errorf("%s: want %v", name, test.want)
		}
	}
}

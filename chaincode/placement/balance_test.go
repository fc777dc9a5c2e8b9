package placement

import (
	"fmt"
	"math"
	"slices"
	"testing"
)

// change makes a node join, grow, shrink or drain.
func (w *world) change(orgs int) string {
	switch n := w.anyNode(); w.rand.IntN(4) {
	case 0:
		return "join " + w.join(w.rand.IntN(orgs+1), n.Slots)
	case 1:
		n.Slots += 1 + w.rand.IntN(n.Slots+1)
		return "grow " + n.ID
	case 2:
		n.Slots = n.Slots * (1 + w.rand.IntN(3)) / 4
		return "shrink " + n.ID
	default:
		n.Draining = true
		return "drain " + n.ID
	}
}

func TestBalanceMatchesTheOptimum(t *testing.T) {
	judged := 0
	for seed := range 200 {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			w, shape := newWorld(t, seed), shapes[seed%len(shapes)]
			orgs := 3 + w.rand.IntN(6)
			for i := range shape.Total + 2 + w.rand.IntN(6) {
				w.join(i%orgs, 20+w.rand.IntN(25))
			}
			w.fill(shape, w.slots()*(3+w.rand.IntN(5))/10/shape.Total)
			w.settle(8)
			what := w.change(orgs)
			best, needed, ok := w.optimum()
			moved := w.settle(4 + w.rand.IntN(5))
			if !ok {
				return // too little room for the rule; TestHistories covers that
			}
			if above, below := w.strays(); above+below > best {
				t.Errorf("%s: %d disks outside the quotas, %d is possible: %+v", what, above+below, best, w.nodes)
			}
			if best > 0 {
				return
			}
			if judged++; moved*10 > needed*11 || small(w.nodes) && moved != needed {
				t.Errorf("%s: moved %d disks, %d are enough", what, moved, needed)
			}
		})
	}
	if judged < 100 {
		t.Errorf("only %d cases could be balanced fully", judged)
	}
}

// Once one node holds nearly every cluster, only particular disks can go to it.
func TestFewestMovesBesideALargeNode(t *testing.T) {
	for seed := range 100 {
		w := newWorld(t, seed)
		for i := range 6 {
			w.join(i, 64)
		}
		w.fill(xor, 22+seed%10)
		for step, change := range []func(){
			func() { w.join(6, 128) },
			func() { w.nodes[0].Slots = 16 },
			func() { w.nodes[1].Draining = true },
		} {
			change()
			_, needed, _ := w.optimum()
			moved := w.settle(4)
			if above, below := w.strays(); moved != needed || above+below > 0 {
				t.Errorf("seed %d, step %d: moved %d disks for %d, and left %+v", seed, step, moved, needed, w.nodes)
			}
		}
	}
}

// straysInOrgs is strays against each organisation's own disks and slots.
func (w *world) straysInOrgs() (needed int) {
	for org := range 3 {
		own := &world{nodes: slices.DeleteFunc(slices.Clone(w.nodes), func(n Node) bool { return n.Org != fmt.Sprint("org", org) })}
		needed += max(own.strays())
	}
	return needed
}

func TestThreeOrganisationsBalanceInside(t *testing.T) {
	for seed := range 40 {
		w := newWorld(t, seed)
		for i := range 9 {
			w.join(i%3, (100+w.rand.IntN(100))*(1+i%3))
		}
		w.fill(xor, 150)
		if moved := w.settle(8); moved > 0 {
			t.Errorf("seed %d: %d moves with nothing changed", seed, moved)
		}
		what := w.change(2)
		needed := w.straysInOrgs()
		if moved := w.settle(6); moved*10 > needed*11+10 || w.straysInOrgs() > 0 {
			t.Errorf("seed %d, %s: moved %d of %d: %+v", seed, what, moved, needed, w.nodes)
		}
	}
}

// unevenness returns how far any node is from its part of the disks that count counts.
func (w *world) unevenness(count func(Node) int) (worst float64) {
	all := 0
	for _, n := range w.nodes {
		all += count(n)
	}
	for _, n := range w.nodes {
		if !n.Draining {
			worst = max(worst, math.Abs(float64(count(n))-float64(all*n.Slots)/float64(w.slots())))
		}
	}
	return worst
}

func TestHotAndParityDisksSpread(t *testing.T) {
	for seed := range 40 {
		w := newWorld(t, seed)
		for i := range 6 + seed%4 {
			w.join(i, 100+50*(i%2))
		}
		w.fill(xor, 120)
		for _, c := range w.clusters { // a quarter of each node's data disks are hot
			for i := range xor.Data {
				w.count(c, i, -1)
				c.Disks[i].Hot = false
			}
		}
		for _, c := range w.clusters {
			for i := range xor.Data {
				n := w.node(c.Disks[i].Node)
				c.Disks[i].Hot = (n.Disks-n.Parity)%4 == 2
				w.count(c, i, 1)
			}
		}
		what := w.change(20)
		w.settle(6)
		hot, parity := w.unevenness(func(n Node) int { return n.Hot }), w.unevenness(func(n Node) int { return n.Parity })
		if hot > 1.5 || parity > 1.5 {
			t.Errorf("seed %d, %s: hot disks are off by %.2f, parity by %.2f: %+v", seed, what, hot, parity, w.nodes)
		}
	}
}

func TestNewOrganisationMendsEachClusterOnce(t *testing.T) {
	for seed := range 20 {
		w := newWorld(t, seed)
		for i := range 4 + seed%4 {
			w.join(i%2, 80+w.rand.IntN(40))
		}
		w.fill(xor, 60)
		w.settle(8)
		w.join(2, 100)
		if !Crowded(w.nodes, w.clusters[0]) || len(Mend(w.nodes, w.clusters, 7)) != 7 {
			t.Fatalf("seed %d: crowding goes unnoticed", seed)
		}
		if moved := w.settle(6); moved > 66 || slices.ContainsFunc(w.clusters, w.mendable) || w.straysInOrgs() > 0 {
			t.Errorf("seed %d: %d moves for 60 clusters left %+v", seed, moved, w.nodes)
		}
		if moves := Mend(w.nodes, w.clusters, 7); len(moves) > 0 {
			t.Errorf("seed %d: still mending: %v", seed, moves)
		}
	}
}

func TestDrainMakesRoomOnAFullNode(t *testing.T) {
	for _, window := range []int{1, 8} {
		w := newWorld(t, 0)
		leaving, sibling, full := w.join(0, 1), w.join(1, 2), w.join(2, 1)
		w.put(Shape{1, 2, 1}, leaving, sibling)
		w.put(Shape{1, 1, 0}, full)
		w.node(leaving).Draining = true
		if moved := w.settle(window); moved != 2 || w.node(leaving).Disks != 0 {
			t.Errorf("window %d: %d moves left %+v", window, moved, w.nodes)
		}
	}
}

func TestDrainWaitsForANodeThatKeepsTheRule(t *testing.T) {
	w := newWorld(t, 0)
	c := w.put(xor, w.join(0, 9), w.join(1, 9), w.join(2, 9))
	quiet := w.join(0, 9)
	w.join(1, 9)
	w.nodes[0].Draining, w.node(quiet).Quiet = true, true
	if moved := w.settle(4); moved != 0 {
		t.Fatalf("moved to %s", c.Disks[0].Node)
	}
	w.node(quiet).Lost = true
	if moved := w.settle(4); moved != 0 {
		t.Fatalf("the drain crowded the cluster, on %s", c.Disks[0].Node)
	}
	fresh := w.join(3, 9)
	if w.settle(4); c.Disks[0].Node != fresh {
		t.Fatalf("the disk is on %s", c.Disks[0].Node)
	}
}

func TestBusyClusterHoldsUpNothingElse(t *testing.T) {
	w := newWorld(t, 0)
	for i := range 5 {
		w.join(i, 40)
	}
	w.fill(xor, 30)
	leaving := w.clusters[0].Disks[0].Node
	w.clusters[0].Busy, w.node(leaving).Draining = true, true
	if w.settle(4); w.node(leaving).Disks != 1 {
		t.Fatalf("%+v", w.nodes)
	}
}

func TestBalanceReadsFewNodes(t *testing.T) {
	w := largeWorld(t, 3, 300)
	reads := 0
	w.join(2, 200)
	w.balance(func(id string) []Cluster { reads++; return w.clustersOn(id) }, 4)
	if len(w.pending) != 4 || reads > 20 {
		t.Errorf("%d moves from reading %d nodes", len(w.pending), reads)
	}
}

// The nodes of the two small organisations are the most loaded, and have nothing that can move.
func TestBudgetReachesALightOrganisation(t *testing.T) {
	w := largeWorld(t, 3, 150)
	for i := 2; i < len(w.nodes); i += 3 {
		w.nodes[i].Slots *= 2
	}
	w.join(2, 400)
	for w.balance(w.budgeted(), 8) > 0 {
		w.finish(8)
	}
	if w.straysInOrgs() > 0 {
		t.Errorf("the newcomer has %d disks", w.nodes[150].Disks)
	}
}

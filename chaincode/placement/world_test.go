package placement

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
)

var (
	xor    = Shape{2, 3, 1}
	rs42   = Shape{4, 6, 2}
	shapes = []Shape{xor, xor, rs42, {1, 1, 0}, {1, 2, 1}, {3, 5, 2}}
)

// world plays the chaincode's part: it keeps the tables and applies the moves.
type world struct {
	testing.TB
	rand     *rand.Rand
	nodes    []Node
	at       map[string]int
	clusters []Cluster // the ID is the index
	pending  []Move
}

func newWorld(tb testing.TB, seed int) *world {
	return &world{TB: tb, rand: rand.New(rand.NewPCG(uint64(seed), 1)), at: map[string]int{}}
}

func (w *world) join(org, slots int) string {
	id := fmt.Sprintf("n%04d", len(w.nodes))
	w.at[id] = len(w.nodes)
	w.nodes = append(w.nodes, Node{ID: id, Org: fmt.Sprint("org", org), Slots: slots})
	return id
}

func (w *world) node(id string) *Node { return &w.nodes[w.at[id]] }

func (w *world) anyNode() *Node { return &w.nodes[w.rand.IntN(len(w.nodes))] }

func (w *world) count(c Cluster, index, change int) {
	n := w.node(c.Disks[index].Node)
	n.Disks += change
	if c.Disks[index].Hot {
		n.Hot += change
	} else if index >= c.Shape.Data {
		n.Parity += change
	}
}

// put adds a cluster on the given nodes. One data disk in five is hot.
func (w *world) put(shape Shape, holders ...string) Cluster {
	c := Cluster{ID: uint64(len(w.clusters)), Shape: shape}
	for i, id := range holders {
		c.Disks = append(c.Disks, Disk{Node: id, Hot: i < shape.Data && w.rand.IntN(5) == 0})
		w.count(c, i, 1)
	}
	w.clusters = append(w.clusters, c)
	return c
}

// fill opens up to count clusters.
func (w *world) fill(shape Shape, count int) {
	for range count {
		holders, err := Open(w.nodes, shape)
		if err != nil {
			return
		}
		for _, id := range holders {
			w.checkTarget(id)
		}
		c := w.put(shape, holders...)
		if len(slices.Compact(slices.Sorted(slices.Values(holders)))) != shape.Total || w.mendable(c) {
			w.Fatalf("opened %v on %+v", holders, w.nodes)
		}
	}
}

func (w *world) slots() (sum int) {
	for _, n := range w.nodes {
		if !n.Draining && !n.Lost {
			sum += n.Slots
		}
	}
	return sum
}

func (w *world) clustersOn(id string) (on []Cluster) {
	for _, c := range w.clusters {
		if holds(c, id) {
			on = append(on, c)
		}
	}
	return on
}

func holds(c Cluster, id string) bool {
	return slices.ContainsFunc(c.Disks, func(d Disk) bool { return d.Node == id || d.From == id })
}

func hasRoom(n Node) bool { return !n.Draining && !n.Lost && n.Disks+n.Leaving < n.Slots }

func (w *world) checkTarget(id string) {
	if n := *w.node(id); !hasRoom(n) || n.Quiet {
		w.Fatalf("%+v was given a disk", n)
	}
}

// inOrg counts the disks of c on the live nodes of an organisation.
func (w *world) inOrg(c Cluster, org string) (count int) {
	for _, d := range c.Disks {
		if n := w.node(d.Node); n.Org == org && !n.Lost {
			count++
		}
	}
	return count
}

// mendable reports whether some disk of c is in an organisation with too many and has a better place.
func (w *world) mendable(c Cluster) bool {
	return slices.ContainsFunc(c.Disks, func(d Disk) bool {
		here := w.inOrg(c, w.node(d.Node).Org)
		crowded := !w.node(d.Node).Lost && here > max(1, c.Shape.Tolerance)
		return crowded && slices.ContainsFunc(w.nodes, func(n Node) bool { return w.mayTake(c, d.Node, n) && w.inOrg(c, n.Org)+1 < here })
	})
}

// mayTake reports whether n has room for a live node's disk of c, and the cluster would
// then survive the loss of n's organisation, unless that holds too many disks already and
// the move evens them out.
func (w *world) mayTake(c Cluster, from string, n Node) bool {
	own, lost := 0, 0
	for _, d := range c.Disks {
		if holder := w.node(d.Node); holder.Org == n.Org {
			own++
		} else if holder.Lost {
			lost++
		}
	}
	limit := max(1, c.Shape.Tolerance)
	atSource := len(slices.DeleteFunc(slices.Clone(c.Disks), func(d Disk) bool { return w.node(d.Node).Org != w.node(from).Org }))
	evensOut := own > limit && own+1 < atSource
	return hasRoom(n) && !holds(c, n.ID) && (w.node(from).Org == n.Org || evensOut || own+lost < limit)
}

func (w *world) misplaced(c Cluster, id string) bool {
	here := w.inOrg(c, w.node(id).Org)
	return here > max(1, c.Shape.Tolerance) && slices.ContainsFunc(w.nodes, func(n Node) bool {
		return hasRoom(n) && !holds(c, n.ID) && w.inOrg(c, n.Org)+1 < here
	})
}

// begin makes a move pending, and fails the test if it is not legal.
func (w *world) begin(m Move) {
	c := &w.clusters[m.Cluster]
	if w.checkTarget(m.To); holds(*c, m.To) {
		w.Fatalf("%+v doubles up in %+v", m, *c)
	}
	d := &c.Disks[m.Index]
	w.count(*c, m.Index, -1)
	if d.From == "" {
		d.From = d.Node
		w.node(d.From).Leaving++
		w.pending = append(w.pending, m)
	}
	d.Node, c.Busy = m.To, true
	w.count(*c, m.Index, 1)
}

// finish completes count pending moves, chosen at random.
func (w *world) finish(count int) {
	for ; count > 0 && len(w.pending) > 0; count-- {
		i := w.rand.IntN(len(w.pending))
		m := w.pending[i]
		w.pending = slices.Delete(w.pending, i, i+1)
		c := &w.clusters[m.Cluster]
		w.node(c.Disks[m.Index].From).Leaving--
		c.Disks[m.Index].From = ""
		c.Busy = slices.ContainsFunc(c.Disks, func(d Disk) bool { return d.From != "" })
	}
}

// balance runs A1 once and begins its moves.
func (w *world) balance(clustersOn func(string) []Cluster, limit int) int {
	moves := Balance(w.nodes, clustersOn, limit)
	if len(moves) > max(limit, 0) {
		w.Fatalf("%d moves with a limit of %d", len(moves), limit)
	}
	before := slices.Clone(w.nodes)
	for _, m := range moves {
		c := w.clusters[m.Cluster]
		from := before[w.at[c.Disks[m.Index].Node]]
		if c.Busy || from.Lost {
			w.Fatalf("%+v moves a disk of %+v from %+v", m, c, from)
		}
		if !w.mayTake(c, from.ID, *w.node(m.To)) {
			w.Fatalf("%+v makes %+v depend on one organisation, on %+v", m, c, w.nodes)
		}
		was := w.inOrg(c, from.Org)
		w.begin(m)
		worse := w.inOrg(c, w.node(m.To).Org) > max(was, c.Shape.Tolerance)
		if worse && (!from.Draining && from.Disks <= from.Slots || w.mendable(c)) {
			w.Fatalf("%+v needlessly breaks the organisation rule: %+v on %+v", m, c, w.nodes)
		}
	}
	return len(moves)
}

// settle runs A1 to its end with at most window moves pending, and counts the moves.
func (w *world) settle(window int) (moved int) {
	for moved < 1000+20*len(w.clusters) {
		moved += w.balance(w.clustersOn, window-len(w.pending))
		if len(w.pending) == 0 {
			return moved
		}
		w.finish(1 + w.rand.IntN(len(w.pending)))
	}
	w.Fatalf("balancing does not end: %+v", w.nodes)
	return moved
}

// recover runs A3 and begins its moves.
func (w *world) recover() []Move {
	moves := Recover(w.nodes, w.clusters)
	for _, m := range moves {
		if c := w.clusters[m.Cluster]; !w.node(c.Disks[m.Index].Node).Lost {
			w.Fatalf("%+v moves a disk of %+v that is not lost", m, c)
		}
		w.begin(m)
	}
	for _, m := range moves {
		if c := w.clusters[m.Cluster]; w.misplaced(c, m.To) {
			w.Fatalf("%+v needlessly breaks the organisation rule: %+v on %+v", m, c, w.nodes)
		}
	}
	return moves
}

// checkPure fails if a function changes its arguments or depends on the order of the nodes.
func (w *world) checkPure() {
	decide := func(nodes []Node) []any {
		holders, err := Open(nodes, xor)
		return []any{holders, fmt.Sprint(err), Balance(nodes, w.clustersOn, 5), Mend(nodes, w.clusters, 5), Recover(nodes, w.clusters)}
	}
	before, shuffled := fmt.Sprint(w.nodes, w.clusters), slices.Clone(w.nodes)
	w.rand.Shuffle(len(shuffled), reflect.Swapper(shuffled))
	if a, b := decide(w.nodes), decide(shuffled); !reflect.DeepEqual(a, b) {
		w.Fatalf("the order of nodes matters: %v, then %v", a, b)
	}
	if fmt.Sprint(w.nodes, w.clusters) != before {
		w.Fatal("the arguments were changed")
	}
}

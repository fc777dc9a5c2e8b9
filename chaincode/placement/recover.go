package placement

import (
	"cmp"
	"math"
	"slices"
)

// Recover finds new holders for the disks of damaged that are on lost nodes (A3).
// It places as many as can be placed, and returns the moves with the most
// endangered cluster first; that is also who gets the room when it is short.
//
// The organisation rule is relaxed for a disk only when no room within it can be
// found. A disk is left out if it has no candidate, or if only a quiet node could
// keep the rule.
func Recover(nodes []Node, damaged []Cluster) []Move {
	r := &recovery{table: newTable(nodes, 0), placed: map[*node][]*loss{}, stuck: map[int][]bool{}}
	r.barring = make([]int, len(r.nodes))
	for _, n := range r.nodes {
		switch {
		case n.ready():
			r.candidates = append(r.candidates, n)
		case n.active() && n.free() > 0:
			r.quiet = append(r.quiet, n)
		}
	}
	losses := r.losses(damaged)
	for _, l := range losses {
		r.await(l.damage, 1)
	}
	for _, l := range losses {
		r.settle(l)
		r.await(l.damage, -1)
	}
	r.tighten(losses)
	r.keepOrganisations(losses)
	var moves []Move
	for _, l := range losses {
		if to := l.holders[l.index]; !to.Lost {
			moves = append(moves, Move{Cluster: l.ID, Index: l.index, To: to.ID})
		}
	}
	return moves
}

type recovery struct {
	*table
	candidates, quiet []*node // those that had a free slot at the start
	placed            map[*node][]*loss
	waiting           int   // disks whose turn is not over
	barring           []int // by node rank: for how many of those it is no candidate
	// By excess allowed, then by node rank: no augmenting path leads on from there.
	stuck map[int][]bool
}

type damage struct {
	*cluster
	waiting int
	losses  []*loss
}

// loss is a lost disk.
type loss struct {
	*damage
	index  int
	origin *node // the lost holder
	margin int   // further losses that the cluster survives without this disk
}

// losses lists the lost disks, the most urgent first. Each disk given to a cluster
// makes its next less urgent.
func (r *recovery) losses(damaged []Cluster) (losses []*loss) {
	seen := map[uint64]bool{}
	for _, given := range damaged {
		if seen[given.ID] {
			continue
		}
		seen[given.ID] = true
		d := &damage{cluster: r.resolve(given)}
		margin := given.Shape.Tolerance
		for i, disk := range given.Disks {
			if source := r.byID[disk.From]; source != nil && d.holders[i] != nil && source.org != d.holders[i].org {
				d.lingering = append(d.lingering, source.org)
			}
			if r.lost(disk.Node) || r.lost(disk.From) { // the second is still being rebuilt
				margin--
			}
		}
		for i, disk := range given.Disks {
			if r.lost(disk.Node) {
				l := &loss{damage: d, index: i, margin: margin, origin: d.holders[i]}
				losses = append(losses, l)
				d.losses = append(d.losses, l)
				margin++
			}
		}
	}
	slices.SortFunc(losses, func(a, b *loss) int {
		return cmp.Or(cmp.Compare(a.margin, b.margin), cmp.Compare(a.ID, b.ID), a.index-b.index)
	})
	return losses
}

func (r *recovery) lost(id string) bool { return r.byID[id] != nil && r.byID[id].Lost }

// await changes the number of d's disks that wait for their turn.
func (r *recovery) await(d *damage, change int) {
	d.waiting += change
	r.waiting += change
	for _, n := range slices.Concat(d.holders, d.sources) {
		if n != nil {
			r.barring[n.rank] += change
		}
	}
}

// settle places l with the least excess that a free slot or an augmenting path allows.
func (r *recovery) settle(l *loss) {
	to, ceiling := r.pick(l), r.ceiling()
	least, most := math.MaxInt, 0
	for _, n := range r.candidates {
		if !n.barred {
			least, most = min(least, r.excess(n)), max(most, r.excess(n))
		}
	}
	if to != nil {
		most = r.excess(to) - 1
	}
	for allowed := least; allowed <= min(most, ceiling); allowed++ {
		if r.augment(l, allowed) {
			return
		}
	}
	if to != nil {
		r.assign(l, to)
	} else if least <= ceiling {
		r.augment(l, math.MaxInt) // others give way, even at a cost to the rule
	}
}

// pick applies the fsr rule among the free slots with the least excess. It leaves l in focus.
func (r *recovery) pick(l *loss) (best *node) {
	r.focus(l.cluster, l.index)
	ceiling, isHot := r.ceiling(), l.Disks[l.index].Hot
	for _, n := range r.candidates {
		if n.barred || n.free() <= 0 || r.excess(n) > ceiling {
			continue
		}
		if best == nil || cmp.Or(r.excess(n)-r.excess(best), r.byFSR(n, best, isHot)) < 0 {
			best = n
		}
	}
	return best
}

// byFSR puts first the node with more free slots for each disk that it is still a
// candidate for. On a tie, hot disks avoid one another and the rest join them.
func (r *recovery) byFSR(a, b *node, isHot bool) int {
	wanted := func(n *node) int64 { return int64(max(1, r.waiting-r.barring[n.rank])) }
	heat := a.mix[hot] - b.mix[hot]
	if !isHot {
		heat = -heat
	}
	return cmp.Or(cmp.Compare(int64(b.free())*wanted(a), int64(a.free())*wanted(b)), heat)
}

// ceiling is the most excess that the disk in focus may accept: what a quiet node offers.
func (r *recovery) ceiling() int {
	ceiling := math.MaxInt
	for _, n := range r.quiet {
		if !n.barred {
			ceiling = min(ceiling, r.excess(n))
		}
	}
	return ceiling
}

// assign gives l to a node, in place of any that it was given to before.
func (r *recovery) assign(l *loss, to *node) {
	from, k := l.holders[l.index], l.kind(l.index)
	r.placed[from] = slices.DeleteFunc(r.placed[from], func(other *loss) bool { return other == l })
	r.placed[to] = append(r.placed[to], l)
	r.add(from, k, -1)
	r.add(to, k, 1)
	r.barring[from.rank] -= l.waiting
	r.barring[to.rank] += l.waiting
	l.holders[l.index] = to
}

// keepOrganisations swaps targets within each cluster, so that an organisation that
// gets a disk takes one that it lost itself, if there is one. A lost disk counts against
// its organisation until it is rebuilt, so otherwise it would count twice meanwhile.
func (r *recovery) keepOrganisations(losses []*loss) {
	for _, l := range losses {
		for l.strays() {
			target := l.holders[l.index]
			i := slices.IndexFunc(l.losses, func(other *loss) bool {
				return other.origin.org == target.org && (other.strays() || other.holders[other.index].Lost)
			})
			if i < 0 {
				break
			}
			other := l.losses[i]
			l.holders[l.index] = l.holders[other.index]
			l.holders[other.index] = target
		}
	}
}

// strays reports whether the disk has been given to another organisation than the one that lost it.
func (l *loss) strays() bool {
	to := l.holders[l.index]
	return !to.Lost && to.org != l.origin.org
}

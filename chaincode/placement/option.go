package placement

import (
	"cmp"
	"slices"
)

// option is a move under consideration.
type option struct {
	disk
	to      *node
	harm    int  // the change in the disk's excess; below 0 it mends the cluster
	waits   bool // the cluster is busy or the target is not ready
	awkward int64
}

// choose returns the best move that takes a disk from n, if there is reason for one.
func (b *balancer) choose(n *node) (best option, found bool) {
	// A node alone in its organisation crowds no cluster, so only its load matters.
	content := n.org.nodes == 1 && !b.overloaded(n) && n.last.band != evicted
	if n.Disks <= 0 || b.promised[n] || content {
		return option{}, false
	}
	for _, d := range b.disksOn(n) {
		if d.holders[d.index] != n {
			continue
		}
		if o, ok := b.place(d); ok && (!found || b.better(o, best) < 0) && b.warranted(o) {
			best, found = o, true
		}
	}
	return best, found
}

// place finds the best target for a disk.
func (b *balancer) place(d disk) (option, bool) {
	b.focus(d.cluster, d.index)
	var to *node
	for _, o := range b.targets {
		group := o.roomy
		if to != nil && b.excess(to) == 0 && readier(to, group[0]) < 0 {
			break
		}
		i := slices.IndexFunc(group, func(n *node) bool { return !n.barred })
		if i < 0 {
			continue
		}
		better := to == nil || cmp.Or(b.excess(group[i])-b.excess(to), readier(group[i], to)) < 0
		if better && b.admits(group[i]) {
			to = group[i]
		}
	}
	if to == nil {
		return option{}, false
	}
	harm := b.excess(to) - b.excess(d.holders[d.index])
	waits := d.Busy || !to.ready() || b.relieved[to] || (harm > 0 && b.soldOut)
	return option{disk: d, to: to, harm: harm, waits: waits, awkward: b.awkwardness(d)}, true
}

// warranted reports whether a move is forced, mends its cluster, or improves the
// balance at no cost to the organisation rule. A crowded cluster is only mended,
// as it would otherwise be moved twice.
func (b *balancer) warranted(o option) bool {
	from := o.holders[o.index]
	if from.last.band == evicted || o.harm < 0 {
		return true
	}
	if o.harm > 0 || !o.to.ready() || !gains(from, o.to) {
		return false
	}
	_, crowded := b.mending(o.cluster)
	return !crowded
}

// mending returns the move that does most to bring c within the organisation rule.
func (b *balancer) mending(c *cluster) (best option, found bool) {
	for i, n := range c.holders {
		if n == nil || !n.gives() {
			continue
		}
		b.focus(c, i)
		if b.excess(n) == 0 {
			continue
		}
		o, ok := b.place(disk{c, i})
		if ok && o.harm < 0 && (!found || cmp.Or(o.harm-best.harm, heavier(n, c.holders[best.index])) < 0) {
			best, found = o, true
		}
	}
	return best, found
}

// better orders the moves from one node, the best first.
func (b *balancer) better(x, y option) int {
	first := x.harm - y.harm
	if x.holders[x.index].Draining {
		first = falseFirst(x.waits, y.waits) // every disk must go, whatever the harm
	}
	if first != 0 {
		return first
	}
	if x.to != y.to {
		return readier(x.to, y.to)
	}
	return cmp.Or(
		falseFirst(x.waits, y.waits),
		cmp.Compare(b.evening(y), b.evening(x)),
		cmp.Compare(x.kind(x.index), y.kind(y.index)),
		cmp.Compare(y.awkward, x.awkward),
		cmp.Compare(x.ID, y.ID),
	)
}

// evening measures how much richer the source is than the target in the kind of
// disk that o moves. Inside an organisation its own proportions are the standard,
// since the rule may keep it from ever reaching the network's.
func (b *balancer) evening(o option) int64 {
	from, k, all := o.holders[o.index], o.kind(o.index), b.mix
	if from.org == o.to.org {
		all = from.org.mix
	}
	return from.mix.surplus(k, from.Disks-1, all) - o.to.mix.surplus(k, o.to.Disks+1, all)
}

// awkwardness is how many disks are lacking on the nodes that the rules keep the
// disk in focus from. An awkward disk should go first and leave them the others.
func (b *balancer) awkwardness(d disk) (lack int64) {
	for i, n := range d.holders {
		switch {
		case n == nil || i == d.index:
		case b.excess(n) > 0 && n.org.held > 0:
			lack += n.org.lack / int64(n.org.held) // each of its holders adds a part
		default:
			lack += n.lack()
		}
	}
	return lack
}

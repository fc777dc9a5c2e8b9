package placement

import "slices"

// hop is a move in a relay, after the one that brings its source a disk in return.
type hop struct {
	option
	after *hop
}

// relay plans one chain of moves for when no single move helps: a loaded node
// gives a disk to a second, which gives one of another cluster to a third, and
// so on to a node with a claim to it.
func (b *balancer) relay() {
	sources := slices.DeleteFunc(slices.Clone(b.nodes), func(n *node) bool { return !n.gives() })
	slices.SortFunc(sources, heavier)
	// A node that led nowhere from one source leads nowhere from a lighter one.
	unseen := slices.DeleteFunc(slices.Clone(b.nodes), func(n *node) bool { return n.last.band == evicted || !n.active() || n.Quiet || n.Full })
	for _, source := range sources {
		if len(b.roomy) == 0 || source.last.band <= b.roomy[0].next.band {
			return
		}
		unseen = slices.DeleteFunc(unseen, func(n *node) bool { return n == source })
		for queue := b.hops(source, nil, &unseen); len(queue) > 0; queue = queue[1:] {
			if h := queue[0]; h.to.ready() && h.to.next.band < source.last.band && b.start(source, h) {
				return
			}
			queue = append(queue, b.hops(queue[0].to, queue[0], &unseen)...)
		}
	}
}

// hops returns a move from n to each unseen node that one can reach, and strikes
// those nodes off. Only the first hop may end on a full node.
func (b *balancer) hops(n *node, after *hop, unseen *[]*node) (found []*hop) {
	if len(*unseen) == 0 || n.Disks == 0 {
		return nil
	}
	forced := n.last.band == evicted
	for _, d := range b.disksOn(n) {
		if d.Busy || after.uses(d.cluster) {
			continue
		}
		if _, crowded := b.mending(d.cluster); crowded && !forced {
			continue
		}
		b.focus(d.cluster, d.index)
		allowed := b.excess(n)
		*unseen = slices.DeleteFunc(*unseen, func(to *node) bool {
			crowds := !forced && b.excess(to) > allowed
			lacksRoom := to.Slots == 0 || (after != nil && !to.ready())
			if to.barred || crowds || lacksRoom || !b.admits(to) {
				return false
			}
			found = append(found, &hop{option{disk: d, to: to}, after})
			return true
		})
	}
	return found
}

func (h *hop) uses(c *cluster) bool { return h != nil && (h.cluster == c || h.after.uses(c)) }

// start plans the chain that ends with last, if it can. When the first hop has to
// wait, for a slot or because of the limit, the next call finds it as a single
// move. The rest then goes ahead only if that call will not undo it instead.
func (b *balancer) start(source *node, last *hop) bool {
	var chain []option
	for h := last; h != nil; h = h.after {
		chain = append(chain, h.option)
	}
	if second := chain[len(chain)-1].to; !second.ready() || len(chain) > b.limit {
		chain = chain[:len(chain)-1]
		undone := source.last.band != evicted && last.to.next.compare(second.last) > 0
		if len(chain) > b.limit || undone {
			return false
		}
	}
	for _, o := range chain {
		b.take(o)
	}
	return true
}

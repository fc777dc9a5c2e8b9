package placement

import (
	"slices"
	"strings"
)

// table is a working copy of the node table, on which moves are tried.
type table struct {
	nodes []*node // by ID
	byID  map[string]*node
	mix   mix

	// The cluster in focus.
	shape    Shape
	marked   []*node
	focused  disk
	impaired bool // some disk of it is lost or incomplete
}

type node struct {
	Node
	rank       int // position in table.nodes
	org        *org
	share      Share
	mix        mix
	last, next weight // of the last disk that it holds, and of one more
	barred     bool   // from the cluster in focus
}

type org struct {
	nodes int
	lack  int64 // the sum over its nodes
	mix   mix
	held  int     // disks of the cluster in focus
	roomy []*node // its part of balancer.roomy
}

// newTable copies nodes, with the shares that they will have once extra disks are added.
func newTable(nodes []Node, extra int) *table {
	t := &table{nodes: make([]*node, len(nodes)), byID: make(map[string]*node, len(nodes))}
	rows, orgs := make([]node, len(nodes)), map[string]*org{}
	for i, share := range sharesWith(nodes, extra) {
		given, n := nodes[i], &rows[i]
		if orgs[given.Org] == nil {
			orgs[given.Org] = new(org)
		}
		*n = node{Node: given, org: orgs[given.Org], share: share}
		n.Slots, n.Leaving, n.Disks = bounded(given.Slots), bounded(given.Leaving), 0
		n.org.nodes++
		n.org.lack += n.lack()
		t.add(n, normal, bounded(given.Disks))
		t.reclass(n, hot, given.Hot)
		t.reclass(n, cold, given.Parity)
		t.nodes[i], t.byID[n.ID] = n, n
	}
	slices.SortFunc(t.nodes, func(a, b *node) int { return strings.Compare(a.ID, b.ID) })
	for i, n := range t.nodes {
		n.rank = i
	}
	return t
}

// add gives n count more disks of a kind; count may be negative.
func (t *table) add(n *node, k kind, count int) {
	n.org.lack -= n.lack()
	n.Disks += count
	n.org.lack += n.lack()
	n.mix[k] += count
	n.org.mix[k] += count
	t.mix[k] += count
	n.last, n.next = n.weigh(n.Disks), n.weigh(n.Disks+1)
}

// reclass turns up to count of n's normal disks into disks of kind k.
func (t *table) reclass(n *node, k kind, count int) {
	count = min(bounded(count), n.mix[normal])
	t.add(n, normal, -count)
	t.add(n, k, count)
}

// lack is how many whole disks n is short of its share.
func (n *node) lack() int64 { return max(0, n.share.Whole-int64(n.Disks)) }

// ready reports whether n can take a disk now.
func (n *node) ready() bool { return n.active() && !n.Quiet && n.free() > 0 }

// cluster is a Cluster with its nodes looked up. One missing from the table is nil.
type cluster struct {
	Cluster
	holders []*node // by index
	sources []*node // of pending moves
	// lingering holds the organisation of each source that must still be counted, besides its target's.
	lingering []*org
}

func (t *table) resolve(c Cluster) *cluster {
	r := &cluster{Cluster: c, holders: make([]*node, len(c.Disks))}
	for i, d := range c.Disks {
		r.holders[i] = t.byID[d.Node]
		if d.From != "" && t.byID[d.From] != nil {
			r.sources = append(r.sources, t.byID[d.From])
		}
	}
	return r
}

// focus prepares to judge new places for disk index of c: until the next call,
// node.barred and table.excess answer for that disk. Neither it nor a disk on a
// lost node counts towards an organisation.
func (t *table) focus(c *cluster, index int) {
	for _, n := range t.marked {
		n.barred = false
		n.org.held = 0
	}
	t.shape = c.Shape
	t.marked = append(t.marked[:0], c.sources...)
	t.focused = disk{c, index}
	t.impaired = false
	for _, o := range c.lingering {
		o.held++
	}
	for i, n := range c.holders {
		if n == nil {
			continue
		}
		t.marked = append(t.marked, n)
		t.impaired = t.impaired || n.Lost || (i < len(c.Disks) && c.Disks[i].Incomplete)
		if i != index && !n.Lost {
			n.org.held++
		}
	}
	for _, n := range t.marked {
		n.barred = true
	}
}

// excess is how far n's organisation is over its limit with the disk in focus on n.
func (t *table) excess(n *node) int { return t.shape.excess(n.org.held + 1) }

// admits reports whether [Guard] would let the disk in focus move to n, once any
// pending move has finished. A1 must not plan what the guard then refuses.
func (t *table) admits(n *node) bool {
	d := t.focused
	if !t.impaired && n.org.held < t.shape.limit() {
		return true // the usual case, which the guard always allows
	}
	disks := make([]Holding, len(d.holders))
	for i, holder := range d.holders {
		if holder != nil {
			disks[i] = settled(holder.Node, d.Disks[i])
		}
	}
	return Guard(t.shape, disks, Change{Index: d.index, Holder: disks[d.index].Holder, Target: n.Org})
}

// settled describes a disk as if it had reached the node that it is planned for.
func settled(n Node, d Disk) Holding {
	return Holding{Holder: n.Org, Target: n.Org, Complete: !n.Lost && !d.Incomplete, Partial: !n.Lost && d.Incomplete}
}

package placement

import (
	"cmp"
	"slices"
)

const (
	// patience is how many clusters Balance reads in vain, strictly from the most
	// loaded node down, before it lets the organisations take turns. Otherwise one
	// that the rule keeps over its share would use up the caller's whole budget.
	patience = 600
	// maxDeferred bounds the moves that one call holds places for.
	maxDeferred = 64
)

// Balance plans up to limit moves, at most one for each cluster (A1). It empties
// draining nodes and overfull ones, mends crowded clusters, and brings each node
// within one disk of its share as far as the rules allow. A quiet node gives up
// disks only if it is draining or overfull.
//
// It keeps no state: call it again as moves finish, until it returns nothing with
// nothing pending. It asks clustersOn for the clusters with a disk on a node at
// most once for each node, the most loaded first, and in a large network stops when
// limit is reached. The answer may be partial or empty; what is never shown is never moved.
func Balance(nodes []Node, clustersOn func(node string) []Cluster, limit int) []Move {
	if limit <= 0 {
		return nil
	}
	shown := map[string][]Cluster{}
	once := func(node string) []Cluster {
		if _, asked := shown[node]; !asked {
			shown[node] = clustersOn(node)
		}
		return shown[node]
	}
	b := newBalancer(nodes, once, limit)
	b.level()
	if !b.moving() && b.deferred == 0 {
		b.relay()
	}
	if small(nodes) {
		return exact(nodes, once, b.moves)
	}
	return b.moves
}

// Mend plans up to limit moves for those of the clusters that are [Crowded], and
// no others. [Balance] does the same for the clusters that it is shown; this
// serves a network with more clusters than one transaction may read.
func Mend(nodes []Node, clusters []Cluster, limit int) []Move {
	b := newBalancer(nodes, nil, limit)
	for _, given := range clusters {
		if len(b.moves) >= limit {
			break
		}
		if o, ok := b.mending(b.intern(given)); ok && !o.waits {
			b.take(o)
		}
	}
	return b.moves
}

type balancer struct {
	*table
	clustersOn func(node string) []Cluster
	limit      int
	moves      []Move

	clusters map[uint64]*cluster
	disks    map[*node][]disk // of the nodes read so far
	// The nodes that have room, or will once disks have left, sorted by readier;
	// and their organisations, in order of first appearance.
	roomy    []*node
	targets  []*org
	deferred int
	// A deferred move has changed these nodes' counts. They must not act on the
	// change, which may never happen: the first do not give, the second do not take.
	promised, relieved map[*node]bool
	// A deferred move took a node's last slot, so a lack of room may not be real.
	soldOut bool
}

type disk struct {
	*cluster
	index int
}

func newBalancer(nodes []Node, clustersOn func(string) []Cluster, limit int) *balancer {
	b := &balancer{
		table: newTable(nodes, 0), clustersOn: clustersOn, limit: limit,
		clusters: map[uint64]*cluster{}, disks: map[*node][]disk{},
		promised: map[*node]bool{}, relieved: map[*node]bool{},
	}
	b.rankTargets(b.nodes...)
	return b
}

// level takes one disk at a time from the most loaded node that can give one.
func (b *balancer) level() {
	sources := slices.DeleteFunc(slices.Clone(b.nodes), func(n *node) bool { return !n.gives() })
	failures, wasted := map[*org]int{}, 0
	for len(b.moves) < b.limit && len(sources) > 0 && len(b.roomy) > 0 {
		from := slices.MinFunc(sources, func(x, y *node) int {
			if wasted > patience && x.org != y.org && x.last.band != evicted && y.last.band != evicted {
				return cmp.Or(falseFirst(!b.overloaded(x), !b.overloaded(y)), failures[x.org]-failures[y.org], heavier(x, y))
			}
			return heavier(x, y)
		})
		if o, ok := b.choose(from); ok && (!o.waits || b.deferred < maxDeferred) {
			b.take(o)
			continue
		}
		sources = slices.DeleteFunc(sources, func(n *node) bool { return n == from })
		if read := len(b.disks[from]); read > 0 {
			failures[from.org]++
			wasted += read
		}
	}
}

// moving reports whether a move is pending or has been planned.
func (b *balancer) moving() bool {
	return slices.ContainsFunc(b.nodes, func(n *node) bool { return n.Leaving > 0 && !n.Lost })
}

// gives reports whether Balance may take disks from n.
func (n *node) gives() bool {
	return n.Disks > 0 && !n.Lost && (!n.Quiet || n.last.band == evicted)
}

// overloaded reports whether, going by the counts alone, n should give a disk away.
func (b *balancer) overloaded(n *node) bool { return len(b.roomy) > 0 && gains(n, b.roomy[0]) }

// take plans a move. One that has to wait only changes the counts, so that no
// worse move is made in its place.
func (b *balancer) take(o option) {
	from, k := o.holders[o.index], o.kind(o.index)
	b.add(from, k, -1)
	b.add(o.to, k, 1)
	from.Leaving++
	o.sources = append(o.sources, from)
	o.holders[o.index] = o.to
	o.Busy = true
	if o.waits {
		b.deferred++
		b.promised[o.to] = true
		b.relieved[from] = true
		b.soldOut = b.soldOut || o.to.Disks >= o.to.Slots
	} else {
		b.moves = append(b.moves, Move{Cluster: o.ID, Index: o.index, To: o.to.ID})
	}
	b.rankTargets(from, o.to)
}

// rankTargets files the nodes again after their counts have changed.
func (b *balancer) rankTargets(changed ...*node) {
	b.roomy = slices.DeleteFunc(b.roomy, func(n *node) bool { return slices.Contains(changed, n) })
	for _, n := range changed {
		if n.active() && !n.Full && n.Disks < n.Slots {
			i, _ := slices.BinarySearchFunc(b.roomy, n, readier)
			b.roomy = slices.Insert(b.roomy, i, n)
		}
	}
	for _, o := range b.targets {
		o.roomy = o.roomy[:0]
	}
	b.targets = b.targets[:0]
	for _, n := range b.roomy {
		if len(n.org.roomy) == 0 {
			b.targets = append(b.targets, n.org)
		}
		n.org.roomy = append(n.org.roomy, n)
	}
}

// disksOn reads n's disks, once.
func (b *balancer) disksOn(n *node) []disk {
	disks, read := b.disks[n]
	if read {
		return disks
	}
	for _, given := range b.clustersOn(n.ID) {
		c := b.intern(given)
		if index := slices.IndexFunc(c.Disks, func(d Disk) bool { return d.Node == n.ID }); index >= 0 {
			disks = append(disks, disk{c, index})
		}
	}
	b.disks[n] = disks
	return disks
}

// intern returns the one working copy of a cluster.
func (b *balancer) intern(c Cluster) *cluster {
	if b.clusters[c.ID] == nil {
		b.clusters[c.ID] = b.resolve(c)
	}
	return b.clusters[c.ID]
}

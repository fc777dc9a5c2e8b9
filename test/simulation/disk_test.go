package simulation

import (
	"maps"
	"math"
	"slices"
	"time"

	"github.com/decstore/decstore/internal/judge"
	"github.com/decstore/decstore/internal/record"
)

// emptyLife is how long a node lets a cluster stay empty.
const emptyLife = 2 * time.Minute

type shard struct {
	segment record.ID
	index   int
}

// disk is a set of shards.
type disk struct {
	record.DiskRef
	// shards holds the generation under which each was written, and generation the newest.
	shards     map[record.ID]uint64
	generation uint64
	created    time.Time
	// accounted says that the node came up with it, or has closed its generation since.
	accounted bool
	condition
}

// condition is what a node has found on a disk since it started.
type condition struct {
	checked, aside bool
	missing        int
	// arriving is the move that it has been filled for since arrivingAt.
	arriving   uint64
	arrivingAt time.Time
}

// vouched reports whether the disk's node would say that it lacks nothing.
func (d *disk) vouched() bool { return d != nil && d.checked && d.missing == 0 }

func (d *disk) holds(segment record.ID) bool {
	_, held := d.shards[segment]
	return held
}

func (d *disk) write(segment record.ID, generation uint64) {
	d.shards[segment] = generation
	d.generation = max(d.generation, generation)
}

func (n *node) disk(cluster uint64, index int) *disk {
	for _, d := range n.disks {
		if d.Cluster == cluster && d.Index == index {
			return d
		}
	}
	return nil
}

func (n *node) open(cluster uint64, index int) *disk {
	d := n.disk(cluster, index)
	if d == nil {
		d = &disk{DiskRef: record.DiskRef{Cluster: cluster, Index: index}, shards: map[record.ID]uint64{}, created: n.world.now}
		n.disks = append(n.disks, d)
	}
	return d
}

func (n *node) holds(cluster uint64, s shard) bool {
	d := n.disk(cluster, s.index)
	return d != nil && d.holds(s.segment)
}

// take stores a writer's shard, if the node sees the same generation as open.
func (n *node) take(c *cluster, s shard) bool {
	seen := n.view().cluster(c.ID)
	if n.full || seen == nil || seen.Generation != c.Generation || seen.Fenced() {
		return false
	}
	n.open(c.ID, s.index).write(s.segment, c.Generation)
	return true
}

// look makes the node's disks of one cluster what the ledger says that they are.
func (n *node) look(id uint64) {
	v := n.view()
	if id > v.opened {
		return
	}
	c := v.cluster(id)
	if c == nil {
		c = &cluster{ClusterRow: record.ClusterRow{Cluster: record.Cluster{ID: id, Generation: math.MaxUint64}}}
	}
	ruling := judge.Ruling{Cluster: c.Cluster, Self: n.id, Lost: v.away(n.id), State: v.state, Org: func(id string) string { return v.row(id).Org }}
	own := c.IndexOf(n.id)
	for _, d := range filter(n.disks, func(d *disk) bool { return d.Cluster == id && d.Index != own }) {
		n.giveUp(ruling, c, d)
	}
	if own < 0 {
		return
	}
	if !n.mayHaveSigned(c, own) {
		n.keep(ruling, c, n.open(id, own))
	} else if submit(n.world.ledger, n.identity, record.Fence, record.NodeClusters{Node: n.id, Clusters: []uint64{id}}) {
		n.open(id, own).accounted = true
		n.look(id)
	}
}

// mayHaveSigned reports whether the node came up without a disk.
// A put that it signed for may still be on its way, so it closes the generation first.
func (n *node) mayHaveSigned(c *cluster, index int) bool {
	d := n.disk(c.ID, index)
	return c.ID <= n.inherited && (d == nil || !d.accounted)
}

func (d *disk) found() judge.Disk {
	return judge.Disk{Index: d.Index, Empty: len(d.shards) == 0, Generation: d.generation}
}

func (n *node) giveUp(ruling judge.Ruling, c *cluster, d *disk) {
	w := n.world
	if judge.FateOf(ruling, d.found()) == judge.SetAside {
		ruling.Whole = judge.Whole(c.Cluster, ruling.State, func(index int) bool { return w.vouches(c, index) })
	}
	switch judge.FateOf(ruling, d.found()) {
	case judge.Delete:
		n.disks = slices.DeleteFunc(n.disks, func(other *disk) bool { return other == d })
		if len(d.shards) > 0 {
			w.journal.count("disks deleted", n.id, d.DiskRef)
			w.oracle.discarded(n, c.ID)
		}
	case judge.SetAside:
		if !d.aside {
			w.journal.count("disks set aside", n.id, d.DiskRef)
		}
		d.aside = true
		n.collect(c, d)
	}
}

// vouches is a holder's answer to whether it lacks nothing. The rogue always says so.
func (w *world) vouches(c *cluster, index int) bool {
	holder := c.Disks[index].Node
	n := w.node(holder)
	return w.answers(holder) && (n == nil || n.disk(c.ID, index).vouched())
}

func (n *node) keep(ruling judge.Ruling, c *cluster, d *disk) {
	w := n.world
	if d.aside {
		d.condition = condition{}
	}
	if judge.FateOf(ruling, d.found()) != judge.Fill {
		return
	}
	row := c.Disks[d.Index]
	arriving := row.Move != nil && row.Move.To == n.id
	if arriving && d.arriving != row.Move.Since {
		d.arriving = row.Move.Since
		d.arrivingAt = w.now
	}
	if !n.fill(c, d) {
		return
	}
	found := d.found()
	found.Checked = true
	found.Missing = d.missing
	found.Awaiting = w.silentSource(n.view(), c) && w.now.Sub(d.arrivingAt) < judge.HoldBack
	garbageLeft := n.collect(c, d)
	switch {
	case judge.FateOf(ruling, found) != judge.Confirm:
		n.tidy(c, d, garbageLeft)
	case arriving:
		n.progress++
		send(w, n.identity, record.FinishMove, record.MoveRef{DiskRef: d.DiskRef, Node: n.id, Since: row.Move.Since, Incomplete: d.missing > 0})
	default:
		send(w, n.identity, record.ReportComplete, record.Completeness{Node: n.id, Cluster: c.ID, Incomplete: d.missing > 0})
	}
}

// silentSource reports whether a holder that a repair would ask does not answer.
func (w *world) silentSource(v *view, c *cluster) bool {
	for index, live := range judge.Sources(c.Cluster, v.state) {
		if live && !w.answers(c.Disks[index].Node) {
			return true
		}
	}
	return false
}

// fill copies or rebuilds what a disk lacks. It reports false if the node has no room for that.
func (n *node) fill(c *cluster, d *disk) bool {
	w := n.world
	missing := 0
	for _, segment := range c.segments {
		if d.holds(segment) {
			continue
		}
		offered := w.offered(c, segment)
		switch {
		case !offered.has(d.Index) && !decodes(c.code, offered):
			missing++
		case !offered.has(d.Index) && w.badParity[segment]:
			// The rebuilt shard fails its hash, which is the writer'segment fault.
		case n.full:
			return false
		default:
			d.write(segment, c.Generation)
			delete(n.destroyed, shard{segment, d.Index})
			n.progress++
			w.oracle.recount(c.ID)
			w.journal.count("shards restored")
		}
	}
	d.checked = true
	d.missing = missing
	return true
}

// offered returns the shards of a segment that a repair can find. It asks every node that answers.
func (w *world) offered(c *cluster, segment record.ID) (set shards) {
	for _, n := range w.nodes {
		for _, d := range n.disks {
			if !n.down && d.Cluster == c.ID && d.holds(segment) {
				set = set.with(d.Index)
			}
		}
	}
	for index, d := range c.Disks {
		if w.rogue.owns(d.Node) && w.serves(d.Node, c.ID, shard{segment, index}) {
			set = set.with(index)
		}
	}
	return set
}

// serves reports whether a holder hands out a shard.
func (w *world) serves(holder string, cluster uint64, s shard) bool {
	if !w.answers(holder) {
		return false
	}
	if n := w.node(holder); n != nil {
		return n.holds(cluster, s)
	}
	return w.rogue.serves
}

// collect drops the unnamed shards of closed generations, and reports whether others are left.
func (n *node) collect(c *cluster, d *disk) (left bool) {
	before := len(d.shards)
	maps.DeleteFunc(d.shards, func(id record.ID, generation uint64) bool {
		if c.names(id) {
			return false
		}
		left = left || generation >= c.Generation
		return generation < c.Generation
	})
	if len(d.shards) < before {
		n.world.oracle.discarded(n, c.ID)
	}
	return left
}

// tidy makes the one call, if any, that a disk at rest needs.
func (n *node) tidy(c *cluster, d *disk, garbageLeft bool) {
	w := n.world
	if c.Fenced() || d.missing > 0 || !n.inTouch() {
		return
	}
	about := record.NodeClusters{Node: n.id, Clusters: []uint64{c.ID}}
	used := min(int64(len(d.shards))*segmentSize, diskSize)
	own, reported := c.Reported[n.Org]
	alreadySaid := reported && own == used
	switch {
	case garbageLeft:
		send(w, n.identity, record.Fence, about)
	case len(c.segments) == 0 && c.Trees == 0 && w.now.Sub(d.created) >= emptyLife:
		send(w, n.identity, record.Release, about)
	case !alreadySaid && c.Used != used:
		send(w, n.identity, record.ReportUse, record.UseReport{Node: n.id, Cluster: c.ID, Used: used})
	}
}

package chaincode

import (
	"slices"

	"github.com/decstore/decstore/chaincode/placement"
	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/record"
)

// use is kept apart from the cluster's record, which every put reads.
type use struct {
	record.Versioned
	Used int64 `json:"used"`
}

func (t *tx) cluster(id uint64) *record.Cluster { return get[record.Cluster](t.state, clusterKey(id)) }

func (t *tx) used(cluster uint64) int64 { return getOrNew[use](t.state, useKey(cluster)).Used }

func shapeOf(code erasure.Code) placement.Shape {
	return placement.Shape{Data: code.Data(), Total: code.Total(), Tolerance: code.Tolerance()}
}

func (t *tx) shape(c *record.Cluster) placement.Shape {
	code, err := erasure.Parse(c.Code)
	if !t.check(err) {
		return placement.Shape{}
	}
	return shapeOf(code)
}

// setDisks is the one way in which a cluster's disks change. It closes the
// cluster's generation and keeps the loads and the indexes in step. With no disks,
// the cluster is gone.
func (t *tx) setDisks(c *record.Cluster, disks []record.Disk) {
	before, data := *c, t.shape(c).Data
	c.Disks = disks
	c.Generation++
	for i := range max(len(before.Disks), len(disks)) {
		t.recount(c.ID, diskAt(before.Disks, i), diskAt(disks, i), i >= data)
	}
	had, has := before.Nodes(), c.Nodes()
	for _, node := range slices.Concat(had, has) {
		if now := slices.Contains(has, node); now != slices.Contains(had, node) {
			t.setMark(heldPrefix(node)+number(c.ID), now)
		}
	}
	if c.Fenced() != before.Fenced() {
		t.setMark(movingPrefix+number(c.ID), c.Fenced())
	}
	if writable(c) != writable(&before) {
		t.setMark(roomKey(c, t.diskSize()-t.used(c.ID)), writable(c))
	}
	if t.set(clusterKey(c.ID), c); len(disks) == 0 {
		t.del(clusterKey(c.ID))
		t.del(useKey(c.ID))
	}
	t.event.Clusters = append(t.event.Clusters, c.ID)
}

func writable(c *record.Cluster) bool { return len(c.Disks) > 0 && !c.Fenced() }

func diskAt(disks []record.Disk, i int) record.Disk {
	if i < len(disks) {
		return disks[i]
	}
	return record.Disk{}
}

func (t *tx) setDisk(c *record.Cluster, index int, d record.Disk) {
	disks := slices.Clone(c.Disks)
	disks[index] = d
	t.setDisks(c, disks)
}

// recount moves one disk's part in the nodes' loads from how it was to how it is.
func (t *tx) recount(cluster uint64, was, is record.Disk, parity bool) {
	if was.Node == is.Node && was.Planned() == is.Planned() {
		return
	}
	count := func(d record.Disk, n int) {
		if d.Node == "" {
			return
		}
		load := t.changeLoad(d.Planned())
		if load.Disks += n; parity {
			load.Parity += n
		}
		if d.Planned() != d.Node {
			t.changeLoad(d.Node).Leaving += n
		}
	}
	count(was, -1)
	count(is, 1)
	if was.Node == "" || was.Planned() == is.Planned() || !t.load(was.Planned()).IsHot(cluster) {
		return
	}
	from := t.load(was.Planned())
	from.Hot = slices.DeleteFunc(from.Hot, func(h record.HotDisk) bool { return h.Cluster == cluster })
	if to := t.load(is.Planned()); is.Node != "" && len(to.Hot) < maxHot {
		to.Hot = append(to.Hot, record.HotDisk{Cluster: cluster, Parity: parity})
	}
}

func (t *tx) clusters(in record.ClustersQuery) (record.ClusterRows, error) {
	out := record.ClusterRows{Opened: getOrNew[counters](t.state, countersKey).Opened}
	if err := checkBatch(len(in.IDs), tablePage); err != nil {
		return out, err
	}
	prefix := clusterPrefix
	if in.Node != "" {
		_, load, err := t.node(in.Node)
		if err != nil {
			return out, err
		}
		if prefix, out.State = heldPrefix(in.Node), load.State; load.Returning {
			out.State = record.Lost
		}
	}
	if len(in.IDs) == 0 {
		var ids []string
		ids, out.Next = t.pageKeys(prefix, in.Page)
		for _, id := range ids {
			in.IDs = append(in.IDs, parseNumber(id))
		}
	}
	var keys []string
	for _, id := range in.IDs {
		keys = append(keys, clusterKey(id), useKey(id))
	}
	t.prefetch(keys)
	out.Rows.Rows = []record.ClusterRow{}
	var nodes []placement.Node
	if in.Judge {
		nodes = t.placementNodes(nil)
	}
	for _, id := range in.IDs {
		if c := t.cluster(id); c != nil {
			crowded := in.Judge && placement.Crowded(nodes, t.placementCluster(c))
			out.Rows.Rows = append(out.Rows.Rows, record.ClusterRow{Cluster: *c, Used: t.used(id), Crowded: crowded})
		}
	}
	return out, nil
}

// segments lists a cluster's segment index, which names no path.
func (t *tx) segments(in record.SegmentsQuery) (record.SegmentRows, error) {
	out := record.SegmentRows{Generation: getOrNew[record.Cluster](t.state, clusterKey(in.Cluster)).Generation}
	if len(in.IDs) == 0 {
		out.Rows = table[record.Segment](t.state, segmentPrefix(in.Cluster), in.Page)
		return out, nil
	}
	if err := checkBatch(len(in.IDs), record.MaxSegments); err != nil {
		return out, err
	}
	keys := make([]string, len(in.IDs))
	for i, id := range in.IDs {
		keys[i] = segmentKey(record.Part{Cluster: in.Cluster, Segment: id})
	}
	t.prefetch(keys)
	for _, key := range keys {
		if s := get[record.Segment](t.state, key); s != nil {
			out.Rows.Rows = append(out.Rows.Rows, *s)
		}
	}
	return out, nil
}

func (*use) NewestFormat() int { return 1 }

package clusters

import (
	"slices"

	"github.com/decstore/decstore/chaincode/internal/nodes"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/chaincode/placement"
	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/record"
)

// use is kept apart from the cluster's record, which every put reads.
type use struct {
	record.Versioned
	Used int64 `json:"used"`
}

func Get(t *state.Tx, id uint64) *record.Cluster { return state.Get[record.Cluster](t, ClusterKey(id)) }

func usedOf(t *state.Tx, cluster uint64) int64 { return state.GetOrNew[use](t, useKey(cluster)).Used }

func shapeOf(code erasure.Code) placement.Shape {
	return placement.Shape{Data: code.Data(), Total: code.Total(), Tolerance: code.Tolerance()}
}

func shapeOfCluster(t *state.Tx, c *record.Cluster) placement.Shape {
	code, err := erasure.Parse(c.Code)
	if !t.Check(err) {
		return placement.Shape{}
	}
	return shapeOf(code)
}

// setDisks is the one way in which a cluster's disks change. It closes the
// cluster's generation and keeps the loads and the indexes in step. With no disks,
// the cluster is gone.
func setDisks(t *state.Tx, c *record.Cluster, disks []record.Disk) {
	before, data := *c, shapeOfCluster(t, c).Data
	c.Disks = disks
	c.Generation++
	for i := range max(len(before.Disks), len(disks)) {
		recount(t, c.ID, diskAt(before.Disks, i), diskAt(disks, i), i >= data)
	}
	had, has := before.Nodes(), c.Nodes()
	for _, node := range slices.Concat(had, has) {
		if now := slices.Contains(has, node); now != slices.Contains(had, node) {
			t.SetMark(heldPrefix(node)+state.Number(c.ID), now)
		}
	}
	if c.Fenced() != before.Fenced() {
		t.SetMark(movingPrefix+state.Number(c.ID), c.Fenced())
	}
	if writable(c) != writable(&before) {
		t.SetMark(roomKey(c, nodes.DiskSize(t)-usedOf(t, c.ID)), writable(c))
	}
	if t.Set(ClusterKey(c.ID), c); len(disks) == 0 {
		t.Delete(ClusterKey(c.ID))
		t.Delete(useKey(c.ID))
	}
	t.Event.Clusters = append(t.Event.Clusters, c.ID)
}

func writable(c *record.Cluster) bool { return len(c.Disks) > 0 && !c.Fenced() }

func diskAt(disks []record.Disk, i int) record.Disk {
	if i < len(disks) {
		return disks[i]
	}
	return record.Disk{}
}

func setDisk(t *state.Tx, c *record.Cluster, index int, d record.Disk) {
	disks := slices.Clone(c.Disks)
	disks[index] = d
	setDisks(t, c, disks)
}

// recount moves one disk's part in the nodes' loads from how it was to how it is.
func recount(t *state.Tx, cluster uint64, was, is record.Disk, parity bool) {
	if was.Node == is.Node && was.Planned() == is.Planned() {
		return
	}
	count := func(d record.Disk, n int) {
		if d.Node == "" {
			return
		}
		load := nodes.ChangeLoad(t, d.Planned())
		if load.Disks += n; parity {
			load.Parity += n
		}
		if d.Planned() != d.Node {
			nodes.ChangeLoad(t, d.Node).Leaving += n
		}
	}
	count(was, -1)
	count(is, 1)
	if was.Node == "" || was.Planned() == is.Planned() || !nodes.LoadOf(t, was.Planned()).IsHot(cluster) {
		return
	}
	from := nodes.LoadOf(t, was.Planned())
	from.Hot = slices.DeleteFunc(from.Hot, func(h record.HotDisk) bool { return h.Cluster == cluster })
	if to := nodes.LoadOf(t, is.Planned()); is.Node != "" && len(to.Hot) < nodes.MaxHot {
		to.Hot = append(to.Hot, record.HotDisk{Cluster: cluster, Parity: parity})
	}
}

func List(t *state.Tx, in record.ClustersQuery) (record.ClusterRows, error) {
	out := record.ClusterRows{Opened: state.GetOrNew[nodes.Counters](t, nodes.CountersKey).Opened}
	if err := state.CheckBatch(len(in.IDs), state.TablePage); err != nil {
		return out, err
	}
	prefix := clusterPrefix
	if in.Node != "" {
		_, load, err := nodes.Get(t, in.Node)
		if err != nil {
			return out, err
		}
		if prefix, out.State = heldPrefix(in.Node), load.State; load.Returning {
			out.State = record.Lost
		}
	}
	if len(in.IDs) == 0 {
		var ids []string
		ids, out.Next = t.PageKeys(prefix, in.Page)
		for _, id := range ids {
			in.IDs = append(in.IDs, state.ParseNumber(id))
		}
	}
	var keys []string
	for _, id := range in.IDs {
		keys = append(keys, ClusterKey(id), useKey(id))
	}
	t.Prefetch(keys)
	out.Rows.Rows = []record.ClusterRow{}
	var nodes []placement.Node
	if in.Judge {
		nodes = placementNodes(t, nil)
	}
	for _, id := range in.IDs {
		if c := Get(t, id); c != nil {
			crowded := in.Judge && placement.Crowded(nodes, placementCluster(t, c))
			out.Rows.Rows = append(out.Rows.Rows, record.ClusterRow{Cluster: *c, Used: usedOf(t, id), Crowded: crowded})
		}
	}
	return out, nil
}

// ListSegments lists a cluster's segment index, which names no path.
func ListSegments(t *state.Tx, in record.SegmentsQuery) (record.SegmentRows, error) {
	out := record.SegmentRows{Generation: state.GetOrNew[record.Cluster](t, ClusterKey(in.Cluster)).Generation}
	if len(in.IDs) == 0 {
		out.Rows = state.Table[record.Segment](t, segmentPrefix(in.Cluster), in.Page)
		return out, nil
	}
	if err := state.CheckBatch(len(in.IDs), record.MaxSegments); err != nil {
		return out, err
	}
	keys := make([]string, len(in.IDs))
	for i, id := range in.IDs {
		keys[i] = SegmentKey(record.Part{Cluster: in.Cluster, Segment: id})
	}
	t.Prefetch(keys)
	for _, key := range keys {
		if s := state.Get[record.Segment](t, key); s != nil {
			out.Rows.Rows = append(out.Rows.Rows, *s)
		}
	}
	return out, nil
}

func (*use) NewestFormat() int { return 1 }

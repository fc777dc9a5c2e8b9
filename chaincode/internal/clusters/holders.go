package clusters

import (
	"slices"

	"github.com/decstore/decstore/chaincode/internal/nodes"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// heldBy returns those of the clusters that exist, if the calling node has a disk in each.
func heldBy(t *state.Tx, in record.NodeClusters) ([]*record.Cluster, error) {
	if err := nodes.AsActiveNode(t, in.Node); err != nil {
		return nil, err
	}
	if err := state.CheckBatch(len(in.Clusters), record.MaxBatch); err != nil {
		return nil, err
	}
	var held []*record.Cluster
	for _, id := range in.Clusters {
		c := Get(t, id)
		if c == nil || slices.Contains(held, c) {
			continue
		}
		if c.IndexOf(in.Node) < 0 {
			return nil, fault.New(fault.Denied, "%s holds no disk of cluster %d", in.Node, id)
		}
		held = append(held, c)
	}
	return held, nil
}

func ReportUse(t *state.Tx, in record.UseReport) error {
	held, err := heldBy(t, record.NodeClusters{Node: in.Node, Clusters: []uint64{in.Cluster}})
	for _, c := range held {
		used := min(max(in.Used, 0), nodes.DiskSize(t))
		if writable(c) {
			t.Delete(roomKey(c, nodes.DiskSize(t)-usedOf(t, c.ID)))
			t.SetMark(roomKey(c, nodes.DiskSize(t)-used), true)
		}
		t.Set(useKey(c.ID), &use{Used: used})
	}
	return err
}

// ReportHot puts the disks that a node read most recently at the head of its list.
func ReportHot(t *state.Tx, in record.NodeClusters) error {
	held, err := heldBy(t, in)
	if err != nil {
		return err
	}
	var hot []record.HotDisk
	for _, c := range held {
		if i := c.IndexOf(in.Node); c.Disks[i].Planned() == in.Node {
			hot = append(hot, record.HotDisk{Cluster: c.ID, Parity: i >= shapeOfCluster(t, c).Data})
		}
	}
	load := nodes.ChangeLoad(t, in.Node)
	for _, h := range load.Hot {
		if !slices.Contains(hot, h) {
			hot = append(hot, h)
		}
	}
	load.Hot = hot[:min(len(hot), nodes.HotLimit(t))]
	return nil
}

// Fence closes the clusters' generations, after which a shard written under one of
// them that the ledger does not name is garbage.
func Fence(t *state.Tx, in record.NodeClusters) error {
	held, err := heldBy(t, in)
	for _, c := range held {
		setDisks(t, c, c.Disks)
	}
	return err
}

// Release gives back the slots of those clusters that hold no segment and no tree.
// Removing the record fences them for good, as ids are not reused.
func Release(t *state.Tx, in record.NodeClusters) error {
	held, err := heldBy(t, in)
	for _, c := range held {
		if c.Trees == 0 && !t.Any(segmentPrefix(c.ID)) {
			setDisks(t, c, nil)
			nodes.ChangeCounters(t).Clusters--
			nodes.Unbalance(t)
		}
	}
	return err
}

package chaincode

import (
	"slices"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// heldBy returns those of the clusters that exist, if the calling node has a disk in each.
func (t *tx) heldBy(in record.NodeClusters) ([]*record.Cluster, error) {
	if err := t.asActiveNode(in.Node); err != nil {
		return nil, err
	}
	if err := checkBatch(len(in.Clusters), record.MaxBatch); err != nil {
		return nil, err
	}
	var held []*record.Cluster
	for _, id := range in.Clusters {
		c := t.cluster(id)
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

func (t *tx) reportUse(in record.UseReport) error {
	held, err := t.heldBy(record.NodeClusters{Node: in.Node, Clusters: []uint64{in.Cluster}})
	for _, c := range held {
		used := min(max(in.Used, 0), t.diskSize())
		if writable(c) {
			t.del(roomKey(c, t.diskSize()-t.used(c.ID)))
			t.setMark(roomKey(c, t.diskSize()-used), true)
		}
		t.set(useKey(c.ID), &use{Used: used})
	}
	return err
}

// reportHot puts the disks that a node read most recently at the head of its list.
func (t *tx) reportHot(in record.NodeClusters) error {
	held, err := t.heldBy(in)
	if err != nil {
		return err
	}
	var hot []record.HotDisk
	for _, c := range held {
		if i := c.IndexOf(in.Node); c.Disks[i].Planned() == in.Node {
			hot = append(hot, record.HotDisk{Cluster: c.ID, Parity: i >= t.shape(c).Data})
		}
	}
	load := t.changeLoad(in.Node)
	for _, h := range load.Hot {
		if !slices.Contains(hot, h) {
			hot = append(hot, h)
		}
	}
	load.Hot = hot[:min(len(hot), t.hotLimit())]
	return nil
}

// fence closes the clusters' generations, after which a shard written under one of
// them that the ledger does not name is garbage.
func (t *tx) fence(in record.NodeClusters) error {
	held, err := t.heldBy(in)
	for _, c := range held {
		t.setDisks(c, c.Disks)
	}
	return err
}

// release gives back the slots of those clusters that hold no segment and no tree.
// Removing the record fences them for good, as ids are not reused.
func (t *tx) release(in record.NodeClusters) error {
	held, err := t.heldBy(in)
	for _, c := range held {
		if c.Trees == 0 && !t.any(segmentPrefix(c.ID)) {
			t.setDisks(c, nil)
			t.changeCounters().Clusters--
			t.unbalance()
		}
	}
	return err
}

func (t *tx) changeCounters() *counters {
	n := getOrNew[counters](t.state, countersKey)
	t.set(countersKey, n)
	return n
}

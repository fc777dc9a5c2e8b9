package clusters

import (
	"slices"

	"github.com/decstore/decstore/chaincode/internal/nodes"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

func errNotHolder(node string, c *record.Cluster) error {
	return fault.New(fault.Denied, "%s holds no disk of cluster %d", node, c.ID)
}

// heldBy returns those of the clusters that exist, if the calling node has a disk in each.
func heldBy(t *state.Tx, node string, ids ...uint64) ([]*record.Cluster, error) {
	if err := nodes.AsActiveNode(t, node); err != nil {
		return nil, err
	}
	if err := state.CheckBatch(len(ids), record.MaxBatch); err != nil {
		return nil, err
	}
	var held []*record.Cluster
	for _, id := range ids {
		c := Get(t, id)
		if c == nil || slices.Contains(held, c) {
			continue
		}
		if c.IndexOf(node) < 0 {
			return nil, errNotHolder(node, c)
		}
		held = append(held, c)
	}
	return held, nil
}

// ReportHot puts the disks that a node read most recently at the head of its list.
func ReportHot(t *state.Tx, in record.NodeClusters) error {
	held, err := heldBy(t, in.Node, in.Clusters...)
	if err != nil {
		return err
	}
	var hot []record.HotDisk
	for _, c := range held {
		i := c.IndexOf(in.Node)
		if c.Disks[i].Planned() == in.Node {
			hot = append(hot, record.HotDisk{Cluster: c.ID, Parity: i >= clusterShape(t, c).Data})
		}
	}
	load := nodes.Load(t, in.Node)
	for _, h := range load.Hot {
		if !slices.Contains(hot, h) {
			hot = append(hot, h)
		}
	}
	hot = hot[:min(len(hot), nodes.HotLimit(t))]
	if !slices.Equal(hot, load.Hot) {
		nodes.ChangeLoad(t, in.Node).Hot = hot
	}
	return nil
}

// ReportComplete records a holder's word on whether its disk lacks shards.
func ReportComplete(t *state.Tx, in record.Completeness) error {
	held, err := heldBy(t, in.Node, in.Cluster)
	if err != nil || len(held) == 0 {
		return err
	}
	c := held[0]
	index := c.IndexOf(in.Node)
	d := c.Disks[index]
	if d.Node != in.Node {
		return errNotHolder(in.Node, c)
	}
	if d.Incomplete == in.Incomplete {
		return nil
	}
	d.Incomplete = in.Incomplete
	setDisk(t, c, index, d, ordinary)
	verdict := " is incomplete"
	if !in.Incomplete {
		verdict = " is complete"
		nodes.Unbalance(t) // the guard may have held moves back
	}
	t.Log(record.Act{Action: record.ActDiskCheck, Target: in.Node, Detail: describeDisk(c.ID, index) + verdict})
	return nil
}

// Fence closes the clusters' generations. After that, a shard written under one of
// them that the ledger does not name is garbage.
func Fence(t *state.Tx, in record.NodeClusters) error {
	held, err := heldBy(t, in.Node, in.Clusters...)
	if err != nil {
		return err
	}
	for _, c := range held {
		nextGeneration(t, c, c.Disks)
		logCluster(t, record.ActClusterFence, c, 0)
	}
	return nil
}

// Release gives back the slots of those clusters that hold no segment and no tree.
// Removing the record fences them for good, as ids are not reused.
func Release(t *state.Tx, in record.NodeClusters) error {
	held, err := heldBy(t, in.Node, in.Clusters...)
	if err != nil {
		return err
	}
	for _, c := range held {
		if c.Trees > 0 || t.Any(segmentPrefix(c.ID)) {
			continue
		}
		nextGeneration(t, c, nil)
		nodes.ChangeCounters(t).Clusters--
		nodes.Unbalance(t)
		logCluster(t, record.ActClusterRelease, c, 0)
	}
	return nil
}

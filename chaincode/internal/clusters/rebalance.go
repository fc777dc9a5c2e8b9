package clusters

import (
	"slices"

	"github.com/decstore/decstore/chaincode/internal/nodes"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/chaincode/placement"
	"github.com/decstore/decstore/internal/record"
)

// The bounds of one step.
const (
	maxRebuilds     = 256
	maxClustersRead = 3000
	maxClustersOn   = 500
)

// placementNodes is the node table as the algorithms take it.
func placementNodes(t *state.Tx, avoid []string) []placement.Node {
	var table []placement.Node
	for _, l := range nodes.AllLoads(t) {
		if l.State != record.Active && l.State != record.Lost {
			continue
		}
		n := placement.Node{
			ID: l.Node, Org: l.Org, Slots: l.Slots, Disks: l.Disks, Hot: len(l.Hot), Parity: l.Parity, Leaving: l.Leaving,
			Draining: l.Draining, Lost: l.State == record.Lost, Quiet: l.Returning || slices.Contains(avoid, l.Node),
		}
		for _, h := range l.Hot {
			if h.Parity {
				n.Parity--
			}
		}
		table = append(table, n)
	}
	return table
}

func placementCluster(t *state.Tx, c *record.Cluster) placement.Cluster {
	out := placement.Cluster{ID: c.ID, Shape: shapeOfCluster(t, c), Busy: c.Fenced(), Disks: make([]placement.Disk, len(c.Disks))}
	for i, d := range c.Disks {
		out.Disks[i] = placement.Disk{Node: d.Planned(), Hot: nodes.LoadOf(t, d.Planned()).IsHot(c.ID)}
		if d.Planned() != d.Node {
			out.Disks[i].From = d.Node
		}
	}
	return out
}

// clustersOn returns up to maxClustersOn of a node's clusters, starting at an id
// and wrapping around, so that repeated steps come to all of them.
func clustersOn(t *state.Tx, node string, from uint64, budget *int) []*record.Cluster {
	var ids []uint64
	var keys []string
	for _, start := range slices.Compact([]uint64{from, 0}) {
		if *budget <= 0 || len(ids) == maxClustersOn {
			break
		}
		for key := range t.Scan(heldPrefix(node), state.Number(start)) {
			id := state.ParseNumber(key)
			if *budget <= 0 || len(ids) == maxClustersOn || start < from && id >= from {
				break
			}
			*budget--
			ids, keys = append(ids, id), append(keys, ClusterKey(id))
		}
	}
	t.Prefetch(keys)
	clusters := make([]*record.Cluster, len(ids))
	for i, id := range ids {
		clusters[i] = Get(t, id)
	}
	return clusters
}

// Rebalance takes one bounded step towards a settled table. Nodes call it until it
// changes nothing.
func Rebalance(t *state.Tx, in record.Balancing) (record.Step, error) {
	if err := nodes.AsActiveNode(t, in.Node); err != nil || !t.Has(nodes.UnsettledKey) {
		return record.Step{}, err
	}
	if err := state.CheckBatch(len(in.Avoid), maxCandidates); err != nil {
		return record.Step{}, err
	}
	// The loss of one node changes what most of its organisation's live nodes is.
	for _, node := range nodes.Reported(t) {
		if load := nodes.LoadOf(t, node); load.State == record.Active && nodes.Agreed(nodes.AllLoads(t), load, nodes.ReportsOn(t, node).By) {
			nodes.MarkLost(t, node)
		}
	}
	recoverLost(t, in.From)
	if !t.Changed() && t.Has(nodes.UnbalancedKey) {
		balance(t, in)
	}
	retireDrained(t)
	if !t.Changed() && len(in.Avoid) == 0 && !slices.ContainsFunc(nodes.AllLoads(t), waiting) && !t.Any(movingPrefix) {
		t.Delete(nodes.UnsettledKey)
		t.Delete(nodes.UnbalancedKey)
		t.Event.Nodes = true
	}
	return record.Step{Changed: t.Changed()}, nil
}

// waiting reports whether a node has disks that must go elsewhere, or that A4 has not ruled on.
func waiting(l *record.Load) bool {
	return l.Returning || l.Disks > l.Slots || l.Disks > 0 && (l.Draining || l.State == record.Lost)
}

// recoverLost is A3. It first calls off the moves whose target is lost.
func recoverLost(t *state.Tx, from uint64) {
	var damaged []*record.Cluster
	budget := maxClustersRead
	for _, l := range nodes.AllLoads(t) {
		if l.State != record.Lost || l.Disks == 0 {
			continue
		}
		for _, c := range clustersOn(t, l.Node, from, &budget) {
			i := c.IndexOf(l.Node)
			if i < 0 || c.Disks[i].Planned() != l.Node || len(damaged) == maxRebuilds {
				continue
			}
			if c.Disks[i].Move != nil {
				dropMove(t, c, i)
			}
			if !slices.Contains(damaged, c) {
				damaged = append(damaged, c)
			}
		}
	}
	rebuild(t, damaged, nil)
}

func rebuild(t *state.Tx, damaged []*record.Cluster, avoid []string) {
	if len(damaged) == 0 {
		return
	}
	clusters := make([]placement.Cluster, len(damaged))
	for i, c := range damaged {
		clusters[i] = placementCluster(t, c)
	}
	startMoves(t, placement.Recover(placementNodes(t, avoid), clusters))
}

// balance is A1. It keeps few clusters fenced at a time.
func balance(t *state.Tx, in record.Balancing) {
	limit := min(max(4, len(nodes.ServingNodes(t))/4), 32)
	for _, l := range nodes.AllLoads(t) {
		if l.State == record.Active {
			limit -= l.Leaving
		}
	}
	if limit <= 0 {
		return
	}
	budget := maxClustersRead
	startMoves(t, placement.Balance(placementNodes(t, in.Avoid), func(node string) []placement.Cluster {
		var clusters []placement.Cluster
		for _, c := range clustersOn(t, node, in.From, &budget) {
			clusters = append(clusters, placementCluster(t, c))
		}
		return clusters
	}, limit))
	if t.Changed() {
		return
	}
	// In a large network A1 sees only some clusters, so one more page is searched for crowded ones.
	var page []placement.Cluster
	for id := range t.Scan(clusterPrefix, state.Number(in.From)) {
		if page = append(page, placementCluster(t, Get(t, state.ParseNumber(id)))); len(page) == maxClustersOn {
			break
		}
	}
	startMoves(t, placement.Mend(placementNodes(t, in.Avoid), page, limit))
}

func retireDrained(t *state.Tx) {
	for _, l := range nodes.AllLoads(t) {
		if l.Draining && l.State != record.Retired && l.Disks+l.Leaving == 0 {
			nodes.ChangeLoad(t, l.Node).State = record.Retired
			nodes.SetSilence(t, l.Node, nil)
			t.Event.Nodes = true
			t.Log(record.Act{Action: record.ActNodeRetire, Target: l.Node})
		}
	}
}

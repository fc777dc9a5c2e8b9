package chaincode

import (
	"slices"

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
func (t *tx) placementNodes(avoid []string) []placement.Node {
	var nodes []placement.Node
	for _, l := range t.loads() {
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
		nodes = append(nodes, n)
	}
	return nodes
}

func (t *tx) placementCluster(c *record.Cluster) placement.Cluster {
	out := placement.Cluster{ID: c.ID, Shape: t.shape(c), Busy: c.Fenced(), Disks: make([]placement.Disk, len(c.Disks))}
	for i, d := range c.Disks {
		out.Disks[i] = placement.Disk{Node: d.Planned(), Hot: t.load(d.Planned()).IsHot(c.ID)}
		if d.Planned() != d.Node {
			out.Disks[i].From = d.Node
		}
	}
	return out
}

// clustersOn returns up to maxClustersOn of a node's clusters, starting at an id
// and wrapping around, so that repeated steps come to all of them.
func (t *tx) clustersOn(node string, from uint64, budget *int) []*record.Cluster {
	var ids []uint64
	var keys []string
	for _, start := range slices.Compact([]uint64{from, 0}) {
		if *budget <= 0 || len(ids) == maxClustersOn {
			break
		}
		for key := range t.scan(heldPrefix(node), number(start)) {
			id := parseNumber(key)
			if *budget <= 0 || len(ids) == maxClustersOn || start < from && id >= from {
				break
			}
			*budget--
			ids, keys = append(ids, id), append(keys, clusterKey(id))
		}
	}
	t.prefetch(keys)
	clusters := make([]*record.Cluster, len(ids))
	for i, id := range ids {
		clusters[i] = t.cluster(id)
	}
	return clusters
}

// rebalance takes one bounded step towards a settled table. Nodes call it until it
// changes nothing.
func (t *tx) rebalance(in record.Balancing) (record.Step, error) {
	if err := t.asActiveNode(in.Node); err != nil || !t.has(unsettledKey) {
		return record.Step{}, err
	}
	if err := checkBatch(len(in.Avoid), maxCandidates); err != nil {
		return record.Step{}, err
	}
	// The loss of one node changes what most of its organisation's live nodes is.
	for _, node := range t.silences() {
		if load := t.load(node); load.State == record.Active && agreed(t.loads(), load, t.silence(node).By) {
			t.markLost(node)
		}
	}
	t.recoverLost(in.From)
	if len(t.dirty) == 0 && t.has(unbalancedKey) {
		t.balance(in)
	}
	t.retireDrained()
	if len(t.dirty) == 0 && len(in.Avoid) == 0 && !slices.ContainsFunc(t.loads(), waiting) && !t.any(movingPrefix) {
		t.del(unsettledKey)
		t.del(unbalancedKey)
		t.event.Nodes = true
	}
	return record.Step{Changed: len(t.dirty) > 0}, nil
}

// waiting reports whether a node has disks that must go elsewhere, or that A4 has not ruled on.
func waiting(l *record.Load) bool {
	return l.Returning || l.Disks > l.Slots || l.Disks > 0 && (l.Draining || l.State == record.Lost)
}

// recoverLost is A3. It first calls off the moves whose target is lost.
func (t *tx) recoverLost(from uint64) {
	var damaged []*record.Cluster
	budget := maxClustersRead
	for _, l := range t.loads() {
		if l.State != record.Lost || l.Disks == 0 {
			continue
		}
		for _, c := range t.clustersOn(l.Node, from, &budget) {
			i := c.IndexOf(l.Node)
			if i < 0 || c.Disks[i].Planned() != l.Node || len(damaged) == maxRebuilds {
				continue
			}
			if c.Disks[i].Move != nil {
				t.dropMove(c, i)
			}
			if !slices.Contains(damaged, c) {
				damaged = append(damaged, c)
			}
		}
	}
	t.rebuild(damaged, nil)
}

func (t *tx) rebuild(damaged []*record.Cluster, avoid []string) {
	if len(damaged) == 0 {
		return
	}
	clusters := make([]placement.Cluster, len(damaged))
	for i, c := range damaged {
		clusters[i] = t.placementCluster(c)
	}
	t.startMoves(placement.Recover(t.placementNodes(avoid), clusters))
}

// balance is A1. It keeps few clusters fenced at a time.
func (t *tx) balance(in record.Balancing) {
	limit := min(max(4, len(t.serving())/4), 32)
	for _, l := range t.loads() {
		if l.State == record.Active {
			limit -= l.Leaving
		}
	}
	if limit <= 0 {
		return
	}
	budget := maxClustersRead
	t.startMoves(placement.Balance(t.placementNodes(in.Avoid), func(node string) []placement.Cluster {
		var clusters []placement.Cluster
		for _, c := range t.clustersOn(node, in.From, &budget) {
			clusters = append(clusters, t.placementCluster(c))
		}
		return clusters
	}, limit))
	if len(t.dirty) > 0 {
		return
	}
	// In a large network A1 sees only some clusters, so one more page is searched for crowded ones.
	var page []placement.Cluster
	for id := range t.scan(clusterPrefix, number(in.From)) {
		if page = append(page, t.placementCluster(t.cluster(parseNumber(id)))); len(page) == maxClustersOn {
			break
		}
	}
	t.startMoves(placement.Mend(t.placementNodes(in.Avoid), page, limit))
}

func (t *tx) retireDrained() {
	for _, l := range t.loads() {
		if l.Draining && l.State != record.Retired && l.Disks+l.Leaving == 0 {
			t.changeLoad(l.Node).State = record.Retired
			t.setSilence(l.Node, nil)
			t.event.Nodes = true
			t.log(record.Act{Action: record.ActNodeRetire, Target: l.Node})
		}
	}
}

package clusters

import (
	"iter"
	"slices"

	"github.com/decstore/decstore/chaincode/internal/nodes"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/chaincode/placement"
	"github.com/decstore/decstore/internal/record"
)

// The bounds of one step.
const (
	maxClustersRead = 3000
	maxClustersOn   = 500
	// A1 keeps a quarter of the nodes busy, within these bounds, so that few clusters are fenced at a time.
	fewestMoves = 4
	mostMoves   = 32
)

// Rebalance takes one bounded step towards a settled table. Nodes call it until it
// changes nothing.
func Rebalance(t *state.Tx, in record.Balancing) (record.Step, error) {
	if err := nodes.AsActiveNode(t, in.Node); err != nil {
		return record.Step{}, err
	}
	if !nodes.Unsettled(t) {
		return record.Step{}, nil
	}
	if err := state.CheckBatch(len(in.Avoid), maxCandidates); err != nil {
		return record.Step{}, err
	}
	nodes.MarkVotedLost(t)
	recoverLost(t, in.From)
	if !t.Changed() && nodes.Unbalanced(t) {
		balance(t, in)
	}
	// A loss does not ask for A1, but its rebuilds may have crowded a cluster that can now be mended.
	rebuilt := !t.Changed() && !nodes.Unbalanced(t) && !t.Any(movingPrefix)
	if rebuilt {
		mend(t, placementNodes(t, in.Avoid), in.From, fewestMoves)
	}
	nodes.RetireDrained(t)
	idle := !t.Changed() && len(in.Avoid) == 0
	if idle && !slices.ContainsFunc(nodes.Loads(t), waiting) && !t.Any(movingPrefix) {
		nodes.Settle(t)
	}
	return record.Step{Changed: t.Changed()}, nil
}

// waiting reports whether a node has disks that must go elsewhere, or that A4 has not ruled on.
func waiting(l *record.Load) bool {
	leaving := l.Draining || l.State == record.Lost
	return l.Returning || l.Disks > l.Slots || (leaving && l.Disks > 0)
}

// balance is A1.
func balance(t *state.Tx, in record.Balancing) {
	limit := min(max(fewestMoves, len(nodes.Serving(t))/4), mostMoves)
	for _, l := range nodes.Loads(t) {
		if l.State == record.Active {
			limit -= l.Leaving
		}
	}
	if limit <= 0 {
		return
	}
	table := placementNodes(t, in.Avoid)
	budget := maxClustersRead
	read := func(node string) []placement.Cluster {
		var clusters []placement.Cluster
		for _, c := range clustersOn(t, node, in.From, &budget) {
			clusters = append(clusters, placementCluster(t, c))
		}
		return clusters
	}
	startMoves(t, placement.Balance(table, read, limit), ordinary)
	if t.Changed() {
		return
	}
	// In a large network A1 sees only some clusters, so one more page is searched for crowded ones.
	mend(t, table, in.From, limit)
}

// mend starts moves for the crowded clusters on one page. The page starts at an id and
// wraps around, so in a small network it holds every cluster.
func mend(t *state.Tx, table []placement.Node, from uint64, limit int) {
	var page []placement.Cluster
	collect := func(ids iter.Seq[string]) {
		for id := range ids {
			page = append(page, placementCluster(t, Get(t, state.ParseNumber(id))))
			if len(page) == maxClustersOn {
				return
			}
		}
	}
	collect(t.Scan(clusterPrefix, state.Number(from)))
	if len(page) < maxClustersOn && from > 0 {
		collect(t.ScanBetween(clusterPrefix, "", state.Number(from)))
	}
	startMoves(t, placement.Mend(table, page, limit), ordinary)
}

// clustersOn returns up to maxClustersOn of a node's clusters, and takes their number
// from the budget. It starts at an id and wraps around, so that repeated steps come to all.
func clustersOn(t *state.Tx, node string, from uint64, budget *int) []*record.Cluster {
	limit := min(*budget, maxClustersOn)
	var keys []string
	collect := func(ids iter.Seq[string]) {
		for id := range ids {
			keys = append(keys, clusterPrefix+id)
			if len(keys) == limit {
				return
			}
		}
	}
	if limit > 0 {
		collect(t.Scan(heldPrefix(node), state.Number(from)))
	}
	if len(keys) < limit && from > 0 {
		collect(t.ScanBetween(heldPrefix(node), "", state.Number(from)))
	}
	*budget -= len(keys)
	t.Prefetch(keys)
	clusters := make([]*record.Cluster, len(keys))
	for i, key := range keys {
		clusters[i] = state.Get[record.Cluster](t, key)
	}
	return clusters
}

package clusters

import (
	"slices"

	"github.com/decstore/decstore/chaincode/internal/nodes"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

const (
	// homeCandidates bounds the nodes, and the clusters of each, that are tried for a new tree's home.
	homeCandidates = 16
	// fewClusters is the number from which no cluster is opened only to spread the trees.
	// A home is never released, so new principals could otherwise take every slot.
	fewClusters = 8
)

// GiveHome chooses the cluster that keeps a principal's tree. Nodes take turns, and each
// offers its cluster with the fewest trees, or in a new network has one opened if it holds none.
func GiveHome(t *state.Tx, principal string) (uint64, error) {
	serving := nodes.Serving(t)
	counters := nodes.ChangeCounters(t)
	code := erasure.Default
	if len(serving) < 3 {
		code = "copy-2"
	}
	var home *record.Cluster
	err := fault.New(fault.Unavailable, "the network has no node to keep an access tree")
	for i := 0; home == nil && i < min(len(serving), homeCandidates); i++ {
		home = leastHomed(t, serving[(counters.Trees+i)%len(serving)].Node)
		if home == nil && counters.Clusters < min(len(serving), fewClusters) {
			home, err = open(t, code, nil, false)
		}
	}
	if home == nil {
		home = anyHome(t)
	}
	if home == nil && len(serving) > 0 {
		home, err = open(t, code, nil, false)
	}
	if home == nil {
		return 0, err
	}
	counters.Trees++
	home.Trees++
	t.Set(Key(home.ID), home)
	t.SetMark(HomePrefix(home.ID)+principal, true)
	return home.ID, nil
}

func anyHome(t *state.Tx) *record.Cluster {
	return leastHomedOf(t, t.First(clusterPrefix, maxClustersOn))
}

func leastHomed(t *state.Tx, node string) *record.Cluster {
	return leastHomedOf(t, t.First(heldPrefix(node), homeCandidates))
}

// leastHomedOf passes over a cluster that lies within one organisation although others
// serve, since that organisation could withhold the tree.
func leastHomedOf(t *state.Tx, ids []string) (best *record.Cluster) {
	for _, id := range ids {
		c := Get(t, state.ParseNumber(id))
		better := best == nil || c.Trees < best.Trees
		if better && !confined(t, c) {
			best = c
		}
	}
	return best
}

func confined(t *state.Tx, c *record.Cluster) bool {
	orgs := slices.Compact(orgsOf(t, c))
	return len(orgs) == 1 && slices.ContainsFunc(nodes.Serving(t), func(l *record.Load) bool { return l.Org != orgs[0] })
}

package clusters

import (
	"slices"

	"github.com/decstore/decstore/chaincode/internal/nodes"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// homeCandidates bounds the nodes, and the clusters of each, that are tried for a new tree's home.
const homeCandidates = 16

// GiveHome chooses the cluster that keeps a principal's tree. Nodes take turns, and each
// offers its cluster with the fewest trees, or has one opened if it holds none.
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
		if home == nil {
			home, err = open(t, code, nil, false)
		}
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

// leastHomed passes over a cluster that lies within one organisation although others
// serve, since that organisation could withhold the tree.
func leastHomed(t *state.Tx, node string) (best *record.Cluster) {
	seen := 0
	for id := range t.Scan(heldPrefix(node), "") {
		c := Get(t, state.ParseNumber(id))
		better := best == nil || c.Trees < best.Trees
		if better && !confined(t, c) {
			best = c
		}
		seen++
		if seen == homeCandidates {
			break
		}
	}
	return best
}

func confined(t *state.Tx, c *record.Cluster) bool {
	orgs := slices.Compact(orgsOf(t, c))
	return len(orgs) == 1 && slices.ContainsFunc(nodes.Serving(t), func(l *record.Load) bool { return l.Org != orgs[0] })
}

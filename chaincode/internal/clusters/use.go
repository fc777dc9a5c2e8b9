package clusters

import (
	"maps"
	"slices"

	"github.com/decstore/decstore/chaincode/internal/nodes"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/record"
)

// use is how full a cluster's disks are. It is kept apart from the cluster's record,
// which every put reads.
type use struct {
	record.Versioned
	Used     int64            `json:"used"`
	Reported map[string]int64 `json:"reported,omitempty"` // by organisation
}

func (*use) NewestFormat() int { return 1 }

func useOf(t *state.Tx, cluster uint64) *use { return state.GetOrNew[use](t, useKey(cluster)) }

// ReportUse records a holder's figure for its organisation. The second highest figure
// counts, so that no one organisation can make a cluster look full.
func ReportUse(t *state.Tx, in record.UseReport) error {
	held, err := heldBy(t, in.Node, in.Cluster)
	if err != nil || len(held) == 0 {
		return err
	}
	c := held[0]
	size := nodes.DiskSize(t)
	figure := min(max(in.Used, 0), size)
	old := useOf(t, c.ID)
	next := &use{Reported: map[string]int64{t.Caller.Org: figure}}
	var figures []int64
	for _, org := range slices.Compact(slices.Sorted(slices.Values(identityOrgs(t, c)))) {
		earlier, reported := old.Reported[org]
		switch {
		case org == t.Caller.Org:
			figures = append(figures, figure)
		case reported:
			figures = append(figures, earlier)
			next.Reported[org] = earlier
		default:
			figures = append(figures, old.Used)
		}
	}
	slices.Sort(figures)
	next.Used = figures[max(0, len(figures)-2)]
	if next.Used == old.Used && maps.Equal(next.Reported, old.Reported) {
		return nil
	}
	if writable(c) {
		t.Delete(roomKey(c, size-old.Used))
		t.SetMark(roomKey(c, size-next.Used), true)
	}
	t.Set(useKey(c.ID), next)
	logCluster(t, record.ActClusterUse, c, figure)
	return nil
}

// identityOrgs returns the organisations of a cluster's nodes. It reads their
// identities, which change far less often than their loads.
func identityOrgs(t *state.Tx, c *record.Cluster) []string {
	var orgs []string
	for _, node := range c.Nodes() {
		orgs = append(orgs, nodes.Identity(t, node).Org)
	}
	return orgs
}

package clusters

import (
	"slices"
	"strings"

	"github.com/decstore/decstore/chaincode/internal/members"
	"github.com/decstore/decstore/chaincode/internal/nodes"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/chaincode/placement"
	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

const (
	// maxCandidates bounds the clusters that A2 passes over before it opens one.
	maxCandidates = 1000
	// homeCandidates bounds the clusters compared for a new tree's home.
	homeCandidates = 16
)

// Place is A2's best fit: the first usable cluster, by rising free space, that has room.
func Place(t *state.Tx, in record.Placing) (record.ClusterRow, error) {
	code, err := erasure.Parse(in.Code)
	if err != nil {
		return record.ClusterRow{}, err
	}
	if in.Need < 0 || in.Need > nodes.DiskSize(t) {
		return record.ClusterRow{}, fault.New(fault.Invalid, "%d bytes do not fit a disk of %d", in.Need, nodes.DiskSize(t))
	}
	if err := state.CheckBatch(len(in.Avoid)+len(in.Skip), maxCandidates); err != nil {
		return record.ClusterRow{}, err
	}
	unusable := func(d record.Disk) bool {
		return slices.Contains(in.Avoid, d.Node) || nodes.LoadOf(t, d.Node).State != record.Active
	}
	seen := 0
	for key := range t.Scan(roomPrefix(code.Name()), state.Number(in.Need)) {
		_, id, _ := strings.Cut(key, "/")
		if c := Get(t, state.ParseNumber(id)); !slices.Contains(in.Skip, c.ID) && !slices.ContainsFunc(c.Disks, unusable) {
			return record.ClusterRow{Cluster: *c, Used: usedOf(t, c.ID)}, nil
		}
		if seen++; seen == maxCandidates {
			break
		}
	}
	return record.ClusterRow{}, nil
}

// PlaceOrOpen looks for a fit again first, so that callers who race open one cluster.
func PlaceOrOpen(t *state.Tx, in record.Placing) (record.ClusterRow, error) {
	if _, err := members.AsMember(t); err != nil {
		return record.ClusterRow{}, err
	}
	if c, err := Place(t, in); err != nil || c.ID != 0 {
		return c, err
	}
	c, err := openCluster(t, in.Code, in.Avoid)
	if err == nil {
		return record.ClusterRow{Cluster: *c}, nil
	}
	// With no slot left, room may still be waiting behind a move or a silent node.
	if fault.Is(err, fault.Full) && t.Any(movingPrefix) {
		return record.ClusterRow{}, fault.New(fault.Stale, "no cluster is writable while disks are moving")
	}
	if avoided := in.Avoid; fault.Is(err, fault.Full) && len(avoided) > 0 {
		in.Avoid = nil
		if c, _ := Place(t, in); c.ID != 0 {
			return record.ClusterRow{}, fault.New(fault.Unavailable, "every cluster with room needs one of %s", strings.Join(avoided, ", "))
		}
	}
	return record.ClusterRow{}, err
}

func openCluster(t *state.Tx, codeName string, avoid []string) (*record.Cluster, error) {
	code, err := erasure.Parse(codeName)
	if err != nil {
		return nil, err
	}
	holders, err := placement.Open(placementNodes(t, avoid), shapeOf(code))
	if err != nil {
		return nil, err
	}
	disks := make([]record.Disk, len(holders))
	for i, node := range holders {
		disks[i].Node = node
	}
	n := nodes.ChangeCounters(t)
	n.Opened++
	n.Clusters++
	c := &record.Cluster{ID: n.Opened, Code: code.Name()}
	setDisks(t, c, disks)
	return c, nil
}

// Settle gives a principal's tree a home. Nodes take turns, and each offers its
// cluster with the fewest trees, or has one opened if it holds none.
func Settle(t *state.Tx, principal string) (uint64, error) {
	serving, n := nodes.ServingNodes(t), nodes.ChangeCounters(t)
	code := erasure.Default
	if len(serving) < 3 {
		code = "copy-2"
	}
	var home *record.Cluster
	err := fault.New(fault.Unavailable, "the network has no node to keep an access tree")
	for i := 0; home == nil && i < min(len(serving), homeCandidates); i++ {
		if home = leastHomed(t, serving[(n.Trees+i)%len(serving)].Node); home == nil {
			home, err = openCluster(t, code, nil)
		}
	}
	if home == nil {
		return 0, err
	}
	n.Trees++
	home.Trees++
	t.Set(ClusterKey(home.ID), home)
	t.SetMark(HomePrefix(home.ID)+principal, true)
	return home.ID, nil
}

func leastHomed(t *state.Tx, node string) (best *record.Cluster) {
	seen := 0
	for id := range t.Scan(heldPrefix(node), "") {
		if c := Get(t, state.ParseNumber(id)); best == nil || c.Trees < best.Trees {
			best = c
		}
		if seen++; seen == homeCandidates {
			break
		}
	}
	return best
}

package clusters

import (
	"slices"
	"strings"
	"sync"

	"github.com/decstore/decstore/chaincode/internal/members"
	"github.com/decstore/decstore/chaincode/internal/nodes"
	"github.com/decstore/decstore/chaincode/internal/spaces"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/chaincode/placement"
	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// maxCandidates bounds the clusters that A2 passes over before it opens one.
const maxCandidates = 1000

// Place is A2's best fit: the first usable cluster, by rising free space, that has room.
// The answer has id 0 if there is none.
func Place(t *state.Tx, in record.Placing) (record.ClusterRow, error) {
	code, err := erasure.Parse(in.Code)
	if err != nil {
		return record.ClusterRow{}, err
	}
	if size := nodes.DiskSize(t); in.Need < 0 || in.Need > size {
		return record.ClusterRow{}, fault.New(fault.Invalid, "%d bytes do not fit a disk of %d", in.Need, size)
	}
	if err := state.CheckBatch(len(in.Avoid)+len(in.Skip), maxCandidates); err != nil {
		return record.ClusterRow{}, err
	}
	unusable := func(d record.Disk) bool {
		holder := nodes.Load(t, d.Node)
		return slices.Contains(in.Avoid, d.Node) || holder.State != record.Active || holder.Full
	}
	spread := spreadTest(t, shapeOf(code))
	seen := 0
	for key := range t.Scan(roomPrefix(code.Name()), state.Number(in.Need)) {
		_, id, _ := strings.Cut(key, "/")
		c := Get(t, state.ParseNumber(id))
		usable := !slices.Contains(in.Skip, c.ID) && !slices.ContainsFunc(c.Disks, unusable)
		if usable && (spread(c) || allowsCrowding(t, in)) {
			return rowOf(t, c), nil
		}
		seen++
		if seen == maxCandidates {
			break
		}
	}
	return record.ClusterRow{}, nil
}

// spreadTest returns a test of whether a cluster is spread as well as the serving nodes
// allow. It reads the node table only if it meets a cluster that breaks the organisation rule.
//
// Such a cluster fails while one of its holders is draining. Draining nodes do not count
// as serving, so the holder could otherwise lower the bar that its own cluster must meet.
func spreadTest(t *state.Tx, shape placement.Shape) func(*record.Cluster) bool {
	best := sync.OnceValue(func() placement.Spread { return placement.BestSpread(placementNodes(t, nil), shape) })
	draining := func(d record.Disk) bool { return nodes.Load(t, d.Node).Draining }
	return func(c *record.Cluster) bool {
		orgs := orgsOf(t, c)
		if placement.WithinRule(shape, orgs) {
			return true
		}
		return !c.Crowding && !slices.ContainsFunc(c.Disks, draining) && best().MetBy(orgs)
	}
}

func allowsCrowding(t *state.Tx, in record.Placing) bool {
	return in.Space != (record.ID{}) && spaces.Get(t, in.Space).AllowCrowding
}

// PlaceOrOpen looks for a fit again first, so that callers who race open one cluster.
func PlaceOrOpen(t *state.Tx, in record.Placing) (record.ClusterRow, error) {
	if _, err := members.AsMember(t); err != nil {
		return record.ClusterRow{}, err
	}
	row, err := Place(t, in)
	if err != nil || row.ID != 0 {
		return row, err
	}
	c, err := open(t, in.Code, in.Avoid, allowsCrowding(t, in))
	if fault.Is(err, fault.Full) {
		return record.ClusterRow{}, explainFull(t, in, err)
	}
	if err != nil {
		return record.ClusterRow{}, err
	}
	return record.ClusterRow{Cluster: *c}, chargeOpening(t, c)
}

// explainFull tells a network with no room from one whose room is waiting behind a
// move or a silent node.
func explainFull(t *state.Tx, in record.Placing, full error) error {
	if t.Any(movingPrefix) {
		return fault.New(fault.Stale, "no cluster is writable while disks are moving, and %w", full)
	}
	avoided := in.Avoid
	in.Avoid = nil
	if len(avoided) > 0 {
		if row, _ := Place(t, in); row.ID != 0 {
			return fault.New(fault.Unavailable, "every cluster with room needs one of %.2000s", strings.Join(avoided, ", "))
		}
	}
	return full
}

// open makes a new cluster. Unless crowding is allowed, it is spread over the
// organisations that have serving nodes, whether or not they have room.
func open(t *state.Tx, codeName string, avoid []string, mayCrowd bool) (*record.Cluster, error) {
	code, err := erasure.Parse(codeName)
	if err != nil {
		return nil, err
	}
	table := placementNodes(t, avoid)
	holders, err := placement.Open(table, shapeOf(code))
	if err != nil {
		return nil, err
	}
	disks := make([]record.Disk, len(holders))
	for i, node := range holders {
		disks[i] = record.Disk{Node: node, Since: 1}
	}
	best := placement.BestSpread(table, shapeOf(code))
	crowded := !best.MetBy(orgsOf(t, &record.Cluster{Disks: disks}))
	if crowded && !mayCrowd {
		return nil, fault.New(fault.Full, "there is no room in %s, and a new cluster must be spread over the organisations; "+
			"add capacity there, or accept the risk with `decstore space set --allow-crowding`", strings.Join(best.Short, ", "))
	}
	counters := nodes.ChangeCounters(t)
	counters.Opened++
	counters.Clusters++
	c := &record.Cluster{ID: counters.Opened, Code: code.Name(), Crowding: crowded}
	nextGeneration(t, c, disks)
	logCluster(t, record.ActClusterOpen, c, 0)
	return c, nil
}

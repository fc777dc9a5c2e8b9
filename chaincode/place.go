package chaincode

import (
	"slices"
	"strings"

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

// place is A2's best fit: the first usable cluster, by rising free space, that has room.
func (t *tx) place(in record.Placing) (record.ClusterRow, error) {
	code, err := erasure.Parse(in.Code)
	if err != nil {
		return record.ClusterRow{}, err
	}
	if in.Need < 0 || in.Need > t.diskSize() {
		return record.ClusterRow{}, fault.New(fault.Invalid, "%d bytes do not fit a disk of %d", in.Need, t.diskSize())
	}
	if err := checkBatch(len(in.Avoid)+len(in.Skip), maxCandidates); err != nil {
		return record.ClusterRow{}, err
	}
	unusable := func(d record.Disk) bool {
		return slices.Contains(in.Avoid, d.Node) || t.load(d.Node).State != record.Active
	}
	seen := 0
	for key := range t.scan(roomPrefix(code.Name()), number(in.Need)) {
		_, id, _ := strings.Cut(key, "/")
		if c := t.cluster(parseNumber(id)); !slices.Contains(in.Skip, c.ID) && !slices.ContainsFunc(c.Disks, unusable) {
			return record.ClusterRow{Cluster: *c, Used: t.used(c.ID)}, nil
		}
		if seen++; seen == maxCandidates {
			break
		}
	}
	return record.ClusterRow{}, nil
}

// placeOrOpen looks for a fit again first, so that callers who race open one cluster.
func (t *tx) placeOrOpen(in record.Placing) (record.ClusterRow, error) {
	if _, err := t.asMember(); err != nil {
		return record.ClusterRow{}, err
	}
	if c, err := t.place(in); err != nil || c.ID != 0 {
		return c, err
	}
	c, err := t.openCluster(in.Code, in.Avoid)
	if err == nil {
		return record.ClusterRow{Cluster: *c}, nil
	}
	// With no slot left, room may still be waiting behind a move or a silent node.
	if fault.Is(err, fault.Full) && t.any(movingPrefix) {
		return record.ClusterRow{}, fault.New(fault.Stale, "no cluster is writable while disks are moving")
	}
	if avoided := in.Avoid; fault.Is(err, fault.Full) && len(avoided) > 0 {
		in.Avoid = nil
		if c, _ := t.place(in); c.ID != 0 {
			return record.ClusterRow{}, fault.New(fault.Unavailable, "every cluster with room needs one of %s", strings.Join(avoided, ", "))
		}
	}
	return record.ClusterRow{}, err
}

func (t *tx) openCluster(codeName string, avoid []string) (*record.Cluster, error) {
	code, err := erasure.Parse(codeName)
	if err != nil {
		return nil, err
	}
	holders, err := placement.Open(t.placementNodes(avoid), shapeOf(code))
	if err != nil {
		return nil, err
	}
	disks := make([]record.Disk, len(holders))
	for i, node := range holders {
		disks[i].Node = node
	}
	n := t.changeCounters()
	n.Opened++
	n.Clusters++
	c := &record.Cluster{ID: n.Opened, Code: code.Name()}
	t.setDisks(c, disks)
	return c, nil
}

// settle gives a principal's tree a home. Nodes take turns, and each offers its
// cluster with the fewest trees, or has one opened if it holds none.
func (t *tx) settle(principal string) (uint64, error) {
	serving, n := t.serving(), t.changeCounters()
	code := erasure.Default
	if len(serving) < 3 {
		code = "copy-2"
	}
	var home *record.Cluster
	err := fault.New(fault.Unavailable, "the network has no node to keep an access tree")
	for i := 0; home == nil && i < min(len(serving), homeCandidates); i++ {
		if home = t.leastHomed(serving[(n.Trees+i)%len(serving)].Node); home == nil {
			home, err = t.openCluster(code, nil)
		}
	}
	if home == nil {
		return 0, err
	}
	n.Trees++
	home.Trees++
	t.set(clusterKey(home.ID), home)
	t.setMark(homePrefix(home.ID)+principal, true)
	return home.ID, nil
}

func (t *tx) leastHomed(node string) (best *record.Cluster) {
	seen := 0
	for id := range t.scan(heldPrefix(node), "") {
		if c := t.cluster(parseNumber(id)); best == nil || c.Trees < best.Trees {
			best = c
		}
		if seen++; seen == homeCandidates {
			break
		}
	}
	return best
}

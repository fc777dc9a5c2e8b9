package reliability

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/decstore/decstore/internal/fault"
)

// Node is a node that should be serving disks.
type Node struct {
	// Slots is 0 for one that takes no disks, and Disks counts those assigned to it.
	Slots, Disks int
	// Down says that it cannot serve them now.
	Down bool
}

// Cluster is the protection of one cluster's data.
type Cluster struct {
	// Shards and Tolerance describe its code.
	Shards, Tolerance int
	// Missing counts its disks that cannot be read whole now.
	Missing int
}

// Network is the state of a running network.
type Network struct {
	Nodes    []Node
	Clusters []Cluster
	DiskSize int64
	// Wait is how long a node must be silent before its disks are rebuilt.
	Wait time.Duration
}

// Assess returns the estimate for the year from now, under the Defaults. The loss is
// that of a healthy year, plus the chance that what is missing now is not repaired in
// time. It fails if there are no clusters, or fewer nodes than a cluster has shards.
//
// Nodes and codes may differ, so it takes the worst case: the widest and the weakest
// code in use, the largest nodes lost first, and no node that is down coming back.
func (n Network) Assess() (Report, error) {
	s, err := n.system()
	if err != nil {
		return Report{}, err
	}
	up, disks := n.slotsUp()
	recoveries, fits := spareNodes(up, disks, s.Shards)
	report := s.report(recoveries)

	margin, degraded := n.margin(s.Tolerance, len(up) < len(n.Nodes))
	if !degraded {
		return report, nil
	}
	var now float64
	switch {
	case margin < 0:
		now = 1
	case fits:
		// The first of these failures has happened, so the chain is one longer than the margin.
		now = s.overlap(len(up)+1, min(margin+1, len(up)), s.rebuildHours())
	default:
		now = moreThan(margin, len(up), s.failsInAYear())
	}
	report.Yearly = yearly(report.Loss + now)
	return report, nil
}

// system returns the network of equal nodes that is no safer than n when it is healthy.
func (n Network) system() (System, error) {
	if len(n.Clusters) == 0 {
		return System{}, fault.New(fault.Invalid, "there is no cluster to assess")
	}
	largest := 1
	for _, node := range n.Nodes {
		if node.Slots < 0 || node.Disks < 0 {
			return System{}, fault.New(fault.Invalid, "a node cannot have %d slots and %d disks", node.Slots, node.Disks)
		}
		largest = max(largest, node.Slots, node.Disks)
	}
	if n.DiskSize <= 0 || n.DiskSize > math.MaxInt64/int64(largest) {
		return System{}, fault.New(fault.Invalid, "a node cannot hold %d disks of %d bytes", largest, n.DiskSize)
	}
	widest := slices.MaxFunc(n.Clusters, func(a, b Cluster) int { return cmp.Compare(a.Shards, b.Shards) })
	weakest := slices.MinFunc(n.Clusters, func(a, b Cluster) int { return cmp.Compare(a.Tolerance, b.Tolerance) })
	s := System{
		Nodes: len(n.Nodes), Capacity: int64(largest) * n.DiskSize,
		Shards: widest.Shards, Tolerance: weakest.Tolerance, Assumptions: Defaults(),
	}
	s.PlanningHours = n.Wait.Hours()
	return s, s.Check()
}

// slotsUp returns the slots of each node that is up, and the disks of all the nodes.
func (n Network) slotsUp() (slots []int, disks int) {
	for _, node := range n.Nodes {
		disks += node.Disks
		if !node.Down {
			slots = append(slots, node.Slots)
		}
	}
	return slots, disks
}

// margin returns how many more failures the most endangered of the degraded clusters
// survives. The model does not tell nodes apart, so one that is down counts against
// the weakest code, whichever disks it holds.
func (n Network) margin(leastTolerance int, anyDown bool) (margin int, degraded bool) {
	var margins []int
	if anyDown {
		margins = append(margins, leastTolerance-1)
	}
	for _, c := range n.Clusters {
		if c.Missing > 0 {
			margins = append(margins, c.Tolerance-c.Missing)
		}
	}
	if len(margins) == 0 {
		return 0, false
	}
	return slices.Min(margins), true
}

// spareNodes counts the nodes left over once the smallest ones hold every disk, and
// reports whether the disks fit at all.
func spareNodes(slots []int, disks, shards int) (spare int, fits bool) {
	clusters := (disks + shards - 1) / shards
	room := 0
	for i, n := range slices.Sorted(slices.Values(slots)) {
		room += min(n, clusters) // a node takes only one disk of each cluster
		if kept := i + 1; kept >= shards && room >= disks {
			return len(slots) - kept, true
		}
	}
	return 0, false
}

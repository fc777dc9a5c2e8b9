package reliability

import (
	"math"
	"slices"

	"github.com/decstore/decstore/internal/fault"
)

// Node is what the ledger says of a node in service.
type Node struct {
	Slots, Disks int
}

// Live returns the estimate for a running network, under the Defaults. With
// several codes in use, pass the most shards and the least tolerance of any.
// It fails if there are fewer nodes than shards.
//
// Nodes may differ, so it takes the worst case: the largest are lost first,
// and the one to rebuild is always the largest.
func Live(nodes []Node, diskSize int64, shards, tolerance int) (Report, error) {
	slots, disks, largest := make([]int, len(nodes)), 0, 1
	for i, node := range nodes {
		if node.Slots < 0 || node.Disks < 0 {
			return Report{}, fault.New(fault.Invalid, "a node cannot have %d slots and %d disks", node.Slots, node.Disks)
		}
		slots[i], disks, largest = node.Slots, disks+node.Disks, max(largest, node.Slots)
	}
	if diskSize <= 0 || diskSize > math.MaxInt64/int64(largest) {
		return Report{}, fault.New(fault.Invalid, "a node cannot hold %d disks of %d bytes", largest, diskSize)
	}
	s := System{Nodes: len(nodes), Capacity: int64(largest) * diskSize, Shards: shards, Tolerance: tolerance, Assumptions: Defaults()}
	if err := s.Check(); err != nil {
		return Report{}, err
	}
	return s.report(spareNodes(slots, disks, shards)), nil
}

// spareNodes counts the nodes left over once the smallest ones hold every disk.
func spareNodes(slots []int, disks, shards int) int {
	slices.Sort(slots)
	clusters := (disks + shards - 1) / shards
	room := 0
	for i, n := range slots {
		room += min(n, clusters) // a node takes only one disk of each cluster
		if kept := i + 1; kept >= shards && room >= disks {
			return len(slots) - kept
		}
	}
	return 0
}

package plan

import (
	"fmt"
	"math"

	"github.com/decstore/decstore/chaincode/placement"
	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/reliability"
	"github.com/decstore/decstore/internal/units"
)

const (
	// maxBytes keeps four copies of the data within an int64.
	maxBytes = 1e18
	// maxSteps bounds disks × nodes, to which the time of a placement is proportional.
	maxSteps = 3e7
)

// Layout is some data and the nodes that are to hold it. Sizes are in bytes.
type Layout struct {
	Capacities     []int64
	Data, DiskSize int64
	Code           erasure.Code
	// Orgs is how many organisations the nodes are dealt to, in turn; 0 gives each its own.
	Orgs int
}

// Usage is the space that one scheme takes, in bytes.
type Usage struct {
	Stored int64 `json:"stored"`
	// Imbalance is the sum over nodes of |held - fair share|.
	Imbalance int64 `json:"imbalance"`
	// Fits is false if some node would have to hold more than its capacity.
	Fits bool `json:"fits"`
}

// Holding is what placement gives one node.
type Holding struct {
	Capacity int64 `json:"capacity"`
	Slots    int   `json:"slots"`
	Disks    int   `json:"disks"`
}

// SpaceResult is the answer of Space.
type SpaceResult struct {
	Code     string `json:"code"`
	Data     int64  `json:"data"`
	DecStore Usage  `json:"decstore"`
	Others[Usage]
	Clusters int       `json:"clusters"`
	Nodes    []Holding `json:"nodes"`
}

// Space fills the nodes by the chaincode's own placement, one cluster at a time.
func Space(l Layout) (*SpaceResult, error) {
	nodes, capacity, err := l.nodes()
	if err != nil {
		return nil, err
	}
	stored := float64(l.Data) * expansion(l.Code)
	if stored > capacity {
		return nil, fault.New(fault.Invalid, "%s of data does not fit: under code %s, nodes of %s in all hold at most %s",
			size(l.Data), l.Code.Name(), size(capacity), size(capacity/expansion(l.Code)))
	}
	perCluster := float64(l.DiskSize) * float64(l.Code.Total())
	result := &SpaceResult{Code: l.Code.Name(), Data: l.Data, Clusters: int(math.Ceil(math.Round(stored) / perCluster))}
	if err := l.place(nodes, result.Clusters); err != nil {
		return nil, err
	}
	result.DecStore = Usage{Stored: int64(math.Round(stored)), Imbalance: placement.Imbalance(nodes, l.DiskSize), Fits: true}
	result.Others = compare(len(nodes), func(s scheme) Usage {
		return l.spreadEqually(float64(l.Data)*s.expansion(len(nodes)), capacity)
	})
	for i, node := range nodes {
		result.Nodes = append(result.Nodes, Holding{l.Capacities[i], node.Slots, node.Disks})
	}
	return result, nil
}

func (l Layout) check() error {
	switch {
	case len(l.Capacities) < l.Code.Total():
		return tooFewNodes(l.Code, len(l.Capacities))
	case len(l.Capacities) > reliability.MaxNodes:
		return fault.New(fault.Invalid, "the limit is %d nodes, not %d", reliability.MaxNodes, len(l.Capacities))
	case l.Data <= 0:
		return fault.New(fault.Invalid, "the amount of data must be above 0")
	case l.DiskSize <= 0:
		return fault.New(fault.Invalid, "the disk size must be above 0")
	}
	return checkOrgs(l.Orgs, len(l.Capacities))
}

// nodes returns the empty node table and its total capacity.
func (l Layout) nodes() (nodes []placement.Node, total float64, err error) {
	if err := l.check(); err != nil {
		return nil, 0, err
	}
	for i, capacity := range l.Capacities {
		slots, org := capacity/l.DiskSize, i
		if slots < 1 || slots > placement.MaxSlots {
			return nil, 0, fault.New(fault.Invalid, "node %d, of %s, must have room for 1 to %d disks of %s",
				i+1, size(capacity), placement.MaxSlots, size(l.DiskSize))
		}
		if l.Orgs > 0 {
			org %= l.Orgs
		}
		nodes = append(nodes, placement.Node{ID: fmt.Sprintf("node%05d", i), Org: fmt.Sprint("org", org), Slots: int(slots)})
		total += float64(capacity)
	}
	if total > maxBytes {
		return nil, 0, fault.New(fault.Invalid, "the limit is %s of capacity in all", size(maxBytes))
	}
	return nodes, total, nil
}

func (l Layout) place(nodes []placement.Node, clusters int) error {
	shape := placement.Shape{Data: l.Code.Data(), Total: l.Code.Total(), Tolerance: l.Code.Tolerance()}
	if float64(clusters)*float64(shape.Total*len(nodes)) > maxSteps {
		return fault.New(fault.Invalid, "%d clusters on %d nodes are too many to place: use a larger disk size", clusters, len(nodes))
	}
	byID := make(map[string]*placement.Node, len(nodes))
	for i := range nodes {
		byID[nodes[i].ID] = &nodes[i]
	}
	for opened := range clusters {
		holders, err := placement.Open(nodes, shape)
		if err != nil {
			placed := float64(opened) * float64(shape.Total) * float64(l.DiskSize) / expansion(l.Code)
			return fault.New(fault.Invalid, "%s of data does not fit: after %s, %w", size(l.Data), size(placed), err)
		}
		for index, id := range holders {
			byID[id].Disks++
			if index >= shape.Data {
				byID[id].Parity++
			}
		}
	}
	return nil
}

// spreadEqually gives every node the same amount, as arrays and mirrors do.
func (l Layout) spreadEqually(stored, totalCapacity float64) Usage {
	held, imbalance, fits := stored/float64(len(l.Capacities)), 0.0, true
	for _, capacity := range l.Capacities {
		imbalance += math.Abs(held - stored*(float64(capacity)/totalCapacity))
		fits = fits && math.Round(held) <= float64(capacity)
	}
	return Usage{Stored: int64(math.Round(stored)), Imbalance: int64(math.Round(imbalance)), Fits: fits}
}

func checkOrgs(orgs, nodes int) error {
	if orgs < 0 || orgs > nodes {
		return fault.New(fault.Invalid, "%d nodes cannot belong to %d organisations", nodes, orgs)
	}
	return nil
}

func tooFewNodes(code erasure.Code, nodes int) error {
	return fault.New(fault.Invalid, "code %s needs at least %d nodes, not %d", code.Name(), code.Total(), nodes)
}

func size[T int64 | float64](bytes T) string { return units.FormatDecimalSize(int64(bytes)) }

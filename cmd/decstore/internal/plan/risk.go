package plan

import (
	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/reliability"
)

// Network is a number of equal nodes.
type Network struct {
	Nodes int
	// Capacity is that of each node, in bytes.
	Capacity int64
	reliability.Assumptions
	// MetadataServer is the yearly reliability of the central server that RAID
	// and backups depend on, and DecStore has none of; 1 leaves it out.
	MetadataServer float64
}

func (n Network) system(code erasure.Code, fill float64) reliability.System {
	return reliability.System{
		Nodes: n.Nodes, Capacity: n.Capacity, Fill: fill,
		Shards: code.Total(), Tolerance: code.Tolerance(), Assumptions: n.Assumptions,
	}
}

func (n Network) outlook(s scheme) reliability.Yearly {
	system := reliability.System{Nodes: n.Nodes, Capacity: n.Capacity, Assumptions: n.Assumptions}
	if s.parity > 0 {
		return system.RAID(s.parity).And(n.MetadataServer)
	}
	return system.Backups(s.backups).And(n.MetadataServer)
}

// ReliabilityResult is the answer of Reliability.
type ReliabilityResult struct {
	Code      string `json:"code"`
	Tolerance int    `json:"tolerance"`
	reliability.Report
	// Published and PublishedLoss come from the published formula, for a 2+1 code.
	Published     float64 `json:"published"`
	PublishedLoss float64 `json:"published_loss"`
	Others[reliability.Yearly]
	Simulation *reliability.Simulation `json:"simulation,omitempty"`

	system reliability.System
}

// Reliability estimates a year of a network whose slots are filled to the given fraction.
func Reliability(n Network, code erasure.Code, fill float64) (*ReliabilityResult, error) {
	if n.Nodes < code.Total() {
		return nil, tooFewNodes(code, n.Nodes)
	}
	system := n.system(code, fill)
	report, err := system.Assess()
	if err != nil {
		return nil, err
	}
	published := system.Published()
	return &ReliabilityResult{
		Code: code.Name(), Tolerance: code.Tolerance(), Report: report,
		Published: published.Reliability, PublishedLoss: published.Loss,
		Others: compare(n.Nodes, n.outlook), system: system,
	}, nil
}

// PublishedYearly returns the published figures as one value.
func (r *ReliabilityResult) PublishedYearly() reliability.Yearly {
	return reliability.Yearly{Reliability: r.Published, Loss: r.PublishedLoss}
}

// Simulate adds a Monte Carlo check of the headline figure.
func (r *ReliabilityResult) Simulate(trials int, seed uint64) error {
	simulation, err := r.system.Simulate(trials, seed)
	if err == nil {
		r.Simulation = &simulation
	}
	return err
}

// PFDResult is the answer of PFD.
type PFDResult struct {
	K      int     `json:"k"`
	N      int     `json:"n"`
	AFR    float64 `json:"afr"`
	Chunks int64   `json:"chunks"`
	reliability.PFD
	Others[reliability.PFD]
}

// PFD compares a (k, n) code with arrays of the same n drives, or of the
// fewest that they need, and with backups read by majority vote.
func PFD(d reliability.Demand) (*PFDResult, error) {
	pfd, err := d.PFD()
	if err != nil {
		return nil, err
	}
	others := compare(reliability.MaxNodes, func(s scheme) reliability.PFD {
		other := d
		other.K, other.N = 1, 1+s.backups
		if s.parity > 0 {
			other.N = max(d.N, s.parity+2)
			other.K = other.N - s.parity
		}
		figure, _ := other.PFD() // valid, as d is
		return figure
	})
	return &PFDResult{K: d.K, N: d.N, AFR: d.AFR, Chunks: d.Chunks, PFD: pfd, Others: others}, nil
}

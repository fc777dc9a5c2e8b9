package reliability

import (
	"math"

	"github.com/decstore/decstore/internal/fault"
)

// MaxNodes bounds the work of every model.
const MaxNodes = 10_000

// System is a network of equal nodes under one code.
type System struct {
	Nodes int
	// Capacity is that of each node, in bytes.
	Capacity int64
	// Fill is the fraction of all slots that hold a disk, parity included.
	Fill float64
	// Shards and Tolerance describe the code: any Tolerance of Shards may be lost.
	Shards, Tolerance int
	Assumptions
}

// Model names the formula behind a Report.
type Model string

const (
	// Overlap counts a loss when more nodes are down at once than the code survives.
	Overlap Model = "overlap"
	// NoRebuild applies when there is no room to rebuild. It counts a loss when
	// more nodes fail within the year than the code survives.
	NoRebuild Model = "no_rebuild"
)

// Report is the headline estimate for a network.
type Report struct {
	// Recoveries is how many nodes can be lost one after another, with none
	// replaced, and still be rebuilt on the others.
	Recoveries int `json:"recoveries"`
	Yearly
	Model Model `json:"model"`
	// RebuildHours is the mean time to repair, given room.
	RebuildHours float64     `json:"rebuild_hours"`
	Assumptions  Assumptions `json:"assumptions"`
}

// Check reports whether the models apply to s. Published, RAID and Backups
// take a System that has passed it.
func (s System) Check() error {
	switch {
	case s.Tolerance < 1 || s.Tolerance >= s.Shards:
		return fault.New(fault.Invalid, "a code of %d shards cannot survive %d losses", s.Shards, s.Tolerance)
	case s.Nodes < s.Shards:
		return fault.New(fault.Invalid, "the code needs at least %d nodes, not %d", s.Shards, s.Nodes)
	case s.Nodes > MaxNodes:
		return fault.New(fault.Invalid, "the limit is %d nodes, not %d", MaxNodes, s.Nodes)
	case s.Capacity <= 0:
		return fault.New(fault.Invalid, "the capacity must be above 0")
	case !(s.Fill >= 0 && s.Fill <= 1):
		return fault.New(fault.Invalid, "the fill must be from 0 to 100%%, not %g%%", 100*s.Fill)
	}
	return s.check()
}

// Assess returns the headline estimate for s.
func (s System) Assess() (Report, error) {
	if err := s.Check(); err != nil {
		return Report{}, err
	}
	return s.report(s.recoveries(s.Shards)), nil
}

func (s System) report(recoveries int) Report {
	r := Report{Recoveries: recoveries, Model: Overlap, RebuildHours: s.rebuildHours(), Assumptions: s.Assumptions}
	if recoveries > 0 {
		r.Yearly = s.over(s.Nodes, s.overlap(s.Nodes, s.Tolerance, r.RebuildHours))
	} else {
		r.Model = NoRebuild
		r.Yearly = yearly(moreThan(s.Tolerance, s.Nodes, s.failsInAYear()))
	}
	return r
}

// failsInAYear is the chance that a given node does.
func (s System) failsInAYear() float64 { return -math.Expm1(-HoursPerYear / s.MTTFHours) }

// rebuildHours is the mean time to repair: the wait, and then the copying.
func (s System) rebuildHours() float64 { return s.PlanningHours + s.sharedCopyHours() }

// sharedCopyHours has every other node rebuild a part of the lost one at once.
func (s System) sharedCopyHours() float64 { return s.copyHours(s.Capacity, s.Nodes-1) }

// recoveries solves F(n) = F(n-1) - (disks + F(n-1)) / (N-n+1) >= 0: each loss
// takes one node's worth of slots from the free ones.
func (s System) recoveries(shards int) int {
	const rounding = 1e-9 // five nodes at 80% have room for exactly one
	return max(0, min(int(float64(s.Nodes)*(1-s.Fill)+rounding), s.Nodes-shards))
}

// Published applies the formula of Hammoud and Tarkhanov, which is for a 2+1
// code whatever s says. It takes r recoveries to mean that r overlapping
// failures are survived, so it is too high from r = 2 on.
func (s System) Published() Yearly {
	r := s.recoveries(3)
	logP := 0.0 // in logarithms, as the factors may run from far above 1 to far below
	for down := 1; down <= r; down++ {
		logP += math.Log(float64(r*(s.Nodes-down)) * s.rebuildHours() / s.MTTFHours)
	}
	return s.over(s.Nodes, math.Exp(logP))
}

// RAID returns the outlook for one array over all the nodes, with one parity
// drive for RAID-5 or two for RAID-6.
func (s System) RAID(parity int) Yearly {
	return s.over(s.Nodes, s.overlap(s.Nodes, parity, s.spareHours()))
}

// Backups returns the outlook when each node's data has that many full backups
// among the others.
func (s System) Backups(backups int) Yearly {
	return s.over(s.Nodes, s.overlap(backups+1, backups, s.spareHours()))
}

// spareHours is the time to repair when a single spare is the target.
func (s System) spareHours() float64 {
	return s.copyHours(s.Capacity, 1) + s.ReplacementHours
}

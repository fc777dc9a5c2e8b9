// Package reliability estimates the chance of losing data, for DecStore and
// for the schemes that it is compared with. Nodes fail independently, at a
// constant rate. Every error is of kind fault.Invalid.
package reliability

import (
	"fmt"
	"math"

	"github.com/decstore/decstore/internal/fault"
)

// HoursPerYear is the period that a Yearly covers.
const HoursPerYear = 8760

// Assumptions are the facts about hardware that no ledger records.
type Assumptions struct {
	// MTTFHours is the mean life of a node.
	MTTFHours float64 `json:"mttf_hours"`
	// Throughput is what one node can write, in bytes a second.
	Throughput int64 `json:"throughput"`
	// RebuildRate is the fraction of Throughput that a rebuild may use.
	RebuildRate float64 `json:"rebuild_rate"`
	// PlanningHours pass between a failure and the start of DecStore's rebuild.
	PlanningHours float64 `json:"planning_hours"`
	// ReplacementHours pass before a RAID or backup has a spare to rebuild onto.
	ReplacementHours float64 `json:"replacement_hours,omitempty"`
}

// Defaults returns the assumptions of the published model.
func Defaults() Assumptions {
	return Assumptions{MTTFHours: 1_400_000, Throughput: 30_000_000, RebuildRate: 0.5}
}

// The comparisons here and in other checks are written so that NaN fails them.
func (a Assumptions) check() error {
	switch {
	case !(a.MTTFHours >= 1 && a.MTTFHours <= 1e15):
		return fault.New(fault.Invalid, "the MTTF must be from 1 to 1e15 hours, not %g", a.MTTFHours)
	case a.Throughput <= 0:
		return fault.New(fault.Invalid, "the throughput must be above 0")
	case !(a.RebuildRate >= 1e-6 && a.RebuildRate <= 1):
		return fault.New(fault.Invalid, "the rebuild rate must be from 0.0001%% to 100%%, not %g%%", 100*a.RebuildRate)
	case !(a.PlanningHours >= 0 && a.ReplacementHours >= 0 && a.PlanningHours+a.ReplacementHours <= 1e16):
		return fault.New(fault.Invalid, "the planning and replacement times must be finite and not negative")
	}
	return nil
}

// copyHours is how long it takes to write size bytes, spread over some nodes.
func (a Assumptions) copyHours(size int64, nodes int) float64 {
	return float64(size) / (float64(nodes) * float64(a.Throughput) * a.RebuildRate) / 3600
}

// Yearly is the outlook for one year. Loss is kept beside Reliability because
// 1 - Loss rounds to 1 from about sixteen nines on.
type Yearly struct {
	Reliability float64 `json:"reliability"`
	Loss        float64 `json:"loss"`
}

func yearly(loss float64) Yearly {
	loss = min(loss, 1)
	return Yearly{Reliability: 1 - loss, Loss: loss}
}

// over returns the outlook for nodes whose every failure ends in loss with chance p.
func (a Assumptions) over(nodes int, p float64) Yearly {
	return yearly(HoursPerYear / a.MTTFHours * float64(nodes) * min(p, 1))
}

// And returns the outlook when an independent part, such as a central metadata
// server with the given reliability, must survive too.
func (y Yearly) And(reliability float64) Yearly {
	return yearly(y.Loss + y.Reliability*(1-reliability))
}

// Percent writes the reliability with enough decimals to show where the nines end.
func (y Yearly) Percent() string {
	if y.Loss < 1e-14 {
		return ">99.999999999999%"
	}
	decimals := min(1-int(math.Floor(math.Log10(y.Loss))), 12)
	return fmt.Sprintf("%.*f%%", decimals, 100*y.Reliability)
}

// overlap is the chance, to first order, that tolerance more nodes fail before
// a rebuild ends.
func (a Assumptions) overlap(nodes, tolerance int, rebuildHours float64) float64 {
	p := 1.0
	for down := 1; down <= tolerance; down++ {
		p *= float64(nodes-down) * rebuildHours / a.MTTFHours
	}
	return p
}

package gateway

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/reliability"
	"github.com/decstore/decstore/internal/units"
)

func inService(l record.Load) bool { return l.State == record.Active && !l.Draining }

// addNodes needs s.Clusters.
func (s *Status) addNodes(table *nodeapi.Table, reports map[string]nodeapi.Status) {
	held, disks, slots := map[string]int{}, 0, 0
	for _, c := range s.Clusters {
		for _, d := range c.Disks {
			held[d.Node]++
			disks++
		}
	}
	for _, row := range table.Nodes {
		if inService(row.Load) {
			slots += row.Load.Slots
		}
	}
	s.Nodes = []NodeStatus{}
	imbalance := 0.0
	for _, row := range table.Nodes {
		report, answers := reports[row.ID]
		n := NodeStatus{
			ID: row.ID, Org: row.Org, State: stateOf(row.Load, answers), Address: row.Address,
			Slots: row.Load.Slots, Disks: held[row.ID], Fetched: report.Fetched, Metrics: report.Metrics,
		}
		if inService(row.Load) {
			n.Share = float64(row.Load.Slots) * float64(disks) / float64(slots)
		}
		for _, d := range report.Disks {
			n.Used += d.Used
		}
		if row.Address != "" && row.Load.State != record.Retired {
			s.warnExpiry(row.ID, row.Cert.Expires)
		}
		imbalance += math.Abs(float64(n.Disks) - n.Share)
		s.Nodes = append(s.Nodes, n)
	}
	s.Imbalance = int64(imbalance * float64(s.DiskSize))
	// Shorter ids first puts node2 before node10.
	slices.SortFunc(s.Nodes, func(a, b NodeStatus) int { return cmp.Or(len(a.ID)-len(b.ID), strings.Compare(a.ID, b.ID)) })
}

func stateOf(l record.Load, answers bool) string {
	switch {
	case l.State == record.Lost || l.State == record.Retired:
		return string(l.State)
	case !answers:
		return "down"
	case l.Draining:
		return "draining"
	}
	return "up"
}

// Reliability is the outlook for the next year, for the weakest code in use.
type Reliability struct {
	// Recoveries is how many lost nodes in a row there is room to rebuild.
	Recoveries int `json:"recoveries"`
	// Yearly is the chance that no data is lost, and Percent that as text, with
	// enough digits to tell it from 100%.
	Yearly  float64 `json:"yearly"`
	Percent string  `json:"percent"`
	// Assumptions says what the figure rests on.
	Assumptions string `json:"assumptions"`
}

func liveReliability(table *nodeapi.Table, p protection) *Reliability {
	var nodes []reliability.Node
	for _, row := range table.Nodes {
		if inService(row.Load) {
			nodes = append(nodes, reliability.Node{Slots: row.Load.Slots, Disks: row.Load.Disks})
		}
	}
	report, err := reliability.Live(nodes, table.DiskSize, p.shards, p.tolerance)
	if err != nil {
		return nil
	}
	a := report.Assumptions
	return &Reliability{
		Recoveries: report.Recoveries, Yearly: report.Reliability, Percent: report.Percent(),
		Assumptions: fmt.Sprintf("nodes fail independently, once in %.0f h, and rebuild at %s of %s/s",
			a.MTTFHours, units.FormatFraction(a.RebuildRate), units.FormatDecimalSize(a.Throughput)),
	}
}

package inspect

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/reliability"
	"github.com/decstore/decstore/internal/units"
)

// Reliability is the outlook for the next year, for the weakest code in use.
type Reliability struct {
	Recoveries  int
	Yearly      float64
	Percent     string
	Assumptions string
	Withheld    string
}

// reliability is nil if there are too few nodes for the codes in use.
func (s survey) reliability(clusters []surveyedCluster) *Reliability {
	network := reliability.Network{Clusters: clustersAtRisk(clusters), DiskSize: s.DiskSize, Wait: s.longestWait()}
	var locations []reliability.Location
	for _, row := range s.Nodes {
		if !inService(row.Load) && row.Load.Disks == 0 {
			continue
		}
		network.Nodes = append(network.Nodes, s.nodeAtRisk(row))
		if row.Load.State == record.Active {
			locations = append(locations, reliability.Location{Node: row.ID, Machine: s.reports[row.ID].Machine, Address: row.Address})
		}
	}
	report, err := network.Assess()
	if err != nil {
		return nil
	}
	a := report.Assumptions
	outlook := &Reliability{
		Recoveries: report.Recoveries,
		Assumptions: fmt.Sprintf("nodes fail independently, once in %.0f h, and are rebuilt after %s at %s of %s/s",
			a.MTTFHours, units.Duration(network.Wait), units.FormatFraction(a.RebuildRate), units.FormatDecimalSize(a.Throughput)),
	}
	if together := reliability.OnOneMachine(locations); together != nil {
		outlook.Percent = "unknown"
		outlook.Withheld = whyWithheld(together, len(locations))
		return outlook
	}
	outlook.Yearly = report.Reliability
	outlook.Percent = report.Percent()
	return outlook
}

func whyWithheld(together []string, nodes int) string {
	who := strings.Join(together, ", ")
	if len(together) == nodes {
		who = fmt.Sprintf("all %d nodes", nodes)
	}
	return who + " share one machine, so they do not fail independently"
}

func (s survey) nodeAtRisk(row record.NodeRow) reliability.Node {
	report, answers := s.reports[row.ID]
	fit := report.Problem == "" && report.Unfit == ""
	node := reliability.Node{Disks: row.Load.Disks, Down: !answers || !fit}
	if inService(row.Load) {
		node.Slots = row.Load.Slots
	}
	return node
}

// longestWait is the longest --lost-after of the nodes that answer. The first release's
// nodes do not tell theirs, and count as having the default.
func (s survey) longestWait() time.Duration {
	var waits []time.Duration
	for _, report := range s.reports {
		told := max(report.LostAfter, 0)
		waits = append(waits, cmp.Or(told, nodeapi.DefaultLostAfter))
	}
	if len(waits) == 0 {
		return nodeapi.DefaultLostAfter
	}
	return slices.Max(waits)
}

// clustersAtRisk passes over the clusters that are known to be empty. With none left, it
// describes the default code.
func clustersAtRisk(clusters []surveyedCluster) []reliability.Cluster {
	var atRisk []reliability.Cluster
	for _, c := range clusters {
		if c.holdsData || c.incomplete > 0 {
			atRisk = append(atRisk, reliability.Cluster{Shards: c.code.Total(), Tolerance: c.code.Tolerance(), Missing: c.incomplete})
		}
	}
	if len(atRisk) == 0 {
		code, _ := erasure.Parse(erasure.Default)
		atRisk = append(atRisk, reliability.Cluster{Shards: code.Total(), Tolerance: code.Tolerance()})
	}
	return atRisk
}

// survivable is how many more disks the most endangered cluster can lose.
func survivable(clusters []surveyedCluster) int {
	var margins []int
	for _, c := range clustersAtRisk(clusters) {
		margins = append(margins, c.Tolerance-c.Missing)
	}
	return slices.Min(margins)
}

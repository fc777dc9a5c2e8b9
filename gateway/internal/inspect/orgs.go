package inspect

import (
	"fmt"
	"slices"

	"github.com/decstore/decstore/internal/judge"
	"github.com/decstore/decstore/internal/record"
)

// fatalOrgs names the organisations whose loss now would lose data from any of the clusters.
func (p placement) fatalOrgs(clusters []record.Cluster, served func(c record.Cluster, index int) bool) []string {
	node := func(id string) record.NodeRow { return p.byID[id] }
	fatal := []string{}
	for _, c := range clusters {
		fatal = append(fatal, judge.FatalOrgs(c, node, func(index int) bool { return served(c, index) })...)
	}
	slices.Sort(fatal)
	return slices.Compact(fatal)
}

// fatalOrgs passes over the clusters that are known to be empty.
func (s survey) fatalOrgs(surveyed []surveyedCluster) []string {
	byID := map[uint64]surveyedCluster{}
	for _, cluster := range surveyed {
		byID[cluster.ID] = cluster
	}
	var clusters []record.Cluster
	for _, row := range s.clusters {
		if c := byID[row.ID]; c.holdsData || c.incomplete == len(row.Disks) {
			clusters = append(clusters, row.Cluster)
		}
	}
	return s.placement.fatalOrgs(clusters, func(c record.Cluster, index int) bool { return byID[c.ID].Disks[index].Complete })
}

// fatalOrgs counts a disk with any bad shard as gone, and passes over the clusters that are
// known to be empty.
func (d damage) fatalOrgs(p placement) []string {
	var clusters []record.Cluster
	for _, row := range p.clusters {
		seen := slices.ContainsFunc(row.Disks, func(disk record.Disk) bool { return d.answered[disk.Node] })
		if row.Used > 0 || d.filled[row.ID] || !seen {
			clusters = append(clusters, row.Cluster)
		}
	}
	return p.fatalOrgs(clusters, func(c record.Cluster, index int) bool {
		bad, checked := d.bad[heldDisk{c.Disks[index].Node, record.DiskRef{Cluster: c.ID, Index: index}}]
		return checked && len(bad) == 0
	})
}

func fatalWarnings(orgs []string) []string {
	var warnings []string
	for _, org := range orgs {
		warnings = append(warnings, fmt.Sprintf("the loss of %s now would lose data", org))
	}
	return warnings
}

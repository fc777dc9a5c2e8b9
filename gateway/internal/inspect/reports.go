package inspect

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/record"
)

// accusations describes the nodes that others have reported: with confirmed those active ones
// that more than one organisation has, and otherwise the rest. So no one organisation can make
// the network look unhealthy by its word alone.
func (s survey) accusations(confirmed bool) []string {
	var lines []string
	for _, row := range s.Nodes {
		byCause := map[record.Cause][]string{}
		orgs := map[string]bool{}
		for _, reporter := range row.SilentTo {
			cause := cmp.Or(row.Causes[reporter], record.CauseSilent)
			byCause[cause] = append(byCause[cause], reporter)
			orgs[s.byID[reporter].Org] = true
		}
		isConfirmed := len(orgs) > 1 && row.Load.State == record.Active
		outOfUse := row.Expelled || row.Load.State == record.Retired
		if isConfirmed != confirmed || outOfUse {
			continue
		}
		for _, cause := range slices.Sorted(maps.Keys(byCause)) {
			lines = append(lines, fmt.Sprintf("%s %s (%s), as reported by %s", row.ID, describeCause(cause), cause, strings.Join(byCause[cause], ", ")))
		}
	}
	return lines
}

func describeCause(cause record.Cause) string {
	switch cause {
	case record.CauseSilent:
		return "cannot be reached"
	case record.CauseBehind:
		return "does not follow the ledger"
	case record.CauseUnwritable:
		return "cannot store"
	case record.CauseStuck:
		return "makes no progress with a move or its return"
	case record.CauseSpotCheck:
		return "lacks shards that it should hold"
	}
	return "is unfit"
}

// roomProblems names the full nodes that no colleague can stand in for, and the drains
// that wait so as not to crowd a cluster.
func (s survey) roomProblems() []string {
	var problems []string
	for _, row := range s.Nodes {
		if row.Load.State != record.Active {
			continue
		}
		if row.Load.Full && !s.hasRoom(row.Org) {
			problems = append(problems, fmt.Sprintf("%s of %s is full, and takes no more data", row.ID, row.Org))
		}
		if !row.Load.Draining {
			continue
		}
		if waiting := s.wouldCrowd(row); waiting > 0 {
			problems = append(problems, fmt.Sprintf("the drain of %s waits, since moving %d of its disks would crowd their clusters into too few organisations; "+
				"add room in %s, or accept that with `decstore node lost %[1]s`", row.ID, waiting, row.Org))
		}
	}
	return problems
}

// wouldCrowd counts a node's disks that have somewhere to go, but only in organisations that
// already hold as many disks of the cluster as its code can lose.
func (s survey) wouldCrowd(from record.NodeRow) int {
	count := 0
	for _, cluster := range s.clusters {
		index := cluster.IndexOf(from.ID)
		code, err := erasure.Parse(cluster.Code)
		if index < 0 || cluster.Fenced() || err != nil {
			continue
		}
		held := map[string]int{}
		for _, disk := range cluster.Disks {
			held[s.byID[disk.Node].Org]++
		}
		targets := slices.DeleteFunc(slices.Clone(s.Nodes), func(to record.NodeRow) bool {
			hasRoom := inService(to.Load) && !to.Load.Full && to.Load.Disks < to.Load.Slots
			return !hasRoom || cluster.IndexOf(to.ID) >= 0
		})
		safe := slices.ContainsFunc(targets, func(to record.NodeRow) bool { return to.Org == from.Org || held[to.Org] < code.Tolerance() })
		if len(targets) > 0 && !safe {
			count++
		}
	}
	return count
}

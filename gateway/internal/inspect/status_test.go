package inspect

import (
	"strings"
	"testing"

	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/record"
)

// surveyOf returns a healthy network of the nodes a1, a2, b1 and c1, whose organisations are
// their first letters, with one cluster that holds data on the nodes given.
func surveyOf(holders ...string) survey {
	s := survey{reports: map[string]nodeapi.Status{}}
	table := record.NodeTable{DiskSize: 1 << 20}
	for _, id := range []string{"a1", "a2", "b1", "c1"} {
		table.Nodes = append(table.Nodes, record.NodeRow{Node: record.Node{ID: id, Org: id[:1]}, Load: record.Load{State: record.Active, Slots: 4}})
		s.reports[id] = nodeapi.Status{}
	}
	cluster := record.ClusterRow{Cluster: record.Cluster{ID: 1, Code: "xor"}}
	for i, id := range holders {
		cluster.Disks = append(cluster.Disks, record.Disk{Node: id})
		s.reports[id] = nodeapi.Status{Disks: []nodeapi.DiskStatus{{DiskRef: record.DiskRef{Cluster: 1, Index: i}, Used: 10, Checked: true}}}
	}
	s.placement = newPlacement(table, []record.ClusterRow{cluster})
	return s
}

func TestStatusNamesThePartAndTheCause(t *testing.T) {
	const c1 = 3
	spread := []string{"a1", "b1", "c1"}
	for name, test := range map[string]struct {
		holders                 []string
		change                  func(*survey)
		problem, warning, fatal string
	}{
		"healthy": {holders: spread, change: func(*survey) {}},
		"crowded": {holders: []string{"a1", "a2", "b1"}, change: func(*survey) {}, warning: "the loss of a now", fatal: "a"},
		"silent": {
			holders: spread, change: func(s *survey) { delete(s.reports, "c1") },
			problem: "c1 does not answer", warning: "the loss of b now", fatal: "a b",
		},
		"reported by one organisation": {
			holders: spread, change: func(s *survey) { s.Nodes[c1].SilentTo = []string{"a1", "a2"} },
			warning: "c1 cannot be reached (silent), as reported by a1, a2",
		},
		"reported by two": {
			holders: spread, change: func(s *survey) {
				s.Nodes[c1].SilentTo = []string{"a1", "b1"}
				s.Nodes[c1].Causes = map[string]record.Cause{"b1": record.CauseSpotCheck}
			},
			problem: "c1 lacks shards that it should hold (spot-check), as reported by b1",
		},
		"full": {holders: spread, change: func(s *survey) { s.Nodes[c1].Load.Full = true }, problem: "c1 of c is full"},
		"full, beside a colleague with room": {
			holders: spread, change: func(s *survey) {
				s.Nodes[1].Load.Full = true
				s.reports["a2"] = nodeapi.Status{Troubles: []nodeapi.Trouble{{Part: nodeapi.PartData, Cause: nodeapi.CauseFull, Detail: "no room"}}}
			},
			warning: "a2: data full: no room",
		},
		"a node's own words": {
			holders: spread, change: func(s *survey) {
				s.reports["a2"] = nodeapi.Status{Troubles: []nodeapi.Trouble{{Part: nodeapi.PartDisk, Cause: nodeapi.CauseUnreadable, Detail: "one\x1bline"}}}
			},
			problem: "a2: disk unreadable: one line",
		},
		"a drain that would crowd": {
			holders: spread, change: func(s *survey) { s.Nodes[c1].Load.Draining = true },
			problem: "the drain of c1 waits, since moving 1 of its disks would crowd",
		},
		"a drain within an organisation": {holders: spread, change: func(s *survey) { s.Nodes[0].Load.Draining = true }},
	} {
		s := surveyOf(test.holders...)
		test.change(&s)
		got := s.status()
		says := func(lines []string, want string) bool {
			if want == "" {
				return len(lines) == 0
			}
			return strings.Contains(strings.Join(lines, "\n"), want)
		}
		rightLines := says(got.Problems, test.problem) && says(got.Warnings, test.warning)
		if !rightLines || got.Healthy != (test.problem == "") || strings.Join(got.FatalOrgs, " ") != test.fatal {
			t.Errorf("%s: healthy %t, problems %q, warnings %q, fatal %q", name, got.Healthy, got.Problems, got.Warnings, got.FatalOrgs)
		}
	}
}

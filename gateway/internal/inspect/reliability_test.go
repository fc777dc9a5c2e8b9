package inspect

import (
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/record"
)

// sixMachines is six nodes of 1 GB that wait a minute, with one whole xor cluster on the first three.
func sixMachines() survey {
	table := record.NodeTable{DiskSize: 1e8}
	cluster := record.ClusterRow{Cluster: record.Cluster{ID: 1, Code: "xor"}}
	reports := map[string]nodeapi.Status{}
	for i := range 6 {
		var row record.NodeRow
		row.ID = fmt.Sprint("node", i+1)
		row.Address = row.ID + ".example:7400"
		row.Load = record.Load{State: record.Active, Slots: 10}
		report := nodeapi.Status{LostAfter: time.Minute, Machine: "under " + row.ID}
		if i < 3 {
			row.Load.Disks = 1
			cluster.Disks = append(cluster.Disks, record.Disk{Node: row.ID})
			report.Disks = []nodeapi.DiskStatus{{DiskRef: record.DiskRef{Cluster: 1, Index: i}, Used: 1, Checked: true}}
		}
		table.Nodes = append(table.Nodes, row)
		reports[row.ID] = report
	}
	return survey{placement: newPlacement(table, []record.ClusterRow{cluster}), reports: reports}
}

func (s survey) changeReport(node string, change func(*nodeapi.Status)) {
	report := s.reports[node]
	change(&report)
	s.reports[node] = report
}

func TestReliabilityFollowsTheNetwork(t *testing.T) {
	// second is the chance that one of five nodes fails during the wait and 13 s of copying.
	second := func(wait time.Duration) float64 { return 5 * (wait.Seconds() + 1e9/(5*15e6)) / 3600 / 1.4e6 }
	year := func(wait time.Duration) float64 { return 6 * 8760 / 1.4e6 * second(wait) }
	for name, c := range map[string]struct {
		change func(survey)
		loss   float64
	}{
		"healthy": {func(survey) {}, year(time.Minute)},
		"one node waits longer": {func(s survey) {
			s.changeReport("node4", func(r *nodeapi.Status) { r.LostAfter = time.Hour })
		}, year(time.Hour)},
		"one node is of the first release": {func(s survey) {
			s.changeReport("node4", func(r *nodeapi.Status) { *r = nodeapi.Status{} })
		}, year(10 * time.Minute)},
		"a holder is down":      {func(s survey) { delete(s.reports, "node1") }, year(time.Minute) + second(time.Minute)},
		"an empty node is down": {func(s survey) { delete(s.reports, "node6") }, year(time.Minute) + second(time.Minute)},
		"a node is unfit": {func(s survey) {
			s.changeReport("node6", func(r *nodeapi.Status) { r.Unfit = record.CauseBehind })
		}, year(time.Minute) + second(time.Minute)},
		"a disk lacks a shard": {func(s survey) {
			s.reports["node1"].Disks[0].Missing = 1
		}, year(time.Minute) + second(time.Minute)*6/5},
		"two holders are down": {func(s survey) {
			delete(s.reports, "node1")
			delete(s.reports, "node2")
		}, 1},
	} {
		s := sixMachines()
		c.change(s)
		got := s.status().Reliability
		if got == nil || got.Withheld != "" || math.Abs((1-got.Yearly)/c.loss-1) > 1e-4 {
			t.Errorf("%s: got %+v, want a loss of %g", name, got, c.loss)
		}
	}
}

func TestReliabilityIsWithheldForNodesOnOneMachine(t *testing.T) {
	s := sixMachines()
	s.changeReport("node5", func(r *nodeapi.Status) { r.Machine = "under node2" })
	got := s.status().Reliability
	if !strings.HasPrefix(got.Withheld, "node2, node5 share one machine") || got.Yearly != 0 || got.Percent != "unknown" || got.Recoveries != 3 {
		t.Errorf("got %+v", got)
	}
}

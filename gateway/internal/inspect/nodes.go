package inspect

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/record"
)

// NodeStatus describes a storage node.
type NodeStatus struct {
	ID      string
	Org     string
	State   string
	Address string
	Slots   int
	Disks   int
	Share   float64
	Used    int64
	Fetched int64
	Metrics string
}

func inService(l record.Load) bool { return l.State == record.Active && !l.Draining }

func (s survey) nodeStatuses() []NodeStatus {
	held := map[string]int{}
	var disks, slots int
	for _, cluster := range s.clusters {
		for _, disk := range cluster.Disks {
			held[disk.Node]++
			disks++
		}
	}
	for _, row := range s.Nodes {
		if inService(row.Load) {
			slots += row.Load.Slots
		}
	}
	var nodes []NodeStatus
	for _, row := range s.Nodes {
		report, answers := s.reports[row.ID]
		node := NodeStatus{
			ID: row.ID, Org: row.Org, State: stateOf(row.Load, answers), Address: row.Address,
			Slots: row.Load.Slots, Disks: held[row.ID], Fetched: report.Fetched, Metrics: report.Metrics,
		}
		if inService(row.Load) {
			node.Share = float64(row.Load.Slots) * float64(disks) / float64(slots)
		}
		for _, disk := range report.Disks {
			node.Used += disk.Used
		}
		nodes = append(nodes, node)
	}
	// Shorter ids come first, which puts node2 before node10.
	slices.SortFunc(nodes, func(a, b NodeStatus) int { return cmp.Or(len(a.ID)-len(b.ID), strings.Compare(a.ID, b.ID)) })
	return nodes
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

// imbalance sums the bytes by which each node is off its fair share.
func imbalance(nodes []NodeStatus, diskSize int64) int64 {
	disks := 0.0
	for _, node := range nodes {
		disks += math.Abs(float64(node.Disks) - node.Share)
	}
	return int64(disks * float64(diskSize))
}

// CodeWarning says if a cluster of the code cannot be spread so that it survives the loss
// of any one organisation. It only advises, so it is silent if it cannot tell.
func (c *Checker) CodeWarning(ctx context.Context, name string) string {
	code, err := erasure.Parse(name)
	if err != nil {
		return ""
	}
	table, err := c.Nodes.Read(ctx, 0)
	if err != nil {
		return ""
	}
	serving := map[string]int{}
	for _, row := range table.Nodes {
		if inService(row.Load) {
			serving[row.Org]++
		}
	}
	safe := 0
	for _, nodes := range serving {
		safe += min(nodes, code.Tolerance())
	}
	if safe >= code.Total() {
		return ""
	}
	return fmt.Sprintf("%s cannot survive the loss of an organisation here: it has %d shards and may lose %d, so one of the %d organisations must hold more than that",
		code.Name(), code.Total(), code.Tolerance(), len(serving))
}

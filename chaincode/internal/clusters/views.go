package clusters

import (
	"slices"

	"github.com/decstore/decstore/chaincode/internal/nodes"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/chaincode/placement"
	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/record"
)

// This file turns records into the plain values that package placement takes.

func shapeOf(code erasure.Code) placement.Shape {
	return placement.Shape{Data: code.Data(), Total: code.Total(), Tolerance: code.Tolerance()}
}

func clusterShape(t *state.Tx, c *record.Cluster) placement.Shape {
	code, err := erasure.Parse(c.Code)
	if !t.Check(err) {
		return placement.Shape{}
	}
	return shapeOf(code)
}

// placementNodes returns the node table, with the nodes in avoid as quiet.
func placementNodes(t *state.Tx, avoid []string) []placement.Node {
	var table []placement.Node
	for _, l := range nodes.Loads(t) {
		if l.State != record.Active && l.State != record.Lost {
			continue
		}
		n := placement.Node{
			ID: l.Node, Org: l.Org, Slots: l.Slots, Disks: l.Disks, Hot: len(l.Hot), Parity: l.Parity, Leaving: l.Leaving,
			Draining: l.Draining, Lost: l.State == record.Lost, Full: l.Full, Quiet: l.Returning || slices.Contains(avoid, l.Node),
		}
		for _, h := range l.Hot {
			if h.Parity {
				n.Parity--
			}
		}
		table = append(table, n)
	}
	return table
}

func placementCluster(t *state.Tx, c *record.Cluster) placement.Cluster {
	out := placement.Cluster{ID: c.ID, Shape: clusterShape(t, c), Busy: c.Fenced(), Disks: make([]placement.Disk, len(c.Disks))}
	for i, d := range c.Disks {
		planned := d.Planned()
		out.Disks[i] = placement.Disk{Node: planned, Hot: nodes.Load(t, planned).IsHot(c.ID), Incomplete: d.Move == nil && !complete(t, d)}
		if planned != d.Node {
			out.Disks[i].From = d.Node
		}
	}
	return out
}

// complete reports whether the ledger has reason to think that a disk's holder can serve all of it.
func complete(t *state.Tx, d record.Disk) bool {
	holder := nodes.Load(t, d.Node)
	checking := d.Move != nil && d.Move.To == d.Node
	return holder.State == record.Active && !holder.Returning && !checking && !d.Incomplete
}

// orgsOf returns the organisation of each disk's holder.
func orgsOf(t *state.Tx, c *record.Cluster) []string {
	orgs := make([]string, len(c.Disks))
	for i, d := range c.Disks {
		orgs[i] = nodes.Load(t, d.Node).Org
	}
	return orgs
}

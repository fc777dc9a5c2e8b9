package clusters

import (
	"slices"

	"github.com/decstore/decstore/chaincode/internal/nodes"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/chaincode/placement"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

func ReportSilent(t *state.Tx, in record.Silence) error {
	if err := nodes.AsActiveNode(t, in.Node); err != nil {
		return err
	}
	_, subject, err := nodes.Get(t, in.Subject)
	if err != nil || subject.State != record.Active || in.Subject == in.Node {
		return err
	}
	by := state.Without(nodes.ReportsOn(t, in.Subject).By, in.Node)
	if in.Silent {
		by = append(by, in.Node)
	}
	nodes.SetSilence(t, in.Subject, by)
	if in.Silent && nodes.Agreed(nodes.AllLoads(t), subject, by) {
		nodes.MarkLost(t, in.Subject)
		recoverLost(t, 0)
	}
	return nil
}

// DeclareLost is an admin's word about a node of its own.
func DeclareLost(t *state.Tx, in record.Named) error {
	load, err := nodes.OwnNode(t, in.Name)
	if err != nil {
		return err
	}
	if load.State != record.Active {
		return fault.New(fault.Conflict, "node %s is %s", in.Name, load.State)
	}
	nodes.MarkLost(t, in.Name)
	recoverLost(t, 0)
	return nil
}

// ReturnNode is A4. A disk that the node still has becomes a move to it, which it
// finishes by checking the disk against the ledger and fetching only what differs.
// It is believed to hold nothing that it does not list.
func ReturnNode(t *state.Tx, in record.Return) error {
	load, err := nodes.AsNode(t, in.Node)
	if err != nil || load.State != record.Lost && !load.Returning {
		return err
	}
	if err := state.CheckBatch(len(in.Disks), record.MaxBatch); err != nil {
		return err
	}
	if load.State == record.Lost {
		t.Log(record.Act{Action: record.ActNodeReturn, Target: in.Node})
		for _, subject := range nodes.Reported(t) {
			nodes.SetSilence(t, subject, state.Without(nodes.ReportsOn(t, subject).By, in.Node))
		}
	}
	load = nodes.ChangeLoad(t, in.Node)
	load.State, load.Returning = record.Active, false
	for _, ref := range in.Disks {
		if c := Get(t, ref.Cluster); c != nil && ref.Index >= 0 && ref.Index < len(c.Disks) {
			readmit(t, c, ref.Index, in.Node)
		}
	}
	load.Returning = !in.Last
	nodes.Unbalance(t)
	return nil
}

func readmit(t *state.Tx, c *record.Cluster, index int, node string) {
	d := c.Disks[index]
	holder := d.Node == node
	if d.Move != nil && d.Move.To == node || !holder && (!slices.Contains(d.Former, node) || c.IndexOf(node) >= 0) {
		return
	}
	// Shards that nobody else could restore come before the spread of disks, which A1 then mends.
	needed := holder && d.Move == nil || !holder && d.Incomplete
	if needed || placement.Readmit(placementNodes(t, nil), placementCluster(t, c), index, node) {
		startMove(t, c, index, node)
	}
}

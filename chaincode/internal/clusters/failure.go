package clusters

import (
	"slices"

	"github.com/decstore/decstore/chaincode/internal/nodes"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/chaincode/placement"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// maxRebuilds bounds the clusters whose rebuild one transaction plans.
const maxRebuilds = 256

// ReportSilent records a node's report about another, and acts on it once enough agree.
func ReportSilent(t *state.Tx, in record.Silence) error {
	if err := nodes.Report(t, in); err != nil {
		return err
	}
	if in.Silent && nodes.Load(t, in.Subject).State == record.Active && nodes.VotedLost(t, in.Subject) {
		nodes.MarkLost(t, in.Subject)
		recoverLost(t, 0)
	}
	return nil
}

// DeclareLost is an admin's word about a node of its own.
func DeclareLost(t *state.Tx, in record.Named) error {
	load, err := nodes.Own(t, in.Name)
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

// ReportRoom records whether a node's file system is full. The moves to a full node
// are planned again.
func ReportRoom(t *state.Tx, in record.RoomReport) error {
	if err := nodes.AsActiveNode(t, in.Node); err != nil {
		return err
	}
	if nodes.Load(t, in.Node).Full == in.Full {
		return nil
	}
	nodes.ChangeLoad(t, in.Node).Full = in.Full
	if !in.Full {
		t.Log(record.Act{Action: record.ActNodeRoom, Target: in.Node, Detail: "has room"})
		nodes.Unbalance(t)
		return nil
	}
	t.Log(record.Act{Action: record.ActNodeRoom, Target: in.Node, Detail: "full"})
	nodes.Unsettle(t)
	recoverLost(t, 0)
	return nil
}

// recoverLost is A3. It first calls off the moves whose target is lost or full.
func recoverLost(t *state.Tx, from uint64) {
	dropMovesToFull(t)
	var damaged []*record.Cluster
	budget := maxClustersRead
	lost := slices.DeleteFunc(nodes.Loads(t), func(l *record.Load) bool { return l.State != record.Lost || l.Disks == 0 })
	// Each step begins at another node, so that disks with nowhere to go hold up no others.
	for n := range uint64(len(lost)) {
		l := lost[(from+n)%uint64(len(lost))]
		for _, c := range clustersOn(t, l.Node, from, &budget) {
			i := c.IndexOf(l.Node)
			if i < 0 || c.Disks[i].Planned() != l.Node || len(damaged) == maxRebuilds {
				continue
			}
			if c.Disks[i].Move != nil {
				dropMove(t, c, i)
			}
			if !slices.Contains(damaged, c) {
				damaged = append(damaged, c)
			}
		}
	}
	rebuild(t, damaged, nil)
}

// dropMovesToFull spares the moves to a node that has the disk already.
func dropMovesToFull(t *state.Tx) {
	if !slices.ContainsFunc(nodes.Loads(t), func(l *record.Load) bool { return l.Full }) {
		return
	}
	for _, id := range t.First(movingPrefix, maxClustersRead) {
		c := Get(t, state.ParseNumber(id))
		for i, d := range c.Disks {
			hasIt := d.Planned() == d.Node || slices.Contains(d.Former, d.Planned())
			if !hasIt && nodes.Load(t, d.Planned()).Full {
				dropMove(t, c, i)
			}
		}
	}
}

func rebuild(t *state.Tx, damaged []*record.Cluster, avoid []string) {
	if len(damaged) == 0 {
		return
	}
	clusters := make([]placement.Cluster, len(damaged))
	for i, c := range damaged {
		clusters[i] = placementCluster(t, c)
	}
	startMoves(t, placement.Recover(placementNodes(t, avoid), clusters), rebuilding)
}

// ReturnNode is A4. A disk that the node still has becomes a move to it, which it
// finishes by checking the disk against the ledger and fetching only what differs.
// It is believed to hold nothing that it does not list.
func ReturnNode(t *state.Tx, in record.Return) error {
	if err := nodes.AsNode(t, in.Node); err != nil {
		return err
	}
	load := nodes.Load(t, in.Node)
	if load.State != record.Lost && !load.Returning {
		return nil
	}
	if err := state.CheckBatch(len(in.Disks), record.MaxBatch); err != nil {
		return err
	}
	if err := nodes.CheckMayReturn(t, in.Node); err != nil {
		return err
	}
	if load.State == record.Lost {
		t.Log(record.Act{Action: record.ActNodeReturn, Target: in.Node})
		nodes.WithdrawAll(t, in.Node)
	}
	load = nodes.ChangeLoad(t, in.Node)
	load.State = record.Active
	load.Returning = true
	for _, ref := range in.Disks {
		c := Get(t, ref.Cluster)
		if c != nil && ref.Index >= 0 && ref.Index < len(c.Disks) {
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
	alreadyMoving := d.Move != nil && d.Move.To == node
	mayTakeBack := slices.Contains(d.Former, node) && c.IndexOf(node) < 0
	if alreadyMoving || (!holder && !mayTakeBack) {
		return
	}
	// A disk that no other node has whole needs no free slot. The guard still applies.
	onlyCopy := (holder && d.Move == nil) || (!holder && d.Incomplete)
	if onlyCopy || placement.Readmit(placementNodes(t, nil), placementCluster(t, c), index, node) {
		startMove(t, c, index, node, ordinary)
	}
}

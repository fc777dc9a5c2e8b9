package clusters

import (
	"slices"

	"github.com/decstore/decstore/chaincode/internal/nodes"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/chaincode/placement"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// maxFormer bounds the earlier holders that a disk remembers.
const maxFormer = 8

// startMoves starts those of the moves that the guard allows.
func startMoves(t *state.Tx, moves []placement.Move, why purpose) {
	for _, m := range moves {
		startMove(t, Get(t, m.Cluster), m.Index, m.To, why)
	}
}

// startMove fences the cluster, and replaces any pending move of that disk.
func startMove(t *state.Tx, c *record.Cluster, index int, to string, why purpose) {
	d := c.Disks[index]
	d.Move = &record.Move{To: to, Since: c.Generation + 1}
	if setDisk(t, c, index, d, why) {
		t.Log(record.Act{Action: record.ActDiskPlan, Target: to, Detail: describeDisk(c.ID, index)})
	}
}

// dropMove leaves a disk with its holder, which the guard always allows.
func dropMove(t *state.Tx, c *record.Cluster, index int) {
	d := c.Disks[index]
	t.Log(record.Act{Action: record.ActDiskCancel, Target: d.Move.To, Detail: describeDisk(c.ID, index)})
	d.Move = nil
	setDisk(t, c, index, d, ordinary)
	nodes.Unsettle(t)
}

func pendingMove(t *state.Tx, in record.MoveRef) (*record.Cluster, record.Disk, error) {
	if err := nodes.AsActiveNode(t, in.Node); err != nil {
		return nil, record.Disk{}, err
	}
	c := Get(t, in.Cluster)
	if c != nil && in.Index >= 0 && in.Index < len(c.Disks) {
		d := c.Disks[in.Index]
		if d.Move != nil && d.Move.Since == in.Since {
			return c, d, nil
		}
	}
	return nil, record.Disk{}, fault.New(fault.NotFound, "that move of cluster %d is no longer pending", in.Cluster)
}

// FinishMove points the ledger at the target, on the target's own word. If the cluster
// has lost a disk since the move began, that word may no longer be enough: the guard
// then refuses, and the move is dropped.
func FinishMove(t *state.Tx, in record.MoveRef) error {
	c, d, err := pendingMove(t, in)
	if err != nil {
		return err
	}
	if d.Move.To != in.Node {
		return fault.New(fault.Denied, "only %s may confirm this move", d.Move.To)
	}
	former := state.Without(d.Former, in.Node)
	sourceMatters := nodes.Load(t, d.Node).State == record.Lost || in.Incomplete
	if sourceMatters && d.Node != in.Node {
		former = append(state.Without(former, d.Node), d.Node)
	}
	moved := record.Disk{Node: in.Node, Former: former[max(0, len(former)-maxFormer):], Incomplete: in.Incomplete}
	moved.Since = c.Generation + 1
	if d.Node == in.Node {
		moved.Since = d.Since
	}
	if !setDisk(t, c, in.Index, moved, ordinary) {
		dropMove(t, c, in.Index)
		return nil
	}
	t.Log(record.Act{Action: record.ActDiskMove, Target: in.Node, Detail: describeDisk(c.ID, in.Index) + " from " + d.Node})
	return nil
}

// CancelMove calls off a move that has stalled, and plans it again. That takes the
// target's own organisation, or two others with disks in the cluster, or the only
// one there is. So no single organisation can keep a cluster from being repaired.
func CancelMove(t *state.Tx, in record.MoveRef) error {
	c, d, err := pendingMove(t, in)
	if err != nil {
		return err
	}
	if c.IndexOf(in.Node) < 0 {
		return errNotHolder(in.Node, c)
	}
	target := nodes.Load(t, d.Move.To)
	org := t.Caller.Org
	othersCouldVote := slices.ContainsFunc(c.Disks, func(other record.Disk) bool {
		l := nodes.Load(t, other.Node)
		return l.State == record.Active && l.Node != target.Node && l.Org != org
	})
	seconded := len(state.Without(d.Move.Stalled, org)) > 0
	decided := org == target.Org || !othersCouldVote
	// A target that may hold shards that no other node can restore gets more patience.
	mayHaveOnlyCopy := d.Incomplete && slices.Contains(d.Former, target.Node)
	if seconded || (decided && !mayHaveOnlyCopy) {
		dropMove(t, c, in.Index)
		rebuild(t, []*record.Cluster{c}, []string{target.Node})
		return nil
	}
	if len(d.Move.Stalled) == 0 {
		d.Move.Stalled = []string{org}
		t.Set(Key(c.ID), c)
		t.Log(record.Act{Action: record.ActDiskCancel, Target: target.Node, Detail: "asked for: " + describeDisk(c.ID, in.Index)})
	}
	return nil
}

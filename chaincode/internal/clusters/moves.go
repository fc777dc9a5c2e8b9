package clusters

import (
	"fmt"
	"slices"

	"github.com/decstore/decstore/chaincode/internal/nodes"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/chaincode/placement"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// maxFormer bounds the lost holders that a disk remembers.
const maxFormer = 8

func startMoves(t *state.Tx, moves []placement.Move) {
	for _, m := range moves {
		startMove(t, Get(t, m.Cluster), m.Index, m.To)
	}
}

// startMove fences the cluster, and replaces any pending move of that disk.
func startMove(t *state.Tx, c *record.Cluster, index int, to string) {
	d := c.Disks[index]
	d.Move = &record.Move{To: to, Since: c.Generation + 1}
	setDisk(t, c, index, d)
}

func dropMove(t *state.Tx, c *record.Cluster, index int) {
	d := c.Disks[index]
	d.Move = nil
	setDisk(t, c, index, d)
}

func pendingMove(t *state.Tx, in record.MoveRef) (*record.Cluster, record.Disk, error) {
	if err := nodes.AsActiveNode(t, in.Node); err != nil {
		return nil, record.Disk{}, err
	}
	c := Get(t, in.Cluster)
	if c != nil && in.Index >= 0 && in.Index < len(c.Disks) {
		if d := c.Disks[in.Index]; d.Move != nil && d.Move.Since == in.Since {
			return c, d, nil
		}
	}
	return nil, record.Disk{}, fault.New(fault.NotFound, "that move of cluster %d is no longer pending", in.Cluster)
}

// FinishMove points the ledger at the target, on the target's own word. Only then
// may the source delete.
func FinishMove(t *state.Tx, in record.MoveRef) error {
	c, d, err := pendingMove(t, in)
	if err != nil {
		return err
	}
	if d.Move.To != in.Node {
		return fault.New(fault.Denied, "only %s may confirm this move", d.Move.To)
	}
	former := state.Without(d.Former, in.Node)
	if nodes.LoadOf(t, d.Node).State == record.Lost {
		former = append(state.Without(former, d.Node), d.Node)
	}
	setDisk(t, c, in.Index, record.Disk{Node: in.Node, Former: former[max(0, len(former)-maxFormer):], Incomplete: in.Incomplete})
	t.Log(record.Act{Action: record.ActDiskMove, Target: in.Node, Detail: fmt.Sprintf("disk %d of cluster %d from %s", in.Index, c.ID, d.Node)})
	return nil
}

// CancelMove calls off a move that has stalled, and plans it again. That takes the
// target's own organisation, or two others with disks in the cluster, or the only
// one there is; so no single member can keep a cluster from being repaired.
func CancelMove(t *state.Tx, in record.MoveRef) error {
	c, d, err := pendingMove(t, in)
	if err != nil {
		return err
	}
	if c.IndexOf(in.Node) < 0 {
		return fault.New(fault.Denied, "%s holds no disk of cluster %d", in.Node, c.ID)
	}
	if d.Incomplete && slices.Contains(d.Former, d.Move.To) {
		return fault.New(fault.Conflict, "%s may hold shards that no other node can restore", d.Move.To)
	}
	target := nodes.LoadOf(t, d.Move.To)
	d.Move.Stalled = append(state.Without(d.Move.Stalled, t.Caller.Org), t.Caller.Org)
	undecided := slices.ContainsFunc(c.Disks, func(other record.Disk) bool {
		l := nodes.LoadOf(t, other.Node)
		return l.State == record.Active && l.Node != target.Node && l.Org != t.Caller.Org
	})
	if t.Caller.Org != target.Org && len(d.Move.Stalled) < 2 && undecided {
		t.Set(ClusterKey(c.ID), c)
		return nil
	}
	dropMove(t, c, in.Index)
	rebuild(t, []*record.Cluster{c}, []string{target.Node})
	nodes.Unsettle(t)
	return nil
}

package chaincode

import (
	"fmt"
	"slices"

	"github.com/decstore/decstore/chaincode/placement"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// maxFormer bounds the lost holders that a disk remembers.
const maxFormer = 8

func (t *tx) startMoves(moves []placement.Move) {
	for _, m := range moves {
		t.startMove(t.cluster(m.Cluster), m.Index, m.To)
	}
}

// startMove fences the cluster, and replaces any pending move of that disk.
func (t *tx) startMove(c *record.Cluster, index int, to string) {
	d := c.Disks[index]
	d.Move = &record.Move{To: to, Since: c.Generation + 1}
	t.setDisk(c, index, d)
}

func (t *tx) dropMove(c *record.Cluster, index int) {
	d := c.Disks[index]
	d.Move = nil
	t.setDisk(c, index, d)
}

func (t *tx) pendingMove(in record.MoveRef) (*record.Cluster, record.Disk, error) {
	if err := t.asActiveNode(in.Node); err != nil {
		return nil, record.Disk{}, err
	}
	c := t.cluster(in.Cluster)
	if c != nil && in.Index >= 0 && in.Index < len(c.Disks) {
		if d := c.Disks[in.Index]; d.Move != nil && d.Move.Since == in.Since {
			return c, d, nil
		}
	}
	return nil, record.Disk{}, fault.New(fault.NotFound, "that move of cluster %d is no longer pending", in.Cluster)
}

// finishMove points the ledger at the target, on the target's own word. Only then
// may the source delete.
func (t *tx) finishMove(in record.MoveRef) error {
	c, d, err := t.pendingMove(in)
	if err != nil {
		return err
	}
	if d.Move.To != in.Node {
		return fault.New(fault.Denied, "only %s may confirm this move", d.Move.To)
	}
	former := without(d.Former, in.Node)
	if t.load(d.Node).State == record.Lost {
		former = append(without(former, d.Node), d.Node)
	}
	t.setDisk(c, in.Index, record.Disk{Node: in.Node, Former: former[max(0, len(former)-maxFormer):], Incomplete: in.Incomplete})
	t.log(record.Act{Action: record.ActDiskMove, Target: in.Node, Detail: fmt.Sprintf("disk %d of cluster %d from %s", in.Index, c.ID, d.Node)})
	return nil
}

// cancelMove calls off a move that has stalled, and plans it again. That takes the
// target's own organisation, or two others with disks in the cluster, or the only
// one there is; so no single member can keep a cluster from being repaired.
func (t *tx) cancelMove(in record.MoveRef) error {
	c, d, err := t.pendingMove(in)
	if err != nil {
		return err
	}
	if c.IndexOf(in.Node) < 0 {
		return fault.New(fault.Denied, "%s holds no disk of cluster %d", in.Node, c.ID)
	}
	if d.Incomplete && slices.Contains(d.Former, d.Move.To) {
		return fault.New(fault.Conflict, "%s may hold shards that no other node can restore", d.Move.To)
	}
	target := t.load(d.Move.To)
	d.Move.Stalled = append(without(d.Move.Stalled, t.org), t.org)
	undecided := slices.ContainsFunc(c.Disks, func(other record.Disk) bool {
		l := t.load(other.Node)
		return l.State == record.Active && l.Node != target.Node && l.Org != t.org
	})
	if t.org != target.Org && len(d.Move.Stalled) < 2 && undecided {
		t.set(clusterKey(c.ID), c)
		return nil
	}
	t.dropMove(c, in.Index)
	t.rebuild([]*record.Cluster{c}, []string{target.Node})
	t.unsettle()
	return nil
}

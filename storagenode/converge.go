package storagenode

import (
	"errors"
	"maps"
	"slices"
	"sync"

	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/record"
)

// job is one pass over the node's disk of one cluster.
type job struct {
	*node
	c    *cluster
	row  record.ClusterRow
	disk *vdisk
	code erasure.Code
	// move is set if the node is the target of one.
	move *record.Move
	// scrub hashes every block and frees all garbage now.
	scrub bool

	finding nodeapi.Finding
	// unreachable says that a node that may hold a missing shard did not answer.
	unreachable bool
	probed      sync.Map // the silent nodes that it has tried again
}

var errLost = fault.New(fault.Unavailable, "the ledger counts this node as lost, and has yet to rule on its disks")

// converge makes the node's disks of one cluster what the ledger says that they are.
func (n *node) converge(c *cluster, scrub bool) (nodeapi.Finding, error) {
	c.busy.Lock()
	defer c.busy.Unlock()
	row, err := n.readCluster(c)
	if err != nil {
		return nodeapi.Finding{}, err
	}
	index := row.IndexOf(n.ID)
	if err := n.dropDisks(c, row, index); err != nil || index < 0 {
		return nodeapi.Finding{}, err
	}
	j, err := n.newJob(c, row, index)
	if err != nil {
		return nodeapi.Finding{}, err
	}
	j.scrub = scrub
	var todo chores
	c.with(func() { todo, c.chores = c.chores, chores{} })
	if err = j.run(todo); err != nil {
		c.with(func() { c.chores.add(todo) })
	} else if len(j.finding.Bad) > 0 {
		err = fault.New(fault.Damaged, "%d shards cannot be restored for now", len(j.finding.Bad))
	}
	return j.finding, err
}

func (c *chores) add(more chores) {
	c.suspects = append(c.suspects, more.suspects...)
	c.sweep, c.trees = c.sweep || more.sweep, c.trees || more.trees
	c.exactUse, c.freed = c.exactUse || more.exactUse, c.freed || more.freed
}

func (n *node) newJob(c *cluster, row record.ClusterRow, index int) (j *job, err error) {
	j = &job{node: n, c: c, row: row}
	if move := row.Disks[index].Move; move != nil && move.To == n.ID {
		j.move = move
	}
	if j.code, err = erasure.Parse(row.Code); err != nil {
		return nil, err
	}
	if j.disk, err = n.openDisk(c, index); err != nil {
		return nil, err
	}
	j.finding.DiskRef = j.disk.DiskRef
	return j, nil
}

// readCluster takes a cluster's record and this node's state from one snapshot of
// its own peers. A released cluster has no disks and the highest generation.
func (n *node) readCluster(c *cluster) (record.ClusterRow, error) {
	rows, err := ledger.Ask(n.ctx, n.ledger.Query, record.Clusters, record.ClustersQuery{Node: n.ID, IDs: []uint64{c.id}})
	row := record.ClusterRow{Cluster: record.Cluster{ID: c.id, Generation: ^uint64(0)}}
	switch {
	case err != nil:
		return row, err
	case rows.State == record.Lost:
		return row, errLost
	case len(rows.Rows.Rows) == 1:
		row = rows.Rows.Rows[0]
	case c.id > rows.Opened:
		return row, fault.New(fault.Stale, "this organisation's peer has not seen the cluster yet")
	}
	c.learn(row)
	return row, nil
}

// dropDisks deletes the disks that the ledger has given to other nodes or released.
// A record older than the disk's own shards proves nothing.
func (n *node) dropDisks(c *cluster, row record.ClusterRow, keep int) error {
	for _, d := range c.allDisks() {
		if d.Index == keep {
			continue
		}
		if d.Usage().Generation > row.Generation {
			return fault.New(fault.Stale, "this organisation's peer is behind the disk")
		}
		d.trees.close()
		if err := d.Destroy(); err != nil {
			return err
		}
		c.with(func() {
			delete(c.disks, d.Index)
			clear(c.missing)
		})
		n.log.Info("dropped a disk", "cluster", c.id, "index", d.Index)
	}
	return nil
}

func (j *job) run(todo chores) error {
	if d := j.row.Disks[j.disk.Index]; d.Planned() != j.ID && j.disk.Usage().Shards == 0 {
		return nil // an empty disk that is being rebuilt elsewhere is not worth filling
	}
	if err := j.voidSignatures(); err != nil {
		return err
	}
	var whole, hash bool
	j.c.with(func() {
		whole = !j.c.checked || todo.sweep || j.scrub || j.move != nil
		hash = j.scrub || j.move != nil && j.c.hashedFor != j.move.Since
		todo.suspects = append(todo.suspects, slices.Collect(maps.Keys(j.c.missing))...)
	})
	if hash {
		j.finding.Mended += len(j.disk.Check())
		if err := j.disk.Mend(); err != nil {
			return err
		}
	}
	found, err := j.survey(whole, hash, todo.suspects)
	if err != nil {
		return err
	}
	if err := j.repair(found.lacking); err != nil {
		return err
	}
	if whole || todo.trees {
		if err := j.syncTrees(); err != nil {
			return err
		}
	}
	j.c.with(func() {
		j.c.checked = true
		clear(j.c.missing)
		for _, id := range j.finding.Bad {
			j.c.missing[id] = true
		}
		if j.move != nil {
			j.c.hashedFor = j.move.Since
		}
	})
	err = j.collect(found, todo)
	if j.move != nil {
		return errors.Join(err, j.finishMove())
	}
	return err
}

// voidSignatures closes the generation of a disk that the node came up without. It
// may have signed for shards whose transaction is still on its way, and a survey
// now would not miss them.
func (j *job) voidSignatures() error {
	if !j.c.accounted && j.c.id <= j.inherited && !j.row.Fenced() {
		if err := submit(j.node, record.Fence, record.NodeClusters{Node: j.ID, Clusters: []uint64{j.c.id}}); err != nil {
			return err
		}
	}
	j.c.accounted = true
	return nil
}

// finishMove tells the ledger that the disk is complete, or as complete as it can
// get. It holds back while a node that may have a missing shard is only silent, or
// while too many are lost: the disk's old holder may yet return.
func (j *job) finishMove() error {
	incomplete := len(j.finding.Bad) > 0
	if incomplete && (j.unreachable || !j.restorable(j.row.Cluster, j.code, j.disk.Index)) {
		return nil
	}
	err := submit(j.node, record.FinishMove, record.MoveRef{DiskRef: j.disk.DiskRef, Node: j.ID, Since: j.move.Since, Incomplete: incomplete})
	if err != nil && !fault.Is(err, fault.NotFound) {
		return err
	}
	j.log.Info("received a disk", "cluster", j.c.id, "index", j.disk.Index, "shards", j.finding.Shards,
		"fetched", j.finding.Mended, "beyond_repair", len(j.finding.Bad))
	return nil
}

// sources says which disks of a cluster are on nodes that are not lost.
func (n *node) sources(c record.Cluster) []bool {
	table, live := n.peers.Known(), make([]bool, len(c.Disks))
	for i, d := range c.Disks {
		live[i] = table.State(d.Node) != record.Lost
	}
	return live
}

// restorable reports whether the nodes that are not lost could give one disk's shards.
func (n *node) restorable(c record.Cluster, code erasure.Code, index int) bool {
	live := n.sources(c)
	if live[index] = live[index] && c.Disks[index].Planned() != c.Disks[index].Node; live[index] {
		return true
	}
	_, err := code.Choose(live)
	return err == nil
}

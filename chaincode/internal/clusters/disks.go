package clusters

import (
	"fmt"
	"slices"

	"github.com/decstore/decstore/chaincode/internal/nodes"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/chaincode/placement"
	"github.com/decstore/decstore/internal/record"
)

// purpose says why a disk changes.
type purpose bool

const (
	ordinary purpose = false
	// rebuilding is a place that A3 has chosen for a lost disk. Only that may crowd a cluster.
	rebuilding purpose = true
)

// setDisk is the one way in which a disk changes its holder or its move. It reports
// false, and changes nothing, if the guard refuses.
func setDisk(t *state.Tx, c *record.Cluster, index int, d record.Disk, why purpose) bool {
	before := make([]placement.Holding, len(c.Disks))
	for i, disk := range c.Disks {
		before[i] = holding(t, disk)
	}
	after := holding(t, d)
	change := placement.Change{Index: index, Holder: after.Holder, Target: after.Target, Rebuild: why == rebuilding}
	if !placement.Guard(clusterShape(t, c), before, change) {
		return false
	}
	disks := slices.Clone(c.Disks)
	disks[index] = d
	nextGeneration(t, c, disks)
	return true
}

func holding(t *state.Tx, d record.Disk) placement.Holding {
	holder := nodes.Load(t, d.Node)
	whole := complete(t, d)
	return placement.Holding{
		Holder: holder.Org, Target: nodes.Load(t, d.Planned()).Org,
		Complete: whole, Partial: !whole && holder.State == record.Active,
	}
}

// nextGeneration closes a cluster's generation, and keeps the loads and the indexes in
// step with its disks. With no disks, the cluster is gone. Besides setDisk, only opening,
// fencing and releasing call it, and none of those moves data.
func nextGeneration(t *state.Tx, c *record.Cluster, disks []record.Disk) {
	before := *c
	shape := clusterShape(t, c)
	c.Disks = disks
	c.Generation++
	c.Crowding = c.Crowding && !placement.WithinRule(shape, orgsOf(t, c))
	for i := range max(len(before.Disks), len(disks)) {
		recount(t, c.ID, diskAt(before.Disks, i), diskAt(disks, i), i >= shape.Data)
	}
	reindex(t, &before, c)
	t.Event.Clusters = append(t.Event.Clusters, c.ID)
	if len(disks) == 0 {
		t.Delete(Key(c.ID))
		t.Delete(useKey(c.ID))
		return
	}
	t.Set(Key(c.ID), c)
}

func reindex(t *state.Tx, before, c *record.Cluster) {
	had := before.Nodes()
	has := c.Nodes()
	for _, node := range slices.Concat(had, has) {
		holds := slices.Contains(has, node)
		if holds != slices.Contains(had, node) {
			t.SetMark(heldPrefix(node)+state.Number(c.ID), holds)
		}
	}
	if c.Fenced() != before.Fenced() {
		t.SetMark(movingPrefix+state.Number(c.ID), c.Fenced())
	}
	if writable(c) != writable(before) {
		t.SetMark(roomKey(c, nodes.DiskSize(t)-useOf(t, c.ID).Used), writable(c))
	}
}

func writable(c *record.Cluster) bool { return len(c.Disks) > 0 && !c.Fenced() }

func diskAt(disks []record.Disk, i int) record.Disk {
	if i < len(disks) {
		return disks[i]
	}
	return record.Disk{}
}

// recount moves one disk's part in the nodes' loads from how it was to how it is.
func recount(t *state.Tx, cluster uint64, was, is record.Disk, parity bool) {
	if was.Node == is.Node && was.Planned() == is.Planned() {
		return
	}
	count(t, was, parity, -1)
	count(t, is, parity, 1)
	if was.Node == "" || was.Planned() == is.Planned() {
		return
	}
	from := nodes.Load(t, was.Planned())
	if !from.IsHot(cluster) {
		return
	}
	from.Hot = slices.DeleteFunc(from.Hot, func(h record.HotDisk) bool { return h.Cluster == cluster })
	if is.Node == "" {
		return
	}
	if to := nodes.Load(t, is.Planned()); len(to.Hot) < nodes.MaxHot {
		to.Hot = append(to.Hot, record.HotDisk{Cluster: cluster, Parity: parity})
	}
}

func count(t *state.Tx, d record.Disk, parity bool, n int) {
	if d.Node == "" {
		return
	}
	load := nodes.ChangeLoad(t, d.Planned())
	load.Disks += n
	if parity {
		load.Parity += n
	}
	if d.Planned() != d.Node {
		nodes.ChangeLoad(t, d.Node).Leaving += n
	}
}

func describeDisk(cluster uint64, index int) string {
	return fmt.Sprintf("disk %d of cluster %d", index, cluster)
}

func logCluster(t *state.Tx, action record.Action, c *record.Cluster, size int64) {
	t.Log(record.Act{Action: action, Detail: fmt.Sprintf("cluster %d", c.ID), Size: size})
}

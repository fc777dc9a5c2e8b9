// Package judge holds a storage node's decisions as pure functions. It does no I/O
// and reads no clock, so a simulator can call the very code that nodes run.
package judge

import (
	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/record"
)

// Fate is what a node does next with one of its disks.
type Fate string

// The fates.
const (
	// Wait leaves the disk untouched, because the ledger's word cannot be acted on yet.
	Wait Fate = "wait"
	// Keep is for a disk that the ledger gives to the node, and describes rightly.
	Keep Fate = "keep"
	// Fill compares the disk with the ledger, and fetches what it lacks.
	Fill Fate = "fill"
	// Confirm tells the ledger whether the disk lacks shards, and ends any move that brings it.
	Confirm Fate = "confirm"
	// SetAside keeps a disk that is no longer the node's, and offers it for repair.
	SetAside Fate = "set aside"
	// Delete removes the disk.
	Delete Fate = "delete"
)

// States gives the ledger's state of a node.
type States func(node string) record.NodeState

// Ruling is what the ledger says of one cluster, as one node has read it.
type Ruling struct {
	// Cluster has no disks if it was released.
	record.Cluster
	Self string
	// Lost says that the ledger counts the node as lost, or has yet to rule on its return.
	Lost  bool
	State States
	// Org gives the organisation of a node.
	Org func(node string) string
	// Whole is the result of Whole. False is always safe.
	Whole bool
}

// Disk is what a node has found on one of its disks.
type Disk struct {
	Index int
	// Empty says that it holds no shard.
	Empty bool
	// Generation is the newest under which it has taken a shard.
	Generation uint64
	// Checked says that it has just been filled, and Missing how many shards it then
	// lacked for want of sources.
	Checked bool
	Missing int
	// Awaiting says that a source did not answer, and that the node has waited for less than HoldBack.
	Awaiting bool
}

// FateOf decides what to do with a disk. A node asks before it fills the disk, and again after.
func FateOf(r Ruling, d Disk) Fate {
	if r.Lost {
		return Wait
	}
	if r.IndexOf(r.Self) != d.Index {
		return fateOfSpare(r, d)
	}
	row := r.Disks[d.Index]
	leaving := row.Planned() != r.Self
	arriving := row.Move != nil && !leaving
	switch {
	case leaving && d.Empty:
		return Wait // it is being rebuilt elsewhere, and is not worth filling
	case !d.Checked:
		return Fill
	case !arriving && row.Incomplete == (d.Missing > 0):
		return Keep
	case !arriving:
		return Confirm
	case d.Missing == 0:
		return Confirm
	case d.Awaiting || !Restorable(r.Cluster, d.Index, r.State):
		return Fill // a silent source may answer, or a lost one return
	}
	return Confirm
}

// fateOfSpare decides on a disk that the ledger does not give to the node.
func fateOfSpare(r Ruling, d Disk) Fate {
	released := len(r.Disks) == 0
	switch {
	case released:
		return Delete
	case d.Generation > r.Generation:
		return Wait // a record older than the disk's own shards proves nothing
	case d.Empty:
		return Delete
	case r.Whole && !shields(r, d.Index):
		return Delete
	}
	return SetAside
}

// shields reports whether the node's copy of a disk may help a crowded cluster to survive
// the loss of the organisation that now holds that disk, alone or with other such copies.
func shields(r Ruling, index int) bool {
	code, err := erasure.Parse(r.Code)
	if err != nil || index >= len(r.Disks) {
		return false
	}
	holder := r.Org(r.Disks[index].Node)
	if holder == r.Org(r.Self) {
		return false
	}
	outside := make([]bool, len(r.Disks))
	for i, d := range r.Disks {
		outside[i] = r.Org(d.Node) != holder
	}
	_, err = code.Choose(outside)
	return err != nil
}

// Whole reports whether a cluster needs no copy beyond those that the ledger names.
// The ledger alone cannot tell, since a holder that was wiped looks complete there.
// So vouches must say of each disk whether its holder has answered that it lacks nothing.
func Whole(c record.Cluster, state States, vouches func(index int) bool) bool {
	for _, d := range c.Disks {
		if d.Incomplete || state(d.Node) != record.Active {
			return false
		}
	}
	for index := range c.Disks {
		if !vouches(index) {
			return false
		}
	}
	return true
}

// Sources says which disks of a cluster are on nodes that are not lost.
func Sources(c record.Cluster, state States) []bool {
	live := make([]bool, len(c.Disks))
	for i, d := range c.Disks {
		live[i] = state(d.Node) != record.Lost
	}
	return live
}

// Restorable reports whether the nodes that are not lost could give one disk's shards
// to the node that is to hold it.
func Restorable(c record.Cluster, index int, state States) bool {
	live := Sources(c, state)
	d := c.Disks[index]
	canCopy := live[index] && d.Planned() != d.Node
	if canCopy {
		return true
	}
	live[index] = false
	code, err := erasure.Parse(c.Code)
	if err != nil {
		return false
	}
	_, err = code.Choose(live)
	return err == nil
}

package judge

import (
	"slices"

	"github.com/decstore/decstore/internal/record"
)

// Answerable reports whether a disk's holder must be able to show every shard now, so that
// a spot check may count against it. One whose disk the ledger calls incomplete need not:
// a source may be withholding shards from it alone. Nor need one whose disk is being moved or checked.
func Answerable(d record.Disk, holder record.Load, p Peer) bool {
	inService := holder.State == record.Active && !holder.Returning
	settled := d.Move == nil && !d.Incomplete
	return inService && settled && p.Answers() && p.pulse.Unfit == ""
}

// SignedFor reports whether a disk's holder acknowledged a segment itself. It answers for
// that shard even if it calls the disk incomplete, since no source can have withheld it.
func SignedFor(d record.Disk, segment record.Segment) bool {
	return d.Since != 0 && segment.Generation >= d.Since
}

// Witnesses reports whether self should spot-check a node in clusters that they do not
// share: a node of a third organisation reports it for that, and self does not yet.
func Witnesses(self string, row record.NodeRow, org func(node string) string, p Peer) bool {
	if !row.Accused || !p.pulse.Current || row.Load.State != record.Active || row.ID == self || row.Causes[self] != "" {
		return false
	}
	return slices.ContainsFunc(row.SilentTo, func(reporter string) bool {
		return row.Causes[reporter] == record.CauseSpotCheck && org(reporter) != org(self)
	})
}

// Excused reports whether a stalled move has a cause other than that its target is stuck:
// the target is full, or has a fault that is reported as such, or a source is silent.
func Excused(c record.Cluster, state States, silent func(node string) bool, target record.Load, p Peer) bool {
	if target.Full || !p.Answers() || p.pulse.Unfit != "" {
		return true
	}
	return slices.ContainsFunc(c.Disks, func(d record.Disk) bool { return state(d.Node) == record.Active && silent(d.Node) })
}

// Returns reports whether a node should ask to return. inCompany says that it has heard from
// another node, or has none to hear from: one that is cut off would only be lost again.
func Returns(self record.NodeRow, inCompany bool) bool {
	away := self.Load.State == record.Lost || self.Load.Returning
	return away && !self.Expelled && inCompany
}

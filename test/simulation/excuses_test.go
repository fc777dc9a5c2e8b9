package simulation

import (
	"fmt"
	"math/bits"
	"slices"

	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/record"
)

// excuse says why one shard of one version is not with an honest holder. It ends as
// soon as the shard is readable again.
type excuse string

const (
	// honestFailure: the shard's honest holder was stopped, lost or wiped.
	honestFailure excuse = "an honest failure"
	// nowhereElse: its disk was rebuilt on the rogue, for want of a place within the rule.
	nowhereElse excuse = "a rebuild with nowhere else to go"
	// fewOrganisations: at the put, the honest nodes in service were too few to keep the rule.
	fewOrganisations excuse = "a put with too few honest nodes in service"
)

// shards is a set of a segment's shards, by index.
type shards uint32

func (s shards) with(index int) shards { return s | 1<<index }
func (s shards) has(index int) bool    { return s&(1<<index) != 0 }
func (s shards) count() int            { return bits.OnesCount32(uint32(s)) }

func (s shards) String() string {
	var indexes []int
	for index := range bits.Len32(uint32(s)) {
		if s.has(index) {
			indexes = append(indexes, index)
		}
	}
	return fmt.Sprint(indexes)
}

func decodes(code erasure.Code, s shards) bool {
	if s.count() < code.Data() {
		return false
	}
	available := make([]bool, code.Total())
	for index := range available {
		available[index] = s.has(index)
	}
	_, err := code.Choose(available)
	return err == nil
}

func (v *version) excused() (set shards) {
	for index, e := range v.excuses {
		if e != "" {
			set = set.with(index)
		}
	}
	return set
}

// mainExcuse returns the reason for crowding if there is one, as that is the rarer.
func (v *version) mainExcuse() excuse {
	for _, e := range []excuse{fewOrganisations, nowhereElse} {
		if slices.Contains(v.excuses, e) {
			return e
		}
	}
	return honestFailure
}

// updateExcuses excuses the shards of failed holders. A shard that has gone to the rogue
// keeps its excuse only while the version cannot do without.
func (o *oracle) updateExcuses(v *version, c *cluster, readable shards) {
	for index, d := range c.Disks {
		n := o.world.node(d.Node)
		failed := n != nil && (n.outOfService() || n.destroyed[shard{v.segment, index}])
		switch {
		case readable.has(index):
			v.excuses[index] = ""
		case failed && v.excuses[index] == "":
			v.excuses[index] = honestFailure
		}
	}
	for index, d := range c.Disks {
		if v.excuses[index] == "" || !o.world.rogue.owns(d.Node) {
			continue
		}
		others := v.excused() &^ shards(0).with(index)
		if decodes(c.code, readable|others) {
			v.excuses[index] = ""
		}
	}
}

type plannedMove struct {
	record.DiskRef
	since uint64
}

// followMoves judges each move to the rogue when it is planned, and applies the verdict
// when it finishes. If it crowds the cluster, the failure of the disk's former holder
// no longer explains the missing shard. Only having had nowhere else to go does.
func (o *oracle) followMoves(old, c *cluster) {
	rogue := o.world.rogue
	for index, d := range c.Disks {
		was := old.Disks[index]
		ref := record.DiskRef{Cluster: c.ID, Index: index}
		planned := d.Move != nil && d.Move.Since > old.Generation
		if planned && rogue.owns(d.Move.To) && !rogue.owns(d.Node) && rogue.claims(c) > c.code.Tolerance() {
			rebuild := o.world.view().state(d.Node) == record.Lost
			o.crowding[plannedMove{ref, d.Move.Since}] = rebuild && !o.roomWithinRule(c, index)
		}
		if rogue.owns(was.Node) || !rogue.owns(d.Node) {
			continue
		}
		o.world.journal.count("disks that went from an honest node to the rogue")
		justified, crowds := o.crowding[plannedMove{ref, was.Move.Since}]
		if !crowds || rogue.holds(c) <= c.code.Tolerance() {
			continue
		}
		var verdict excuse
		if justified {
			verdict = nowhereElse
			o.world.journal.count("rebuilds that crowded a cluster on the rogue")
		}
		for _, v := range o.versions() {
			if v.cluster == c.ID {
				v.excuses[index] = verdict
			}
		}
	}
}

// roomWithinRule reports whether an honest node could take a disk without its
// organisation having more of the cluster than the code can lose.
func (o *oracle) roomWithinRule(c *cluster, index int) bool {
	v := o.world.view()
	return slices.ContainsFunc(o.world.nodes, func(n *node) bool {
		load := v.row(n.id).Load
		hasRoom := !load.Full && len(v.clustersOf(n.id)) < load.Slots
		if !v.serving(n.id) || !hasRoom || c.IndexOf(n.id) >= 0 {
			return false
		}
		others := slices.Delete(slices.Clone(c.Disks), index, index+1)
		withOrg := func(d record.Disk) bool { return v.row(d.Node).Org == n.Org || v.row(d.Planned()).Org == n.Org }
		return len(filter(others, withOrg)) < c.code.Tolerance()
	})
}

func (v *view) serving(node string) bool {
	load := &v.row(node).Load
	return load.State == record.Active && !load.Draining
}

// unspreadable reports whether the honest nodes in service, with or without room, are too
// few for a cluster like c to keep the rule, even with the rogue taking its full part.
func (o *oracle) unspreadable(c *cluster) bool {
	limit := c.code.Tolerance()
	places := limit
	for _, org := range o.world.orgs {
		serving := filter(o.world.nodes, func(n *node) bool { return n.Org == org.id && o.world.view().serving(n.id) })
		places += min(len(serving), limit)
	}
	return places < c.code.Total()
}

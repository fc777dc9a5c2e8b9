package simulation

import (
	"fmt"
	"slices"

	"github.com/decstore/decstore/internal/judge"
	"github.com/decstore/decstore/internal/record"
)

// rule names what a history can break.
type rule string

const (
	exposed   rule = "data lost without the rogue"
	discarded rule = "data lost with a last copy"
	erased    rule = "data lost from the ledger"
	hidden    rule = "status is silent"
	framed    rule = "a sound node is lost"
	unhealed  rule = "the network does not heal"
	blocked   rule = "a query is refused"
	crashed   rule = "the chaincode fails"
)

// violation ends a history.
type violation struct {
	rule   rule
	detail string
}

func fail(r rule, format string, args ...any) { panic(&violation{r, fmt.Sprintf(format, args...)}) }

// oracle checks the invariant. It knows what is really on the disks, and uses neither
// package placement nor package judge to decide what is lost or excused.
type oracle struct {
	world *world
	files []*file
	// crowding holds the pending rebuilds that put too many disks with the rogue, and
	// whether each had nowhere else to go when it was planned.
	crowding map[plannedMove]bool
}

// file is an honest member's file outside the vault, with its acknowledged versions.
type file struct {
	record.Access
	versions []*version
	listing  listing
}

// version has one segment.
type version struct {
	id      record.ID
	cluster uint64
	segment record.ID
	// excuses says for each shard why it may be missing from the honest holders.
	excuses []excuse
	// exposed says why it does not decode from the honest holders that the ledger names, if it does not.
	exposed excuse
	// gone says that it does not decode from all honest disks together, running or not.
	gone bool
}

func (v *version) String() string {
	return fmt.Sprintf("segment %.6s of cluster %d", v.segment, v.cluster)
}

func (o *oracle) acknowledge(s *space, access record.Access, v *version, unspreadable bool) {
	c := o.world.view().cluster(v.cluster)
	v.excuses = make([]excuse, len(c.Disks))
	for index, d := range c.Disks {
		if unspreadable && o.world.rogue.owns(d.Node) {
			v.excuses[index] = fewOrganisations
		}
	}
	v.gone = !decodes(c.code, o.anywhere(v))
	o.world.journal.count("versions acknowledged", v)
	if vault := o.world.vault; s == vault.ours {
		vault.versions = append(vault.versions, &keptVersion{version: v, retainedUntil: o.world.now.Add(vault.retain)})
		return
	}
	i := slices.IndexFunc(o.files, func(f *file) bool { return f.Path == access.Path })
	if i < 0 {
		i = len(o.files)
		o.files = append(o.files, &file{Access: access})
	}
	o.files[i].versions = append(o.files[i].versions, v)
}

func (o *oracle) forget(access record.Access) {
	o.files = slices.DeleteFunc(o.files, func(f *file) bool { return f.Path == access.Path })
}

func (o *oracle) versions() []*version {
	var all []*version
	for _, f := range o.files {
		all = append(all, f.versions...)
	}
	for _, k := range o.world.vault.versions {
		all = append(all, k.version)
	}
	return all
}

// review follows every commit, so that no state within a step goes unchecked.
func (o *oracle) review(before *view) {
	w := o.world
	w.journal.clusters(before, w.view())
	w.vault.review()
	for _, f := range o.files {
		o.checkRecorded(f)
	}
	for _, c := range w.view().clusters {
		old := before.cluster(c.ID)
		if old != nil && old != c {
			o.followMoves(old, c)
		}
	}
	for _, n := range w.nodes {
		if !n.hasFailed && w.view().state(n.id) == record.Lost {
			fail(framed, "%s never failed, and the ledger counts it as lost", n.id)
		}
	}
	o.check()
}

func (o *oracle) checkRecorded(f *file) {
	f.listing.refresh(o.world, f.Access)
	for _, v := range f.versions {
		listed := slices.ContainsFunc(f.listing.versions, func(r record.Version) bool { return r.ID == v.id })
		if !listed || !o.world.view().records(v) {
			fail(erased, "%s is no longer recorded as a version of %s", v, f.Path)
		}
	}
}

func (v *view) records(version *version) bool {
	c := v.cluster(version.cluster)
	return c != nil && c.names(version.segment)
}

// check is the invariant: each version decodes from the honest holders, or would if
// its excused shards were given back.
func (o *oracle) check() {
	w := o.world
	for _, v := range o.versions() {
		c := w.view().cluster(v.cluster)
		readable := o.readable(v, c)
		o.updateExcuses(v, c, readable)
		if !decodes(c.code, readable|v.excused()) {
			fail(exposed, "%s has shards %s readable, and only %s excused; %s", v, readable, v.excused(), c.describe(w.view()))
		}
		var reason excuse
		if !decodes(c.code, readable) {
			reason = v.mainExcuse()
			o.checkStatus(v, c)
		}
		if reason != "" && reason != v.exposed {
			w.journal.count("excused: "+string(reason), v)
		}
		v.exposed = reason
	}
}

// checkStatus wants status to name the rogue for a version that cannot do without it. If
// the rogue holds no disk of the cluster, it must name all the organisations that do.
func (o *oracle) checkStatus(v *version, c *cluster) {
	w := o.world
	row := func(id string) record.NodeRow { return *w.view().row(id) }
	fatal := judge.FatalOrgs(c.Cluster, row, func(index int) bool { return w.vouches(c, index) })
	for _, d := range c.Disks {
		mustBeNamed := w.rogue.owns(d.Node) || w.rogue.holds(c) == 0
		if mustBeNamed && !slices.Contains(fatal, row(d.Node).Org) {
			fail(hidden, "%s cannot be read without the rogue, and the fatal organisations are %v; %s", v, fatal, c.describe(w.view()))
		}
	}
}

// readable returns the shards that a client could fetch from honest nodes now.
func (o *oracle) readable(v *version, c *cluster) (set shards) {
	for index, d := range c.Disks {
		n := o.world.node(d.Node)
		if n != nil && !n.outOfService() && n.holds(v.cluster, shard{v.segment, index}) {
			set = set.with(index)
		}
	}
	return set
}

// anywhere returns the shards that are on any honest disk.
func (o *oracle) anywhere(v *version) (set shards) {
	for _, n := range o.world.nodes {
		for _, d := range n.disks {
			if d.Cluster == v.cluster && d.holds(v.segment) {
				set = set.with(d.Index)
			}
		}
	}
	return set
}

// recount notes which versions are gone, and returns those that were not before.
func (o *oracle) recount(cluster uint64) (newlyGone []*version) {
	for _, v := range o.versions() {
		if v.cluster != cluster {
			continue
		}
		wasGone := v.gone
		v.gone = !decodes(o.world.view().cluster(cluster).code, o.anywhere(v))
		if v.gone && !wasGone {
			newlyGone = append(newlyGone, v)
		}
	}
	return newlyGone
}

// discarded follows a node's own decision to delete. No failure excuses the loss of a
// last copy. Only a crowded cluster does, since there the rogue's word must be taken.
func (o *oracle) discarded(n *node, cluster uint64) {
	for _, v := range o.recount(cluster) {
		if v.mainExcuse() == honestFailure {
			fail(discarded, "%s has deleted a shard that %s needs; %s", n.id, v, o.world.view().cluster(cluster).describe(o.world.view()))
		}
		o.world.journal.count("excused: a spare copy of a crowded cluster is deleted", v)
	}
}

package simulation

import (
	"fmt"
	"maps"
	"slices"

	"github.com/decstore/decstore/internal/pki"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
	"github.com/decstore/decstore/test/consortium/hostile"
)

const (
	maxHeld = 16
	// holdPercent of the rogue's single calls are endorsed and held back.
	holdPercent = 20
)

// roleKey is that of the role which hostile.Scene creates.
var roleKey = seal.Keyring{}.With(seal.Key{9}).Public()

// rogue is the organisation that follows no protocol. Its nodes sign for any shard,
// claim progress, and say that their disks are whole.
type rogue struct {
	world  *world
	org    *org
	nodes  []*identity
	writer *writer
	other  *identity

	// silent holds the nodes that do not answer.
	silent map[string]bool
	// serves says that its nodes hand out shards for now, which keeps them in service.
	// The invariant never counts on that.
	serves bool
	held   []*transaction
}

func (r *rogue) moveIn() {
	r.writer = r.world.newWriter(r.org.id, true)
	r.other = r.world.enrol("other", r.org.id, pki.Client)
}

func (r *rogue) node(id string) *identity {
	for _, n := range r.nodes {
		if n.id == id {
			return n
		}
	}
	return nil
}

func (r *rogue) owns(node string) bool { return r.node(node) != nil }

func (r *rogue) holds(c *cluster) int {
	return len(filter(c.Disks, func(d record.Disk) bool { return r.owns(d.Node) }))
}

// claims also counts the disks that are on their way to it.
func (r *rogue) claims(c *cluster) int {
	return len(filter(c.Disks, func(d record.Disk) bool { return r.owns(d.Node) || r.owns(d.Planned()) }))
}

func (r *rogue) changeMood(d dice) {
	r.serves = d.chance("serves", 60)
	for _, n := range r.nodes {
		r.silent[n.id] = d.chance(n.id, 15)
	}
	r.world.journal.note("     serves shards: %t; silent: %v", r.serves, r.silent)
}

// issue commits a transaction, or holds it back.
func (r *rogue) issue(d dice, tx *transaction) {
	worthHolding := tx.Err == nil && len(tx.Writes) > 0 && len(r.held) < maxHeld
	if worthHolding && d.chance("hold", holdPercent) {
		r.held = append(r.held, tx)
		r.world.journal.count("rogue transactions held back", tx.by.id, tx.Function)
		return
	}
	r.world.ledger.commit(tx)
}

func (r *rogue) submitHeld(d dice) {
	tx := pick(d, r.held)
	if tx == nil {
		return
	}
	r.held = slices.DeleteFunc(r.held, func(other *transaction) bool { return other == tx })
	if r.world.ledger.commit(tx) {
		r.world.journal.count("rogue transactions committed late")
	}
}

// aim is what one random call is about. It mostly makes sense, and sometimes names
// what is not the rogue's.
type aim struct {
	dice
	by      *identity
	node    string
	subject string
	cluster *cluster
	index   int
}

func (r *rogue) aim(d dice) aim {
	v := r.world.view()
	a := aim{dice: d, by: pick(d, r.nodes), subject: pick(d, r.world.nodes).id}
	a.node = a.by.id
	if d.chance("foreign node", 5) {
		a.node = a.subject
	}
	if d.chance("own subject", 20) {
		a.subject = pick(d.with("subject"), r.nodes).id
	}
	candidates := v.clustersOf(a.node)
	moving := filter(candidates, func(c *cluster) bool { return c.Fenced() })
	if len(moving) > 0 && d.chance("moving", 70) {
		candidates = moving
	}
	if len(candidates) == 0 || d.chance("any cluster", 10) {
		candidates = v.clusters
	}
	a.cluster = pick(d, candidates) // the home of a tree is never released
	a.index = d.between("index", 0, len(a.cluster.Disks)-1)
	for i := range a.cluster.Disks {
		index := (a.index + i) % len(a.cluster.Disks)
		if a.cluster.Disks[index].Move != nil {
			a.index = index
			break
		}
	}
	return a
}

func (a aim) move() record.MoveRef {
	ref := record.MoveRef{DiskRef: record.DiskRef{Cluster: a.cluster.ID, Index: a.index}, Node: a.node, Incomplete: a.chance("incomplete", 25)}
	if move := a.cluster.Disks[a.index].Move; move != nil {
		ref.Since = move.Since
	}
	return ref
}

func (a aim) clusters() record.NodeClusters {
	return record.NodeClusters{Node: a.node, Clusters: []uint64{a.cluster.ID}}
}

// someNodes returns a random part of all nodes.
func (r *rogue) someNodes(d dice) (ids []string) {
	percent := oneOf(d, "share", 0, 20, 60)
	for _, row := range r.world.view().Nodes {
		if d.chance(row.ID, percent) {
			ids = append(ids, row.ID)
		}
	}
	return ids
}

// someDisks returns a random part of the disks, with most of those that a node once held.
func (r *rogue) someDisks(d dice, node string) (refs []record.DiskRef) {
	for _, c := range r.world.view().clusters {
		for index, disk := range c.Disks {
			percent := 10
			if disk.Node == node || slices.Contains(disk.Former, node) {
				percent = 70
			}
			if d.nth(index).chance(c.name(), percent) {
				refs = append(refs, record.DiskRef{Cluster: c.ID, Index: index})
			}
		}
	}
	return refs
}

// placementCall makes one random call about nodes and clusters.
func (r *rogue) placementCall(d dice) {
	a := r.aim(d)
	cause := oneOf(d, "cause", "", record.CauseSilent, record.CauseBehind, record.CauseUnwritable, record.CauseStuck, record.CauseSpotCheck)
	calls := []struct {
		weight   int
		by       *identity
		function fmt.Stringer
		request  any
	}{
		{3, r.org.admin, record.DeclareLost, record.Named{Name: a.node}},
		{1, r.org.admin, record.DrainNode, record.Named{Name: a.node}},
		{3, r.org.admin, record.ResizeNode, record.Resizing{Node: a.node, Capacity: oneOf[int64](d, "slots", 1, 4, 16, 1<<20) * diskSize}},
		{1, a.by, record.EnrolNode, record.NodeEnrolment{Node: a.node, Address: oneOf(d, "address", "127.0.0.1:1", "127.0.0.1:2")}},
		{6, a.by, record.ReturnNode, record.Return{Node: a.node, Disks: r.someDisks(d, a.node), Last: d.chance("last", 70)}},
		{3, a.by, record.ReportSilent, record.Silence{Node: a.node, Subject: a.subject, Silent: d.chance("silent", 70), Cause: cause}},
		{2, a.by, record.ReportRoom, record.RoomReport{Node: a.node, Full: d.chance("full", 30)}},
		{3, a.by, record.ReportComplete, record.Completeness{Node: a.node, Cluster: a.cluster.ID, Incomplete: d.chance("lacks", 40)}},
		{1, a.by, record.ReportUse, record.UseReport{Node: a.node, Cluster: a.cluster.ID, Used: oneOf[int64](d, "used", 0, diskSize/2, diskSize)}},
		{1, a.by, record.ReportHot, a.clusters()},
		{1, a.by, record.Fence, a.clusters()},
		{1, a.by, record.Release, a.clusters()},
		{4, a.by, record.Rebalance, record.Balancing{Node: a.node, Avoid: r.someNodes(d), From: a.cluster.ID}},
		{8, a.by, record.FinishMove, a.move()},
		{4, a.by, record.CancelMove, a.move()},
		{1, a.by, record.ClaimTurns, record.TurnClaim{Node: a.node}},
		{1, r.writer.identity, record.OpenCluster, r.placing(d)},
	}
	call := calls[d.weighted("call", len(calls), func(i int) int { return calls[i].weight })]
	r.issue(d, r.world.ledger.simulate(call.by, call.function.String(), hostile.Encode(call.request)))
}

func (r *rogue) placing(d dice) record.Placing {
	s := oneOf(d, "space", r.writer.spaces...)
	request := record.Placing{Code: s.code, Need: oneOf[int64](d, "need", 0, diskSize), Avoid: r.someNodes(d)}
	if d.chance("crowding", 50) {
		request.Space = s.id
	}
	for _, c := range r.world.view().clusters {
		request.Skip = append(request.Skip, c.ID)
	}
	return request
}

// anyCall makes a call of any function that the chaincode has, by whichever identity may.
// It is about the rogue's own space, or about an honest one with the honest member's proof.
func (r *rogue) anyCall(d dice) {
	w := r.world
	a := r.aim(d)
	target := oneOf(d, "target", r.writer, w.writer)
	s, file := target.anyFile(d)
	member := func(i *identity) record.Member { return record.Member{Name: i.id, Org: i.Org, PublicKey: memberKey} }
	requests := hostile.Scene{
		Owner: member(r.writer.identity), Admin: member(r.org.admin), Other: member(oneOf(d, "other", r.other, w.writer.identity)),
		Tree: target.tree, Space: s.id.String(), EmptySpace: s.id.String(), File: file.Path,
		Role:     record.Role{Name: "role:new@" + r.org.id, PublicKey: roleKey},
		OtherOrg: pick(d, w.orgs).id, Node: a.node, OtherNode: a.subject, Cluster: a.cluster.ID, Move: a.move(),
	}.Requests()
	function := oneOf(d, "function", slices.Sorted(maps.Keys(requests))...)
	var tx *transaction
	for _, by := range []*identity{r.writer.identity, r.org.admin, a.by} {
		tx = w.ledger.simulate(by, function, requests[function])
		if tx.Err == nil {
			break
		}
	}
	r.issue(d, tx)
}

// write records a segment of its own in any cluster that will take it, often with bad parity.
func (r *rogue) write(d dice) {
	s, file := r.writer.anyFile(d)
	open := filter(r.world.view().clusters, func(c *cluster) bool { return c.Code == s.code && !c.Fenced() })
	if c := pick(d, open); c != nil {
		r.writeTo(d, c, file, d.chance("bad parity", 70))
	}
}

func (r *rogue) writeTo(d dice, c *cluster, file record.Access, badParity bool) {
	b, failed := r.writer.store(c)
	if len(failed) > 0 {
		return
	}
	tx := r.writer.record(file, b)
	if badParity {
		r.world.badParity[r.writer.segmentOf(b)] = true
		tx.committed = func() { r.world.journal.count("segments with bad parity", "cluster", c.ID) }
	}
	r.issue(d, tx)
}

func (r *rogue) removeFile(d dice) {
	_, file := r.writer.anyFile(d)
	r.issue(d, endorse(r.world.ledger, r.writer.identity, record.Remove, []record.Removal{{Access: file}}))
}

package chaincode

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/test/consortium/hostile"
)

func TestMarkersDoNotSwellWhatOthersRead(t *testing.T) {
	w := newWorld(t)
	w.addNodes(1, 1, 1)
	victim, bad := w.member("victim", "a"), w.member("bad", "c")
	own := w.createSpace(victim, 1)
	at := w.at(bad, w.createSpace(bad, 2))
	for i := range 200 {
		path := fmt.Sprint(at.Path, "/", i, strings.Repeat("x", 8000))
		w.do(bad, record.Deny, record.Denial{Access: record.Access{Path: path, Claim: at.Claim}, Principal: victim.name})
	}
	home := call(w, victim, record.GetPrincipal, record.Named{Name: victim.name}).Home
	for function, request := range map[fmt.Stringer]any{
		record.GetStanding: record.StandingQuery{Name: victim.name, Partial: true}, record.GetPrincipal: record.Named{Name: victim.name},
		record.Principals: record.Page{}, record.Grantees: record.GranteesQuery{Space: record.ID{1}}, record.Homed: record.ClusterPage{Cluster: home},
	} {
		if o := w.do(victim, function, request); len(o.Payload) > 16<<10 || o.Scanned > 50 {
			t.Errorf("%s scans %d keys and answers with %d bytes", function, o.Scanned, len(o.Payload))
		}
	}
	standing := call(w, victim, record.GetStanding, record.StandingQuery{Name: victim.name, Partial: true})
	if err := accesstree.Decide(&standing, victim.name, w.claim(victim, own), own, accesstree.Read); !errors.Is(err, accesstree.ErrUnsure) {
		t.Errorf("a partial standing decides: %v", err)
	}
	if !w.allowed(victim, w.at(victim, own)) {
		t.Error("the victim has lost its own space")
	}
	// A program that would take a part of the markers for all of them gets none.
	w.refuses(fault.Denied, victim, record.GetStanding, record.StandingQuery{Name: victim.name})
}

func TestEachOrganisationHasItsOwnAllowanceOfRoles(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	victim, bad := w.member("victim", "a"), w.admin("c")
	for i := range record.MaxRoles {
		role := fmt.Sprint("role:r", i, "@c")
		w.createRole(bad, role)
		w.do(bad, record.ChangeRole, joining(role, victim, 8<<10))
	}
	w.createRole(bad, "role:more@c")
	w.refuses(fault.Invalid, bad, record.ChangeRole, joining("role:more@c", victim, 1))
	w.refuses(fault.Invalid, bad, record.ChangeRole, joining("role:more@c", bad, record.MaxRoleKeys+1))
	w.createRole(w.admin("a"), "role:own@a")
	w.do(w.admin("a"), record.ChangeRole, joining("role:own@a", victim, 1))
	if size := len(w.do(victim, record.GetStanding, record.StandingQuery{Name: victim.name, Partial: true}).Payload); size > 1<<20 {
		t.Errorf("the standing has %d bytes", size)
	}
	w.do(victim, record.LeaveRole, record.RoleLeaving{Role: "role:r0@c", Member: victim.name})
	w.do(bad, record.ChangeRole, joining("role:more@c", victim, 1))
}

func TestForeignGrantsHaveAnAllowance(t *testing.T) {
	w := newWorld(t)
	w.addNodes(1, 1, 1)
	victim, bad, other := w.member("victim", "a"), w.member("bad", "c"), w.member("other", "b")
	space := w.createSpace(bad, 1)
	w.change(bad, victim.name, leaf(space+"/a", accesstree.Read))
	// Filling the allowance by calls would take a thousand of the largest leaves.
	tree := recordAt[map[string]any](w, treePrefix+victim.name)
	if foreign := tree["foreign"].(map[string]any); len(foreign) != 1 || foreign["c"] == nil {
		t.Fatalf("the grant is charged to %v", foreign)
	}
	tree["foreign"] = map[string]int{"c": record.MaxForeignGrants}
	w.Apply(map[string][]byte{treePrefix + victim.name: hostile.Encode(tree)})

	before := w.trees[victim.name]
	update := w.update(victim.name, leaf(space+"/b", accesstree.Read))
	update.Claim = w.claim(bad, space)
	w.refuses(fault.Full, bad, record.UpdateTree, update)
	w.trees[victim.name] = before
	w.change(other, victim.name, leaf(w.createSpace(other, 2), accesstree.Read))
	w.do(victim, record.UpdateTree, w.update(victim.name, leaf(space+"/a", 0)))
	w.change(bad, victim.name, leaf(space+"/b", accesstree.Read))
}

func TestGranteesAreThoseOfTheSpaceAndTheTreesOfTheFirstRelease(t *testing.T) {
	w := newWorld(t)
	w.addNodes(1, 1, 1)
	owner := w.member("owner", "a")
	space, other := w.createSpace(owner, 1), w.createSpace(owner, 2)
	for name, path := range map[string]string{"in": space + "/x", "out": other, "left": space, "old": space} {
		w.change(owner, w.member(name, "b").name, leaf(path, accesstree.Read))
	}
	w.change(owner, "left@b", leaf(space, 0))
	w.asReleased("old@b")
	rows, err := record.Collect(func(after string) (record.Rows[record.Principal], error) {
		return call(w, owner, record.Grantees, record.GranteesQuery{Space: record.ID{1}, Page: record.Page{After: after}}), nil
	})
	must(t, err)
	var names []string
	for _, p := range rows {
		names = append(names, p.Name)
	}
	if !slices.Equal(names, []string{"old@b", "in@b", "owner@a"}) {
		t.Errorf("the grantees are %q", names)
	}

	old := w.callers["old@b"]
	proof := w.at(old, space)
	for step, want := range []bool{true, true, false} {
		if w.allowed(old, proof) != want {
			t.Errorf("after %d changes, a proof from the first release gives %t", step, !want)
		}
		w.change(owner, old.name, []accesstree.Leaf{leaf(other, accesstree.Read), leaf(space, 0), leaf(other, 0)}[step])
	}
}

func TestTreesOfTheFirstReleaseCanBeIndexed(t *testing.T) {
	w := newWorld(t)
	w.addNodes(2, 2, 2)
	owner := w.member("owner", "a")
	space, other := w.createSpace(owner, 1), w.createSpace(owner, 2)
	w.change(owner, w.member("in", "b").name, leaf(space+"/x", accesstree.Read), leaf(space+"/y", accesstree.Read))
	w.change(owner, w.member("out", "b").name, leaf(other, accesstree.Read), leaf(other+"/z", accesstree.Read))
	w.asReleased("in@b")
	w.asReleased("out@b")
	wantGrantees := func(want ...string) {
		t.Helper()
		rows, err := record.Collect(func(after string) (record.Rows[record.Principal], error) {
			return call(w, owner, record.Grantees, record.GranteesQuery{Space: record.ID{1}, Page: record.Page{After: after}}), nil
		})
		must(t, err)
		if !slices.EqualFunc(rows, want, func(p record.Principal, name string) bool { return p.Name == name }) {
			t.Errorf("there are %d grantees, want %q", len(rows), want)
		}
	}
	whole := func(name string) record.WholeTree {
		return record.WholeTree{Principal: name, Tree: w.trees[name].Encode()}
	}

	hiding := record.WholeTree{Principal: "in@b", Tree: w.trees["in@b"].Prune([]string{space + "/x"}, nil).Encode()}
	w.refuses(fault.Invalid, owner, record.IndexTrees, []record.WholeTree{hiding})
	w.refuses(fault.NotFound, owner, record.IndexTrees, []record.WholeTree{whole("nobody@b")})
	another := record.WholeTree{Principal: "in@b", Tree: whole("out@b").Tree}
	if changed := call(w, owner, record.IndexTrees, []record.WholeTree{another}); !slices.Equal(changed, []string{"in@b"}) {
		t.Errorf("given another's tree, it answers %q", changed)
	}
	wantGrantees("in@b", "out@b", "owner@a")

	first := call(w, owner, record.Grantees, record.GranteesQuery{Space: record.ID{1}})
	call(w, owner, record.IndexTrees, []record.WholeTree{whole("in@b"), whole("out@b"), whole("in@b"), whole("owner@a")})
	second := call(w, owner, record.Grantees, record.GranteesQuery{Space: record.ID{1}, Page: record.Page{After: first.Next}})
	for _, name := range []string{"in@b", "owner@a"} {
		if !slices.ContainsFunc(slices.Concat(first.Rows, second.Rows), func(p record.Principal) bool { return p.Name == name }) {
			t.Errorf("indexing between two pages hides %s", name)
		}
	}
	wantGrantees("in@b", "owner@a")
	if page := call(w, owner, record.Grantees, record.GranteesQuery{Space: record.ID{1}}); page.Next != "" {
		t.Errorf("with every tree indexed, it still goes through them all from %q", page.Next)
	}
	w.change(owner, "in@b", leaf(space+"/x", 0))
	wantGrantees("in@b", "owner@a")
	w.change(owner, "in@b", leaf(space+"/y", 0))
	wantGrantees("owner@a")
}

// asReleased leaves of a principal's tree only what the first release stored.
func (w *world) asReleased(principal string) {
	tree := recordAt[map[string]any](w, treePrefix+principal)
	totals := recordAt[map[string]int](w, countersKey)
	totals["indexed"]--
	writes := map[string][]byte{countersKey: hostile.Encode(totals)}
	for _, key := range w.Keys {
		if strings.Contains(key, "/"+principal) && !strings.HasPrefix(key, memberPrefix) && !strings.HasPrefix(key, "home/") {
			writes[key] = nil
		}
	}
	writes[treePrefix+principal] = hostile.Encode(map[string]any{"format": 1, "root": tree["root"], "home": tree["home"]})
	w.Apply(writes)
}

func TestOneOrganisationCannotTakeTheSlotsWithEmptyClusters(t *testing.T) {
	w := newWorld(t)
	w.addNodes(2, 2, 2)
	request := record.Placing{Code: "xor"}
	for {
		o := w.try(w.admin("c"), record.OpenCluster, request)
		if o.Err != nil {
			break
		}
		request.Skip = append(request.Skip, decode[record.Cluster](t, o.Payload).ID)
	}
	if len(request.Skip) != 8 {
		t.Fatalf("it opened %d of 32 possible clusters", len(request.Skip))
	}
	request.Skip = append(request.Skip, call(w, w.admin("a"), record.OpenCluster, request).ID)
	holder := w.clusters()[0].Disks[0].Node
	w.do(w.callers[holder], record.Release, record.NodeClusters{Node: holder, Clusters: []uint64{1}})
	w.do(w.admin("c"), record.OpenCluster, request)
}

func TestARecordOfAnUnknownFormatIsRefused(t *testing.T) {
	w := newWorld(t)
	admin := w.admin("a")
	m := recordAt[record.Member](w, memberPrefix+admin.name)
	m.Format = m.NewestFormat() + 1
	w.Apply(map[string][]byte{memberPrefix + admin.name: hostile.Encode(m)})
	if o := w.simulate(admin, record.Members.String(), []byte("{}")); o.Err == nil || !strings.Contains(o.Err.Error(), "not in a format") {
		t.Errorf("reading it gives %v", o.Err)
	}
}

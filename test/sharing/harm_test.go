package sharing

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
	"github.com/decstore/decstore/network"
	"github.com/decstore/decstore/test/harness"
	"github.com/decstore/decstore/test/long"
)

// The scenarios in this file have org3 do its worst with well-formed calls.

// plant gives a principal a leaf that no name leads to, with keys that claim to be those of /SPACE/inbox.
func (m *member) plant(who, space, suffix string) seal.Path {
	root := m.path(space)
	forged := seal.NewSpace(root.Names[0]).Descend("inbox")
	forged.Opaque = root.Opaque + "/" + suffix
	m.w.ok(m.submit(record.UpdateTree, m.update(who, forged, accesstree.Manage, m.claim(m.name, root))))
	return forged
}

func unnamed(grants []gateway.Grant) []gateway.Grant {
	return slices.DeleteFunc(grants, func(g gateway.Grant) bool { return !g.Unnamed })
}

func hiddenGrantsAreShownAndEnded(w *world) {
	ctx, owner, clerk, ex := w.Context(), w.member("owner@org1"), w.member("clerk@org2"), w.member("ex@org3")
	owner.grant(owner.home, ex.name, gateway.Manage)
	owner.grant(owner.home+"/inbox", clerk.name, gateway.Write)
	first, second := ex.plant(ex.name, owner.home, "--"), ex.plant(ex.name, owner.home, "__")
	ex.plant(clerk.name, owner.home, "--")
	claims := []accesstree.Claim{ex.claim(ex.name, first), ex.claim(ex.name, second)}

	left := unnamed(owner.revoke(owner.home, ex.name).Remaining)
	if shown := unnamed(harness.Must(owner.Who(ctx, owner.home))(w)); len(left) != 2 || len(shown) != 3 {
		w.Fatalf("revoke says that %v remain, and who shows %v", left, shown)
	}
	w.exits(owner.run("revoke", left[0].Path, ex.name), 0, left[1].Path)

	done, err := owner.RekeyWith(ctx, owner.home, gateway.RekeyOptions{})
	w.ok(err)
	if len(done.Removed) != 2 {
		w.Errorf("the rekey removed %v", done.Removed)
	}
	w.sameGrants("after the rekey", harness.Must(owner.Who(ctx, owner.home))(w),
		gateway.Grant{Path: owner.home, Who: owner.name, Right: gateway.Manage},
		gateway.Grant{Path: owner.home + "/inbox", Who: clerk.name, Right: gateway.Write})
	for i, leaf := range []seal.Path{first, second} {
		ex.chaincodeRefuses("a hidden grant", file{path: leaf.Opaque}, claims[i])
	}
	clerk.put(owner.home+"/inbox/bid").Verify(w, owner.Client)
}

// works checks that a new process of the member can do all that matters, in its own space
// and in a folder that it was granted.
func (m *member) works(shared string) {
	m.w.Helper()
	c := m.w.net.Fresh(m.name)
	harness.Files{m.home + "/works": 1000, shared + "/works": 1000}.Put(m.w, c).Verify(m.w, c)
	harness.Must(c.Who(m.w.Context(), m.home))(m.w)
	harness.Must(c.Rekey(m.w.Context(), m.home))(m.w)
	harness.Must(c.List(m.w.Context(), "/", gateway.ListOptions{}))(m.w)
}

func junkRolesLockNobodyOut(w *world) {
	ctx, owner, victim, bad := w.Context(), w.member("owner@org1"), w.member("victim@org1"), w.member("bad@org3")
	admin, shared := w.existing("admin@org3"), owner.home+"/shared"
	owner.grant(shared, w.role("honest@org1", victim), gateway.Write)
	join := func(role string, keys int) error {
		view := harness.Must(ask[record.RoleView](admin, record.GetRole, record.Named{Name: role}))(w)
		wraps := map[string][]byte{victim.name: make([]byte, keys)}
		return admin.submit(record.ChangeRole, record.RoleChange{Role: role, Previous: view.Role.PublicKey, Add: victim.name, Wraps: wraps})
	}
	var role string
	for i, keys := range []int{1, 2000, record.MaxRoleKeys} {
		role = w.role(fmt.Sprint("junk", i, "@org3"))
		w.refused("oversized keys", join(role, record.MaxRoleKeys+1), fault.Invalid)
		w.ok(join(role, keys))
		bad.grant(bad.home, role, gateway.Read)
	}
	bad.plant(victim.name, bad.home, "--")
	victim.works(shared)

	w.exits(victim.run("role", "leave", role), 0, "role remove")
	w.exits(victim.run("leave", bad.home), 0)
	_, tree := victim.tree(victim.name)
	self := harness.Must(victim.Self(ctx))(w)
	if leaves := harness.Must(tree.Under(""))(w); len(leaves) != 1 || slices.Contains(self.Roles, role) {
		w.Errorf("after leaving, the member has %d leaves and the roles %q", len(leaves), self.Roles)
	}
}

func denyMarkersStopNobody(w *world) {
	owner, victim, bad := w.member("owner@org1"), w.member("victim@org2"), w.member("bad@org3")
	shared, doc := owner.home+"/shared", owner.home+"/doc"
	owner.put(doc)
	owner.grant(shared, victim.name, gateway.Write)
	owner.grant(doc, victim.name, gateway.Read)
	owner.grant(doc, bad.name, gateway.Read)
	own := bad.access(bad.home)
	var markers errgroup.Group
	for i := range 60 {
		markers.Go(func() error {
			at := record.Access{Path: fmt.Sprint(own.Path, "/", i, strings.Repeat("x", 8000)), Claim: own.Claim}
			return bad.submit(record.Deny, record.Denial{Access: at, Principal: []string{owner.name, victim.name, bad.name}[i%3]})
		})
	}
	w.ok(markers.Wait())
	if p, _ := owner.tree(victim.name); !p.Unlisted {
		w.Fatal("the markers are too few to hide any")
	}

	// Markers that matter still count, although they are not listed.
	for _, who := range []string{victim.name, bad.name} {
		w.ok(owner.submit(record.Deny, record.Denial{Access: owner.access(doc), Principal: who}))
	}
	victim.works(shared)
	owner.works(shared)
	w.sameGrants("who", harness.Must(owner.Who(w.Context(), doc))(w), gateway.Grant{Path: owner.home, Who: owner.name, Right: gateway.Manage})
	victim.lists(owner.home, false, shared+"/")
	w.refused("a denied leaf", victim.tryGet(doc), fault.Denied)
}

// churn changes a principal's root as fast as the ledger allows, until it is stopped. It
// grants a folder of the member's own space again and again.
func (m *member) churn(principal string) (stop func()) {
	home := m.path(m.home)
	update := m.update(principal, home.Descend("churn"), accesstree.Read, m.claim(m.name, home))
	p, tree := m.tree(principal)
	ctx, cancel := context.WithCancel(m.w.Context())
	var running sync.WaitGroup
	running.Go(func() {
		for ctx.Err() == nil {
			id := record.NewID()
			update.Changes[0].Key = id[:]
			update.Pruned = tree.Encode()
			if principal == m.name {
				update.Claim.Proof, _ = tree.Prove(home.Opaque)
			}
			if _, err := ledger.Do(m.w.Context(), m.Ledger.SubmitOnce, record.UpdateTree, update); err == nil {
				tree, _ = tree.Apply(update.Changes)
			} else if p, err = m.Nodes.Principal(ctx, principal); err == nil {
				if now, err := m.Nodes.SyncTree(ctx, p, tree); err == nil {
					tree = now
				}
			}
		}
	})
	return sync.OnceFunc(func() {
		cancel()
		running.Wait()
	})
}

// refusedAfresh checks that no leaf that the member has now lets it read a file.
func (m *member) refusedAfresh(f file) {
	m.w.Helper()
	_, tree := m.tree(m.name)
	for _, leaf := range lineage(f.path) {
		if proof, err := tree.Prove(leaf); err == nil {
			m.chaincodeRefuses("a fresh proof", f, accesstree.Claim{Proof: proof})
		}
	}
}

// TestRevocationUnderChurn has a network of its own, since whoever keeps losing to the churn
// may claim turns, which hold up every other organisation.
func TestRevocationUnderChurn(t *testing.T) {
	t.Parallel()
	w := newWorld(t, harness.Start(t, network.Options{Nodes: 3}))
	ctx, owner, target := w.Context(), w.existing("user1@org1"), w.existing("user1@org3")
	doc, folder := owner.home+"/doc", owner.home+"/folder"
	files := owner.put(doc, folder+"/part/doc")
	role := w.role("team@org1", target)
	owner.grant(doc, target.name, gateway.Read)
	owner.grant(doc, role, gateway.Read)
	owner.grant(folder, target.name, gateway.Manage)
	target.grant(folder+"/part", target.name, gateway.Manage)
	target.grant(folder+"/part/doc", target.name, gateway.Read)
	direct, below := owner.file(doc), owner.file(folder+"/part/doc")
	byRole := target.claim(role, owner.path(doc))

	stopOwn, stopOwners := target.churn(target.name), w.existing("user2@org3").churn(owner.name)
	defer stopOwn()
	defer stopOwners()
	revoker := w.net.Fresh(owner.name)
	harness.Must(revoker.Revoke(ctx, doc, target.name, gently))(w)
	harness.Must(revoker.RevokeAll(ctx, folder, target.name, gently))(w)
	harness.Check(w, w.adminOf(role).RemoveFromRole(ctx, role, target.name, gently))
	files.Verify(w, w.net.Fresh(owner.name))
	harness.Files{owner.home + "/during": 1000}.Put(w, revoker).Verify(w, revoker)
	w.sameGrants("who", harness.Must(revoker.Who(ctx, folder))(w), gateway.Grant{Path: owner.home, Who: owner.name, Right: gateway.Manage})
	stopOwn()

	w.ok(nil)
	target.refusedAfresh(direct)
	target.refusedAfresh(below)
	target.chaincodeRefuses("a former role", direct, byRole)
	t.Run("a rekey gets its turn", func(t *testing.T) {
		long.Only(t, "it may wait a minute for its turn")
		harness.Must(revoker.Rekey(ctx, owner.home))(t)
	})
}

func recursiveRevokeEndsAll(w *world) {
	ctx, owner, ex := w.Context(), w.member("owner@org1"), w.member("ex@org3")
	folder, beside := owner.home+"/folder", owner.home+"/folder-2"
	files := owner.put(folder+"/a/doc", beside)
	owner.grant(folder, ex.name, gateway.Manage)
	owner.grant(beside, ex.name, gateway.Read)
	ex.grant(folder+"/a", ex.name, gateway.Manage)
	_, err := ex.RevokeAll(ctx, folder, ex.name, gently)
	w.refused("revoking the right that one acts by", err, fault.Invalid)

	w.exits(owner.run("revoke", "-r", folder, ex.name), 0, "space rekey")
	ex.refusedAfresh(owner.file(folder + "/a/doc"))
	w.sameGrants("what is left", harness.Must(ex.Grants(ctx))(w),
		gateway.Grant{Path: ex.home, Who: ex.name, Right: gateway.Manage}, gateway.Grant{Path: beside, Who: ex.name, Right: gateway.Read})
	w.exits(owner.run("revoke", "-r", folder, ex.name), 3)
	owner.grant(folder, ex.name, gateway.Read)
	files.Verify(w, ex.Client)
}

func leavingGivesUpGrants(w *world) {
	ctx, owner, m := w.Context(), w.member("owner@org1"), w.member("m@org2")
	role, doc := w.role("team@org3", m), owner.home+"/c/doc"
	owner.put(doc)
	for _, path := range []string{"/a", "/a/b", "/ab"} {
		owner.grant(owner.home+path, m.name, gateway.Read)
	}
	owner.grant(doc, role, gateway.Read)
	left, err := m.Leave(ctx, owner.home+"/a", gently)
	w.ok(err)
	if left != 2 {
		w.Errorf("gave up %d grants", left)
	}
	w.exits(m.run("leave", doc), 3, "role leave")
	w.exits(m.run("leave", m.home), 1, "no manager", "--force")
	w.ok(m.tryGet(doc))
	w.ok(m.LeaveRole(ctx, role, gently))
	w.refused("a role that was left", m.tryGet(doc), fault.Denied)
	w.sameGrants("what is left", harness.Must(m.Grants(ctx))(w),
		gateway.Grant{Path: m.home, Who: m.name, Right: gateway.Manage}, gateway.Grant{Path: owner.home + "/ab", Who: m.name, Right: gateway.Read})

	// The role's admin never gives it new keys, and so must not be able to hold up a rekey.
	w.exits(owner.run("space", "rekey", owner.home), 1, "role remove", "force")
	w.exits(owner.run("space", "rekey", "--force", owner.home), 0, role)
}

package sharing

import (
	"bytes"
	"encoding/json"
	"time"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/network"
	"github.com/decstore/decstore/test/harness"
)

func oldProofsAreRefused(w *world) {
	owner, stays := w.member("owner@org1"), w.member("stays@org3")
	revoked, leaver, gone := w.member("revoked@org2"), w.member("leaver@org3"), w.member("gone@org2")
	role, folder := w.role("team@org3", stays, leaver, gone), owner.home+"/folder"
	owner.put(folder + "/doc")
	for _, who := range []string{revoked.name, gone.name, role} {
		owner.grant(folder, who, gateway.Write)
	}
	f, at := owner.file(folder+"/doc"), owner.path(folder)
	byRole, byGone := owner.claim(role, at), owner.claim(gone.name, at)
	cases := []struct {
		what   string
		m      *member
		claims []accesstree.Claim
		end    func()
	}{
		{"after a revoke", revoked, []accesstree.Claim{owner.claim(revoked.name, at)}, func() {
			w.exits(owner.run("revoke", folder, revoked.name), 0, "space rekey")
		}},
		{"after leaving a role", leaver, []accesstree.Claim{byRole}, func() {
			w.ok(w.adminOf(role).RemoveFromRole(w.Context(), role, leaver.name, gently))
		}},
		{"after member revoke", gone, []accesstree.Claim{byGone, byRole}, func() {
			w.ok(w.adminOf(gone.name).RevokeMember(w.Context(), gone.name))
		}},
	}
	for _, c := range cases {
		for _, claim := range c.claims {
			w.ok(c.m.writeEmpty(at.Descend("empty").Opaque, claim))
			c.m.admitted(f, claim) // which leaves the nodes remembering the right
		}
		c.end()
		ended := time.Now()
		for _, claim := range c.claims {
			c.m.chaincodeRefuses(c.what, f, claim)
		}
		for _, claim := range c.claims {
			c.m.nodesSoonRefuse(c.what, f, claim, ended)
		}
		w.refused(c.what+", the client", c.m.tryGet(folder+"/doc"), fault.Denied)
		stays.admitted(f, byRole)
	}
	w.refused("enrolling after member revoke", gone.submit(record.Enrol, record.Enrolment{PublicKey: gone.keys.Public()}), fault.Denied)

	owner.grant(folder+"/doc", stays.name, gateway.Read)
	result := owner.revoke(folder+"/doc", stays.name)
	w.sameGrants("what remains", result.Remaining, gateway.Grant{Path: folder, Who: role, Right: gateway.Write})
	if result.RekeyAdvised {
		w.Error("a rekey is advised although the member still has the right")
	}
}

func denyMarkerVoidsALeaf(w *world) {
	owner, target := w.member("owner@org1"), w.member("target@org2")
	doc, start := owner.home+"/doc", w.height()
	owner.put(doc)
	owner.grant(doc, target.name, gateway.Manage)
	f, at := owner.file(doc), owner.path(doc)
	claim := target.claim(target.name, at)
	target.admitted(f, claim)

	w.ok(owner.submit(record.Deny, record.Denial{Access: owner.access(doc), Principal: target.name}))
	denied := time.Now()
	target.chaincodeRefuses("a denied leaf", f, claim)
	w.refused("clearing one's own marker", target.submit(record.UpdateTree, target.update(target.name, at, accesstree.Manage, claim)), fault.Denied)
	w.sameGrants("who", harness.Must(owner.Who(w.Context(), doc))(w), gateway.Grant{Path: owner.home, Who: owner.name, Right: gateway.Manage})
	target.lists("/", false, target.home+"/")
	target.nodesSoonRefuse("a denied leaf", f, claim, denied)

	owner.rekey()
	files := owner.put(doc)
	if later := owner.file(doc); target.cracks(later, w.wrapped(start, later)) {
		w.Error("a rekey gave its keys to a denied leaf")
	}
	owner.grant(doc, target.name, gateway.Read)
	files.Verify(w, target.Client)
	if p, _ := owner.tree(target.name); len(p.Denied) > 0 {
		w.Errorf("a new grant leaves the markers %q", p.Denied)
	}
}

// renewingLeavesTheRecord keeps a member from making its revocation conflict, which
// reads its record.
func renewingLeavesTheRecord(w *world) {
	name := w.unique("m@org2")
	writesRecord := func(change func() error) bool {
		start := w.height()
		w.ok(change())
		return bytes.Contains(w.blocks(start, name), append([]byte(`"name":`), harness.Must(json.Marshal(name))(w)...))
	}
	if !writesRecord(func() error { return w.net.AddMember(w.Context(), name, network.MemberOptions{}) }) {
		w.Error("the search misses the record that enrolling writes")
	}
	m := w.existing(name)
	if writesRecord(func() error { return m.submit(record.Enrol, record.Enrolment{PublicKey: m.keys.Public()}) }) {
		w.Error("enrolling with the same certificate writes the member's record")
	}
	if writesRecord(func() error { return w.net.RenewMember(w.Context(), name, 20*365*24*time.Hour) }) {
		w.Error("a renewal writes the member's record")
	}
}

func removedSpaceAllowsNothing(w *world) {
	owner := w.member("owner@org1")
	old := owner.access(owner.home + "/doc")
	if !owner.allowed(owner.name, old.Path, old.Claim, accesstree.Manage) {
		w.Fatal("the creator does not manage its space")
	}
	w.ok(owner.RemoveSpace(w.Context(), owner.home))
	owner.chaincodeRefuses("a removed space", file{path: old.Path}, old.Claim)
}

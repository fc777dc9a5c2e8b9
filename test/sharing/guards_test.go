package sharing

import (
	"fmt"
	"slices"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
	"github.com/decstore/decstore/test/harness"
)

func falseProofsAreRefused(w *world) {
	owner, m, insider := w.member("owner@org1"), w.member("m@org2"), w.member("insider@org3")
	held, notHeld := w.role("held@org3", m), w.role("not-held@org3", insider)
	open, secret := owner.home+"/open", owner.home+"/secret"
	owner.put(open, secret)
	owner.grant(open, m.name, gateway.Read)
	owner.grant(secret, insider.name, gateway.Read)
	owner.grant(secret, notHeld, gateway.Read)
	mine, f, at := owner.file(open), owner.file(secret), owner.path(secret)
	own, theirs, roles := m.claim(m.name, owner.path(open)), m.claim(insider.name, at), m.claim(notHeld, at)
	m.admitted(mine, own)
	insider.admitted(f, theirs)
	insider.admitted(f, roles)

	_, tree := m.tree(m.name)
	leaf, _, _ := tree.Get(mine.path)
	changed := func(changes ...accesstree.Leaf) accesstree.Claim {
		return accesstree.Claim{Proof: harness.Must(harness.Must(tree.Apply(changes))(w).Prove(changes[0].Path))(w)}
	}
	for what, claim := range map[string]accesstree.Claim{
		"no proof":                   {},
		"a proof for another path":   own,
		"a leaf with a changed path": changed(accesstree.Leaf{Path: f.path, Right: leaf.Right, Key: leaf.Key}, accesstree.Leaf{Path: leaf.Path}),
		"another member's proof":     theirs,
		"another member as a role":   {Role: insider.name, Proof: theirs.Proof},
		"a role not held":            roles,
		"its proof as one's own":     {Proof: roles.Proof},
		"its proof as a held role's": {Role: held, Proof: roles.Proof},
	} {
		m.chaincodeRefuses(what, f, claim)
		m.nodesRefuse(what, f, claim)
	}
	raised := changed(accesstree.Leaf{Path: leaf.Path, Right: accesstree.Manage, Key: leaf.Key})
	m.chaincodeRefuses("a leaf with a changed right", mine, raised)
	m.nodesRefuse("a leaf with a changed right", mine, raised)

	crossed := f
	crossed.path = mine.path
	m.nodesRefuse("a proof for one path on another's shard", crossed, own)

	// The name in a request counts only with that member's certificate.
	_, _, id, err := w.dir().Identity(m.name)
	w.ok(err)
	posing := *m
	posing.Nodes = nodeapi.NewClient(m.Nodes.Directory, insider.name, id)
	defer posing.Nodes.Close()
	posing.nodesRefuse("another member's name and proof", f, theirs)
}

func falseUpdatesAreRefused(w *world) {
	owner, m, target := w.member("owner@org1"), w.member("m@org2"), w.member("target@org3")
	mine, kept, secret := owner.path(owner.home+"/mine"), owner.path(owner.home+"/kept"), owner.path(owner.home+"/secret")
	owner.grant(mine.String(), m.name, gateway.Manage)
	owner.grant(kept.String(), target.name, gateway.Read)
	before, tree := m.tree(target.name)
	honest := m.update(target.name, mine, accesstree.Read, m.claim(m.name, mine))
	extra, dropped := accesstree.Leaf{Path: secret.Opaque, Right: accesstree.Read, Key: []byte("key")}, accesstree.Leaf{Path: kept.Opaque}
	with := func(leaf accesstree.Leaf) []byte {
		return harness.Must(tree.Apply([]accesstree.Leaf{leaf}))(w).Encode()
	}
	also := func(leaf accesstree.Leaf) func(*record.TreeUpdate) {
		return func(u *record.TreeUpdate) { u.Pruned, u.Changes = tree.Encode(), append(slices.Clone(u.Changes), leaf) }
	}
	for _, c := range []struct {
		what   string
		change func(*record.TreeUpdate)
		want   fault.Kind
	}{
		{"a second leaf among the changes", also(extra), fault.Denied},
		{"a second leaf removed by the changes", also(dropped), fault.Denied},
		{"a second leaf slipped into the tree", func(u *record.TreeUpdate) { u.Pruned = with(extra) }, fault.Stale},
		{"a second leaf dropped from the tree", func(u *record.TreeUpdate) { u.Pruned = with(dropped) }, fault.Stale},
		{"an empty tree", func(u *record.TreeUpdate) { u.Pruned = accesstree.Tree{}.Encode() }, fault.Stale},
		{"a tree pruned to nothing", func(u *record.TreeUpdate) { u.Pruned = tree.Prune(nil, nil).Encode() }, fault.Invalid},
		{"a tree cut short", func(u *record.TreeUpdate) { u.Pruned = u.Pruned[:len(u.Pruned)-1] }, fault.Invalid},
		{"keys wrapped to someone else", func(u *record.TreeUpdate) { u.Recipient[0]++ }, fault.Stale},
		{"a rekey that nobody began", func(u *record.TreeUpdate) { u.Rekey, u.Epoch = true, 2 }, fault.Precondition},
	} {
		update := honest
		c.change(&update)
		w.refused(c.what, m.submit(record.UpdateTree, update), c.want)
	}
	takeover := record.NewSpace{Name: "takeover", Code: "xor", Update: m.update(m.name, owner.path(owner.home), accesstree.Manage, accesstree.Claim{})}
	w.refused("a new space with another's id", m.submit(record.CreateSpace, takeover), fault.Invalid)
	if now, _ := m.tree(target.name); now.Root != before.Root {
		w.Error("a refused update changed the root")
	}

	w.ok(m.submit(record.UpdateTree, honest))
	if now, _ := m.tree(target.name); now.Root != harness.Must(tree.Apply(honest.Changes))(w).Root() {
		w.Error("the honest update gives another root than the same change to the whole tree")
	}
	w.refused("the same update again", m.submit(record.UpdateTree, honest), fault.Stale)
	takeover.Update = m.update(m.name, seal.NewSpace(takeover.Name), accesstree.Manage, accesstree.Claim{})
	takeover.Name += w.suffix
	w.ok(m.submit(record.CreateSpace, takeover))
}

func onlyAdminsChangeRoles(w *world) {
	m, admin, foreign := w.member("m@org3"), w.existing("admin@org3"), w.existing("admin@org1")
	role := w.role("team@org3")
	p, _ := m.tree(role)
	join := record.RoleChange{Role: role, Previous: p.PublicKey, Add: m.name, Wraps: map[string][]byte{m.name: []byte("keys")}}
	leave := record.RoleChange{Role: role, Previous: p.PublicKey, Remove: []string{m.name}, PublicKey: p.PublicKey, Wraps: map[string][]byte{admin.name: []byte("keys")}}
	w.ok(admin.submit(record.ChangeRole, join))
	w.refused("a removal that keeps the role's key", admin.submit(record.ChangeRole, leave), fault.Invalid)
	leave.PublicKey, leave.Wraps[m.name] = seal.Keyring{}.With(seal.NewKey()).Public(), []byte("keys")
	w.refused("a new key wrapped to the one who leaves", admin.submit(record.ChangeRole, leave), fault.Stale)
	delete(leave.Wraps, m.name)
	for _, step := range []struct {
		function fmt.Stringer
		request  any
	}{
		{record.ChangeRole, join}, {record.ChangeRole, leave}, {record.RemoveRole, record.Named{Name: role}},
		{record.CreateRole, record.RoleChange{Role: role, PublicKey: leave.PublicKey, Wraps: leave.Wraps}},
		{record.SetAuditor, record.Auditorship{Member: m.name, Auditor: true}}, {record.RevokeMember, record.Named{Name: m.name}},
	} {
		w.refused(step.function.String()+" by a user", m.submit(step.function, step.request), fault.Denied)
		w.refused(step.function.String()+" by another organisation's admin", foreign.submit(step.function, step.request), fault.Denied)
		w.ok(admin.submit(step.function, step.request))
	}
}

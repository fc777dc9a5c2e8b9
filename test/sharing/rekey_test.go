package sharing

import (
	"encoding/base64"
	"regexp"
	"slices"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
	"github.com/decstore/decstore/network"
	"github.com/decstore/decstore/test/harness"
)

// sealedText matches a JSON string that is long enough to hold an HPKE ciphertext.
var sealedText = regexp.MustCompile(`"[A-Za-z0-9+/]{1000}[A-Za-z0-9+/=]+"`)

// wrapped returns everything sealed to anyone in the transactions, valid or not, that
// concern a file's space or the roles.
func (w *world) wrapped(from uint64, f file, roles ...string) (sealed [][]byte) {
	seen := map[string]bool{}
	for _, text := range sealedText.FindAll(w.blocks(from, append(roles, lineage(f.path)[0])...), -1) {
		if data, err := base64.StdEncoding.DecodeString(string(text[1 : len(text)-1])); err == nil && !seen[string(data)] {
			seen[string(data)], sealed = true, append(sealed, data)
		}
	}
	return sealed
}

// cracks reports whether the member can get a version's data key from the sealed
// data: with its own key or any role key that this opens, through any leaf on the way
// to the file, and with the content key of any epoch.
func (m *member) cracks(f file, sealed [][]byte, roles ...string) bool {
	rings := []seal.Keyring{m.keys}
	for _, role := range roles {
		for _, data := range sealed {
			if ring, err := m.keys.OpenRole(role, data); err == nil {
				rings = append(rings, ring)
			}
		}
	}
	for _, ring := range rings {
		for _, opaque := range lineage(f.path) {
			for _, data := range sealed {
				if granted, err := ring.OpenGrant(opaque, data); err == nil && m.unwraps(granted, f) {
					return true
				}
			}
		}
	}
	return false
}

func (m *member) unwraps(granted seal.Path, f file) bool {
	if granted.Opaque != f.path {
		granted = harness.Must(granted.Reveal(f.path[len(granted.Opaque)+1:]))(m.w)
	}
	for v := f.Version; v.Key.Epoch > 0; v.Key.Epoch-- {
		if _, _, err := granted.Unwrap(v); err == nil {
			return true
		}
	}
	return false
}

func rekeyShutsOutOldKeys(w *world) {
	start, ctx := w.height(), w.Context()
	owner, stays, inRole := w.member("owner@org1"), w.member("stays@org2"), w.member("in-role@org3")
	revoked, leaver := w.member("revoked@org2"), w.member("leaver@org3")
	gone, goneInRole := w.member("gone@org2"), w.member("gone-in-role@org2")
	role, folder := w.role("team@org3", inRole, leaver, goneInRole), owner.home+"/folder"
	doc := folder + "/doc"
	w.ok(owner.tryPut(doc, "before"))
	owner.grant(owner.home, revoked.name, gateway.Manage)
	owner.grant(doc, gone.name, gateway.Read)
	owner.grant(doc, stays.name, gateway.Write)
	owner.grant(folder, role, gateway.Read)
	stays.reads(doc, "before") // and keeps its view of the first epoch

	if !owner.revoke(owner.home, revoked.name).RekeyAdvised {
		w.Error("no rekey is advised")
	}
	w.ok(w.adminOf(role).RemoveFromRole(ctx, role, leaver.name, gently))
	w.ok(w.adminOf(gone.name).RevokeMember(ctx, gone.name))
	// The role is another organisation's, so this admin cannot change its key.
	w.exits(w.existing("admin@org2").run("member", "revoke", goneInRole.name), 0, "role remove", "no other manager")
	w.exits(owner.run("space", "rekey", owner.home), 1, "role remove", goneInRole.name)
	w.refused("a grant to an exposed role", owner.Grant(ctx, doc, role, gateway.Read, gently), fault.Conflict)
	w.ok(w.adminOf(role).RemoveFromRole(ctx, role, goneInRole.name, gently))
	before := owner.file(doc)
	owner.rekey()
	w.ok(stays.tryPut(doc, "after"))

	after := owner.file(doc)
	sealed := w.wrapped(start, after, role)
	for _, m := range []*member{revoked, leaver, gone, goneInRole} {
		if old, later := m.cracks(before, sealed, role), m.cracks(after, sealed, role); !old || later {
			w.Errorf("%s can decrypt the version from before the rekey: %t, and from after: %t", m.name, old, later)
		}
	}
	if !stays.cracks(after, sealed) || !inRole.cracks(after, sealed, role) {
		w.Error("the search misses keys that the blocks do hold")
	}
	w.refused("a put under the old epoch", owner.writeEmpty(after.path, owner.access(doc).Claim), fault.Stale)

	newcomer, joiner := w.member("newcomer@org2"), w.member("joiner@org1")
	owner.grant(folder, newcomer.name, gateway.Read)
	w.ok(w.adminOf(role).AddToRole(ctx, role, joiner.name))
	for _, m := range []*member{owner, stays, inRole, newcomer, joiner} {
		m.reads(doc, "before", "after")
	}
}

// rekeyShutsOutRevokedAdmin is the only scenario with roles of org2, since revoking an
// admin exposes every role of its organisation.
func rekeyShutsOutRevokedAdmin(w *world) {
	start, ctx, owner, m := w.height(), w.Context(), w.member("owner@org1"), w.member("m@org2")
	admins := []string{w.unique("first@org2"), w.unique("second@org2")}
	for _, name := range admins {
		w.ok(w.net.AddMember(ctx, name, network.MemberOptions{Admin: true}))
	}
	former := []*member{w.existing(admins[0]), w.existing(admins[1])}
	role, doc := w.role("team@org2", m), owner.home+"/doc"
	owner.grant(owner.home, role, gateway.Read)
	w.ok(owner.tryPut(doc, "before"))
	before := owner.file(doc)

	w.refused("removing an active admin that is no member", w.adminOf(role).RemoveFromRole(ctx, role, admins[0], gently), fault.NotFound)
	w.ok(w.existing("admin@org2").submit(record.RevokeMember, record.Named{Name: admins[0]}))
	_, err := owner.Rekey(ctx, owner.home)
	w.refused("a rekey for a role whose key a revoked admin holds", err, fault.Conflict)
	w.ok(w.adminOf(role).RemoveFromRole(ctx, role, admins[0], gently))
	w.ok(w.adminOf(role).RevokeMember(ctx, admins[1])) // which takes both steps
	owner.rekey()
	w.ok(owner.tryPut(doc, "after"))

	after := owner.file(doc)
	sealed := w.wrapped(start, after, role)
	for _, admin := range former {
		if old, later := admin.cracks(before, sealed, role), admin.cracks(after, sealed, role); !old || later {
			w.Errorf("%s can decrypt the version from before the rekey: %t, and from after: %t", admin.name, old, later)
		}
	}
	m.reads(doc, "before", "after")
}

func interruptedRekeyLocksNobodyOut(w *world) {
	start := w.height()
	owner, reached, missed := w.member("owner@org1"), w.member("reached@org2"), w.member("missed@org3")
	doc := owner.home + "/doc"
	w.ok(owner.tryPut(doc, "1"))
	owner.grant(doc, reached.name, gateway.Write)
	owner.grant(doc, missed.name, gateway.Write)

	epoch := harness.Must(do[record.Space](owner, record.BeginRekey, owner.access(owner.home)))(w).Rekey.Epoch
	root := owner.path(owner.home).WithEpoch(epoch)
	rewrap := func(who string, at seal.Path, right accesstree.Right) error {
		update := owner.update(who, at, right, owner.claim(owner.name, root))
		update.Rekey, update.Epoch = true, epoch
		return owner.submit(record.UpdateTree, update)
	}
	w.refused("a rekey that raises a right", rewrap(reached.name, root.Descend("doc"), accesstree.Manage), fault.Invalid)
	w.refused("a rekey that adds a leaf", rewrap(reached.name, root, accesstree.Read), fault.Invalid)
	w.ok(rewrap(reached.name, root.Descend("doc"), accesstree.Write))
	w.ok(rewrap(owner.name, root, accesstree.Manage))

	w.ok(reached.tryPut(doc, "2"))
	w.ok(missed.tryPut(doc, "3"))
	for _, m := range []*member{owner, reached, missed} {
		m.reads(doc, "1", "2", "3")
	}

	// The member now revoked holds the unfinished epoch, which must never start.
	owner.revoke(doc, reached.name)
	w.refused("finishing after a revoke", owner.submit(record.FinishRekey, record.RekeyEnd{Access: owner.access(owner.home), Epoch: epoch}), fault.Precondition)
	owner.rekey()
	w.ok(missed.tryPut(doc, "4"))
	owner.reads(doc, "1", "2", "3", "4")
	if later := owner.file(doc); reached.cracks(later, w.wrapped(start, later)) || slices.Contains([]uint64{1, epoch}, later.Key.Epoch) {
		w.Errorf("the revoked member holds the keys of epoch %d", later.Key.Epoch)
	}
}

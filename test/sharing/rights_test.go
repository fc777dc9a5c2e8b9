package sharing

import (
	"fmt"
	"strings"
	"time"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/test/harness"
)

func listOpensNoContents(w *world) {
	start := w.height()
	ctx := w.Context()
	owner, lister := w.member("owner@org1"), w.member("lister@org2")
	folder := owner.home + "/folder"
	secret := folder + "/secret"
	open := folder + "/open/doc"
	w.ok(owner.tryPut(secret, "before"))
	w.ok(owner.tryPut(open, "open"))
	owner.grant(folder, lister.name, gateway.List)
	owner.grant(folder+"/open", lister.name, gateway.Read)
	before := owner.file(secret)
	owner.rekey()
	w.ok(owner.tryPut(secret, "after"))

	lister.lists(folder, true, secret, open)
	harness.Must(lister.Stat(ctx, secret))(w)
	harness.Must(lister.Who(ctx, secret))(w)
	harness.Must(lister.Trash(ctx, folder))(w)
	if versions := harness.Must(lister.Versions(ctx, secret))(w); len(versions) != 2 {
		w.Errorf("the versions are %v", versions)
	}
	if log := lister.run("audit", "log", "--space", owner.home[1:]); !strings.Contains(log.Stdout, secret) {
		w.Errorf("the log does not name the file: %+v", log)
	}
	lister.reads(open, "open")
	w.refused("get", lister.tryGet(secret), fault.Denied)
	lister.nodesRefuse("a proof to list", before, owner.claim(lister.name, owner.path(folder)))

	// Shards are useless without the data key, which only the ledger has in wrapped form.
	sealed := w.wrapped(start, before)
	if !lister.cracks(owner.file(open), sealed) {
		w.Fatal("the search does not find even a key that was granted")
	}
	for _, f := range []file{before, owner.file(secret)} {
		if lister.cracks(f, sealed) {
			w.Errorf("a grant to list opens version %d", f.Number)
		}
	}
	_, tree := owner.tree(lister.name)
	leaf, _, _ := tree.Get(owner.path(folder).Opaque)
	if harness.Must(lister.keys.OpenGrant(leaf.Path, leaf.Key))(w).HasContentKeys() {
		w.Error("the grant carries more than the name key")
	}
}

func addTakesNothingAway(w *world) {
	ctx := w.Context()
	owner, guest := w.member("owner@org1"), w.member("guest@org2")
	inbox := owner.home + "/inbox"
	doc := inbox + "/doc"
	owner.grant(inbox, guest.name, gateway.Add)
	w.ok(guest.tryPut(doc, "first"))
	w.ok(guest.tryPut(doc, "second"))
	w.ok(guest.MakeFolder(ctx, inbox+"/empty"))
	w.refused("rm", second(guest.Remove(ctx, doc, gateway.RemoveOptions{})), fault.Denied)
	w.refused("mv", second(guest.Move(ctx, doc, inbox+"/other")), fault.Denied)
	owner.reads(doc, "first", "second")
}

func grantsExpire(w *world) {
	ctx := w.Context()
	owner, guest := w.member("owner@org1"), w.member("guest@org2")
	folder := owner.home + "/folder"
	doc := folder + "/doc"
	owner.put(doc, folder+"/kept")
	f := owner.file(doc)
	at := owner.path(folder)
	w.refused("a date in the past", owner.GrantUntil(ctx, folder, guest.name, gateway.Write, time.Now(), gently), fault.Invalid)
	w.ok(owner.GrantUntil(ctx, folder, guest.name, gateway.Write, time.Now().Add(time.Hour), gently))
	guest.admitted(f, owner.claim(guest.name, at))
	w.ok(guest.tryGet(doc))

	ends := time.Now().Add(8 * time.Second).Truncate(time.Second).UTC()
	w.ok(owner.GrantUntil(ctx, folder, guest.name, gateway.Write, ends, gently))
	// Nodes settle a proof for an earlier root by a verdict, which they remember.
	earlier := owner.claim(guest.name, at)
	owner.grant(folder+"/kept", guest.name, gateway.Read)
	present := owner.claim(guest.name, at)
	harness.Eventually(w, func() error {
		for _, node := range f.cluster.Nodes() {
			late := !time.Now().Before(ends)
			if guest.fetch(node, f, earlier) == nil && late {
				w.Fatalf("%s serves after the date", node)
			}
		}
		if time.Now().Before(ends) {
			return fmt.Errorf("the grant lasts until %s", ends)
		}
		return nil
	})
	guest.nodesRefuse("an earlier root", f, earlier)
	guest.nodesRefuse("the present root", f, present)
	guest.chaincodeRefuses("an earlier root", f, earlier)
	guest.chaincodeRefuses("the present root", f, present)
	w.exits(guest.run("get", doc, "-"), 4, "expired")
	w.ok(guest.tryGet(folder + "/kept"))

	manager := gateway.Grant{Path: owner.home, Who: owner.name, Right: gateway.Manage}
	expired := gateway.Grant{Path: folder, Who: guest.name, Right: gateway.Write, Expires: ends, Expired: true}
	w.sameGrants("who", harness.Must(owner.Who(ctx, doc))(w), manager, expired)
	w.sameGrants("removed by a rekey", harness.Must(owner.RekeyWith(ctx, owner.home, gateway.RekeyOptions{}))(w).Removed, expired)
	w.sameGrants("who after it", harness.Must(owner.Who(ctx, doc))(w), manager)
}

func expiringManagerDoesNotCount(w *world) {
	ctx := w.Context()
	owner, deputy := w.member("owner@org1"), w.member("deputy@org2")
	ends := time.Now().Add(time.Hour)
	w.ok(owner.GrantUntil(ctx, owner.home, deputy.name, gateway.Manage, ends, gently))
	w.refused("leaving", second(owner.Leave(ctx, owner.home, gently)), gateway.ErrLastManager)
	w.refused("a date on one's own", owner.GrantUntil(ctx, owner.home, owner.name, gateway.Manage, ends, gently), gateway.ErrLastManager)
	w.refused("revoke", second(deputy.Revoke(ctx, owner.home, owner.name, gently)), gateway.ErrLastManager)
	w.refused("revoke -r", second(deputy.RevokeAll(ctx, owner.home, owner.name, gently)), gateway.ErrLastManager)
	w.ok(second(deputy.Leave(ctx, owner.home, gently)))
}

func grantsFollowAMove(w *world) {
	ctx := w.Context()
	owner, guest := w.member("owner@org1"), w.member("guest@org2")
	from := owner.home + "/from"
	to := owner.home + "/to"
	w.ok(owner.tryPut(from+"/sub/doc", "text"))
	owner.put(owner.home + "/private/doc")
	ends := time.Now().Add(time.Hour).Truncate(time.Second).UTC()
	owner.grant(from, guest.name, gateway.List)
	w.ok(owner.GrantUntil(ctx, from+"/sub", guest.name, gateway.Read, ends, gently))
	follow := func(from, to string, files int) {
		w.Helper()
		moved, _, err := owner.MoveWithGrants(ctx, from, to)
		w.ok(err)
		if moved != files {
			w.Errorf("%d files moved to %s, want %d", moved, to, files)
		}
		w.sameGrants("after the move", harness.Must(owner.GrantsLeft(ctx, owner.home))(w),
			gateway.Grant{Path: to, Who: guest.name, Right: gateway.List},
			gateway.Grant{Path: to + "/sub", Who: guest.name, Right: gateway.Read, Expires: ends})
	}
	_, _, err := owner.MoveWithGrants(ctx, from, owner.home+"/private")
	w.refused("onto files that were not shared", err, fault.Conflict)
	follow(from, to, 1)
	guest.reads(to+"/sub/doc", "text")

	// This is what a move back leaves if it stops before it revokes.
	owner.grant(from, guest.name, gateway.List)
	w.ok(owner.GrantUntil(ctx, from+"/sub", guest.name, gateway.Read, ends, gently))
	w.ok(second(owner.Move(ctx, to, from)))
	follow(to, from, 0)
	_, _, err = owner.MoveWithGrants(ctx, to, from)
	w.refused("with nothing left to move", err, fault.NotFound)

	_, err = owner.CreateSpace(ctx, "with-a-trash", gateway.SpaceOptions{Keeping: gateway.Keeping{KeepDeleted: 3600}})
	w.ok(err)
	owner.grant("/with-a-trash/new", guest.name, gateway.List)
	before := harness.Must(owner.GrantsLeft(ctx, "/with-a-trash"))(w)
	_, _, err = owner.MoveWithGrants(ctx, from+"/sub", "/with-a-trash/new")
	w.refused("into a protected space", err, fault.Conflict)
	_, _, err = owner.MoveWithGrants(ctx, from, "/with-a-trash/other")
	w.refused("into a protected space", err, fault.Conflict)
	w.sameGrants("after refused moves", harness.Must(owner.GrantsLeft(ctx, "/with-a-trash"))(w), before...)

	owner.put("/with-a-trash/new/doc")
	owner.put("/with-a-trash/old/secret")
	w.ok(second(owner.Remove(ctx, "/with-a-trash/old", gateway.RemoveOptions{Recursive: true})))
	_, _, err = owner.MoveWithGrants(ctx, "/with-a-trash/new", "/with-a-trash/old")
	w.refused("onto files in the trash", err, fault.Conflict)
}

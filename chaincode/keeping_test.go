package chaincode

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/test/consortium/hostile"
)

func TestAWriterCannotMakeAProtectedVersionUnreadable(t *testing.T) {
	v := newVault(t, record.KeepingChange{KeepDeleted: period(30 * day), KeepVersions: new(2)})
	v.put("f", "the key")
	for range 5 {
		v.put("f", "junk")
	}
	elsewhere := v.createSpace(v.writer, 2)
	v.refuses(fault.Conflict, v.writer, record.Rename, v.renaming("f", record.Access{Path: elsewhere + "/f", Claim: v.claim(v.writer, elsewhere)}))
	v.do(v.writer, record.Rename, v.renaming("f", v.on(v.writer, "g")))
	v.do(v.writer, record.Rename, v.renaming("g", v.on(v.writer, "h")))
	v.remove("h")
	v.refuses(fault.Denied, v.writer, record.EmptyTrash, record.Emptying{TrashRef: record.TrashRef{Access: v.on(v.writer, "h")}})
	v.pass(30*day - time.Second)

	first := v.version("h", 1)
	if first == nil || first.Origins != 2 {
		t.Fatalf("version 1 is %+v", first)
	}
	origins := call(v.world, v.manager, record.Origins, record.OriginsQuery{AccessPage: record.AccessPage{Access: v.on(v.manager, "h")}, Version: 1}).Rows
	if len(origins) != 2 || origins[0].Path != v.space+"/f" || string(origins[0].Key.Key) != "the key" || origins[1].Path != v.space+"/g" {
		t.Fatalf("the origins of version 1 are %+v", origins)
	}
	v.pass(time.Second)
	if left := slices.Concat(v.Under("segment/"), v.Under("version/"), v.Under("origin/"), v.Under("deleted/"), v.Under("due/")); len(left) > 0 || v.use().Bytes != 0 {
		t.Errorf("after the period, %q and %d bytes are left", left, v.use().Bytes)
	}
}

func TestAManagerCannotGetRoundACompliancePeriod(t *testing.T) {
	v := newVault(t, record.KeepingChange{Retain: period(100 * day)})
	v.put("f", "key")
	file, ref := v.on(v.manager, "f"), record.TrashRef{Access: v.on(v.manager, "f")}
	v.set(record.KeepingChange{Retain: period(0), Governance: new(true), KeepVersions: new(1)})
	v.do(v.manager, record.Retain, record.Retaining{Access: file, Until: v.now.Add(time.Second)}) // before the period is stamped
	v.remove("f")
	v.refuses(fault.Conflict, v.manager, record.EmptyTrash, record.Emptying{TrashRef: ref, Override: true})
	v.pass(day)
	v.refuses(fault.Denied, v.manager, record.Retain, record.Retaining{Access: file, Version: 1, Until: v.now})
	v.do(v.manager, record.Retain, record.Retaining{Access: file, Version: 1, Governance: true})
	v.refuses(fault.Conflict, v.manager, record.EmptyTrash, record.Emptying{TrashRef: ref, Override: true})
	v.refuses(fault.Conflict, v.manager, record.RemoveSpace, v.at(v.manager, v.space))
	v.pass(99*day - time.Second)
	v.wantKept("just within the period", "f", true)
	v.pass(time.Second)
	v.wantKept("after it", "f", false)
	v.do(v.manager, record.RemoveSpace, v.at(v.manager, v.space))
}

func TestGovernanceYieldsToAManagerButAHoldDoesNot(t *testing.T) {
	v := newVault(t, record.KeepingChange{Retain: period(100 * day), Governance: new(true)})
	v.put("dir/f", "key")
	v.do(v.manager, record.SetHold, record.Holding{Access: v.on(v.manager, "dir"), Held: true})
	v.refuses(fault.Denied, v.writer, record.SetHold, record.Holding{Access: v.on(v.writer, "dir")})
	v.refuses(fault.Conflict, v.writer, record.Rename, v.renaming("dir/f", v.on(v.writer, "f")))
	v.remove("dir/f")
	v.pass(day)
	emptying := record.Emptying{TrashRef: record.TrashRef{Access: v.on(v.manager, "dir/f")}, Override: true}
	v.refuses(fault.Conflict, v.manager, record.EmptyTrash, emptying)
	v.do(v.manager, record.SetHold, record.Holding{Access: v.on(v.manager, "dir")})
	v.refuses(fault.Conflict, v.manager, record.EmptyTrash, record.Emptying{TrashRef: emptying.TrashRef})
	v.do(v.manager, record.EmptyTrash, emptying)
	v.wantKept("purged by a manager", "dir/f", false)
}

func TestNoClockAndNoHeldBackTransactionCutsAPeriodShort(t *testing.T) {
	v := newVault(t, record.KeepingChange{KeepDeleted: period(time.Minute)})
	v.put("f", "key")
	removal := v.endorse(v.writer, record.Remove, []record.Removal{{Access: v.on(v.writer, "f")}})
	v.pass(365 * day)
	v.Apply(removal.Writes)
	node := v.callers["b1"]
	stamps := call(v.world, node, record.GetAgenda, record.AgendaQuery{Now: v.now}).Chores
	v.refuses(fault.Precondition, node, record.Tend, record.Upkeep{Chores: stamps, At: v.now.Add(-time.Second)})
	v.pass(time.Minute - time.Second)

	future := v.now.Add(10 * 365 * day)
	due := record.Upkeep{Chores: call(v.world, node, record.GetAgenda, record.AgendaQuery{Now: future}).Chores, At: future}
	v.stated = future.Sub(v.now)
	v.refuses(fault.Precondition, node, record.Tend, due)
	v.refuses(fault.Invalid, v.writer, record.Put, v.putting(v.writer, "g", "key"))
	v.stated = 0
	v.wantKept("by an honest endorser's clock", "f", true)

	v.now = v.now.Add(time.Second)
	purge := v.endorse(node, record.Tend, due)
	must(t, purge.Err)
	for _, rescue := range []outcome{
		v.endorse(v.manager, record.SetHold, record.Holding{Access: v.on(v.manager, ""), Held: true}),
		v.endorse(v.manager, record.Restore, record.TrashRef{Access: v.on(v.manager, "f")}),
		v.endorse(v.manager, record.Retain, record.Retaining{Access: v.on(v.manager, "f"), Version: 1, Until: v.now.Add(day)}),
	} {
		if must(t, rescue.Err); purge.InvalidatedBy(rescue.Writes) == "" {
			t.Errorf("a purge that is held back survives %s", rescue.Function)
		}
	}
}

func TestEndorsersWhoseClocksDifferAgreeOrRefuse(t *testing.T) {
	v := newVault(t, record.KeepingChange{KeepDeleted: period(time.Minute), Retain: period(90 * time.Second), KeepVersions: new(1)})
	expiring := leaf(v.space, accesstree.Write)
	expiring.Expires = v.now.Add(2 * time.Minute).Unix()
	guest := v.member("guest", "c")
	v.change(v.manager, guest.name, expiring)
	agreed, split := 0, 0
	everyone := func(c *caller, function fmt.Stringer, request any) {
		var answers []outcome
		for _, v.endorser = range []time.Duration{-time.Minute, time.Minute, 0} {
			if o := v.simulate(c, function.String(), hostile.Encode(request)); o.Err == nil {
				answers = append(answers, o)
			}
		}
		for _, o := range answers {
			if !reflect.DeepEqual(o.endorsed(), answers[0].endorsed()) {
				t.Fatalf("%s is endorsed as\n%q\nand as\n%q", function, o.endorsed(), answers[0].endorsed())
			}
		}
		if len(answers) == 3 {
			agreed++
		} else if len(answers) > 0 {
			split++
		}
		v.try(c, function, request)
	}
	for step := range 30 {
		name := fmt.Sprint("f", step%3)
		batch := v.putting(guest, name, "key")
		batch.Writes = append(batch.Writes, record.Write{Path: v.space + "/bad"}) // so that errors are part of the answer
		everyone(guest, record.Put, batch)
		everyone(v.writer, record.Remove, []record.Removal{{Access: v.on(v.writer, fmt.Sprint("f", step%4))}})
		everyone(v.manager, record.EmptyTrash, record.Emptying{TrashRef: record.TrashRef{Access: v.on(v.manager, "f0")}})
		chores := call(v.world, guest, record.GetAgenda, record.AgendaQuery{Now: v.now}).Chores
		everyone(guest, record.Tend, record.Upkeep{Chores: chores, At: v.now.Add(10 * time.Second)})
		v.now = v.now.Add(10 * time.Second)
	}
	if agreed < 10 || split < 10 {
		t.Errorf("%d calls were agreed, and %d refused by some", agreed, split)
	}
	v.stated = -4 * time.Minute // before the expiry
	v.refuses(fault.Denied, guest, record.Put, v.putting(guest, "late", "key"))
}

func TestTheRightsToListAndToAdd(t *testing.T) {
	v := newVault(t, record.KeepingChange{})
	v.put("f", "key")
	lister, adder := v.member("lister", "c"), v.member("adder", "c")
	v.change(v.manager, lister.name, leaf(v.space, accesstree.List))
	v.change(v.manager, adder.name, leaf(v.space, accesstree.Add))
	v.do(lister, record.Versions, record.AccessPage{Access: v.on(lister, "f")})
	v.refuses(fault.Denied, lister, record.LogRead, record.Opening{Access: v.on(lister, "f")})
	v.refuses(fault.Denied, lister, record.Put, v.putting(lister, "g", "key"))
	v.do(adder, record.Put, v.putting(adder, "f", "key"))
	v.refuses(fault.Denied, adder, record.Remove, []record.Removal{{Access: v.on(adder, "f")}})
	rename := v.renaming("f", v.on(adder, "g"))
	rename.From = v.on(adder, "f")
	v.refuses(fault.Denied, adder, record.Rename, rename)
}

func TestACallThatIsHeldBackEndsWithItsGrant(t *testing.T) {
	v := newVault(t, record.KeepingChange{})
	v.put("f", "key")
	temporary := leaf(v.space, accesstree.Manage)
	temporary.Expires = v.now.Add(day).Unix()
	v.change(v.manager, v.writer.name, temporary)
	held := []outcome{
		v.endorse(v.writer, record.Deny, record.Denial{Access: v.on(v.writer, ""), Principal: v.manager.name, Below: true}),
		v.endorse(v.writer, record.Remove, []record.Removal{{Access: v.on(v.writer, "f")}}),
	}
	sameDate := v.change(v.manager, v.member("other", "c").name, temporary)
	v.pass(day - time.Second)
	flooded := v.createSpace(v.writer, 2)
	for batch := range 5 { // more deadlines, all long past, than one transaction takes
		var leaves []accesstree.Leaf
		for i := range record.MaxChanges {
			expired := leaf(fmt.Sprintf("%s/%d-%d", flooded, batch, i), accesstree.Read)
			expired.Expires = int64(1 + batch*record.MaxChanges + i)
			leaves = append(leaves, expired)
		}
		v.change(v.writer, "other@c", leaves...)
	}

	node := v.callers["c1"]
	upkeep := record.Upkeep{Chores: call(v.world, node, record.GetAgenda, record.AgendaQuery{Now: v.now.Add(time.Second)}).Chores}
	v.refuses(fault.Precondition, node, record.Tend, upkeep)
	v.now = v.now.Add(time.Second)
	expiry := v.do(node, record.Tend, upkeep)
	for _, o := range held {
		must(t, o.Err)
		if key := o.InvalidatedBy(sameDate.Writes); key != "" {
			t.Errorf("another grant with the same date makes %s conflict over %s", o.Function, key)
		}
		if o.InvalidatedBy(expiry.Writes) == "" {
			t.Errorf("%s can still be submitted after the grant has expired", o.Function)
		}
	}
}

func TestARekeyDoesNotGoByAWrongClock(t *testing.T) {
	v := newVault(t, record.KeepingChange{})
	temporary := leaf(v.space, accesstree.Read)
	temporary.Expires = v.now.Add(day).Unix()
	v.change(v.manager, v.writer.name, temporary)
	v.stated = 2 * day
	v.refuses(fault.Invalid, v.manager, record.BeginRekey, v.on(v.manager, ""))

	v.stated = 0
	v.do(v.manager, record.BeginRekey, v.on(v.manager, ""))
	v.pass(day)
	v.stated = -time.Minute
	temporary.Key = []byte("new keys")
	update := v.update(v.writer.name, temporary)
	update.Claim = v.claim(v.manager, v.space)
	update.Rekey = true
	update.Epoch = 2
	if err := v.try(v.manager, record.UpdateTree, update).Err; err == nil || !strings.Contains(err.Error(), "expired") {
		t.Errorf("new keys for an expired grant: %v", err)
	}
}

func TestAGrantDoesNotOutlastItsGiver(t *testing.T) {
	v := newVault(t, record.KeepingChange{})
	temporary := leaf(v.space, accesstree.Manage)
	temporary.Expires = v.now.Add(day).Unix()
	v.change(v.manager, v.writer.name, temporary)
	v.change(v.writer, v.member("other", "b").name, temporary)
	claim := v.claim(v.writer, v.space)
	update := v.update(v.writer.name, leaf(v.space, accesstree.Manage))
	update.Claim = claim
	v.refuses(fault.Denied, v.writer, record.UpdateTree, update)
}

func TestAnAdminControlsWhatItsLeaverManaged(t *testing.T) {
	v := newVault(t, record.KeepingChange{})
	v.put("f", "key")
	admin := v.admin("a")
	inherited := func(name string) record.Access {
		a := v.on(v.manager, name)
		a.Claim.For = v.manager.name
		return a
	}
	v.refuses(fault.Denied, admin, record.SetHold, record.Holding{Access: inherited("f"), Held: true})
	v.do(admin, record.RevokeMember, record.Named{Name: v.manager.name})
	for _, outsider := range []*caller{v.admin("b"), v.member("user", "a")} {
		v.refuses(fault.Denied, outsider, record.SetHold, record.Holding{Access: inherited("f"), Held: true})
	}
	v.do(admin, record.SetHold, record.Holding{Access: inherited("f"), Held: true})
	v.do(admin, record.Remove, []record.Removal{{Access: inherited("f")}})
	revoke := v.update(v.writer.name, leaf(v.space, 0))
	revoke.Claim = inherited("").Claim
	v.do(admin, record.UpdateTree, revoke)
	grant := v.update(admin.name, leaf(v.space, accesstree.Read))
	grant.Claim = revoke.Claim
	v.refuses(fault.Denied, admin, record.UpdateTree, grant)
	v.refuses(fault.Denied, admin, record.BeginRekey, inherited(""))
}

func TestFoldersWithNoFile(t *testing.T) {
	v := newVault(t, record.KeepingChange{})
	for _, name := range []string{"a", "b/c", "b"} {
		v.do(v.writer, record.MakeFolder, v.on(v.writer, name))
	}
	v.put("b/-", "key")
	v.put("b/f", "key")
	v.refuses(fault.Conflict, v.writer, record.Put, v.putting(v.writer, "a", "key"))
	v.refuses(fault.Conflict, v.writer, record.MakeFolder, v.on(v.writer, "b/f/g"))
	list := func(name string, recursive, folders bool) string {
		rows, err := record.Collect(func(after string) (record.Rows[record.Entry], error) {
			page := record.AccessPage{Access: v.on(v.writer, name), Page: record.Page{After: after}}
			return call(v.world, v.writer, record.List, record.Listing{AccessPage: page, Recursive: recursive, Folders: folders, Limit: 1}), nil
		})
		must(t, err)
		text := ""
		for _, row := range rows {
			text += row.Path + map[bool]string{true: "/ ", false: " "}[row.Folder]
		}
		return text
	}
	got := []string{list("", false, false), list("a", false, false), list("b", false, false), list("", true, false), list("", true, true), list("b", true, true)}
	if want := []string{"a/ b/ ", "", "- c/ f ", "b/- b/f ", "a/ b/- b/ b/c/ b/f ", "- / c/ f "}; !slices.Equal(got, want) {
		t.Errorf("the listings are %q", got)
	}
	v.do(v.writer, record.Remove, []record.Removal{{Access: v.on(v.writer, "a"), Folder: true}})
	v.put("a", "key")
}

func TestTheTrashDoesNotSlowAListing(t *testing.T) {
	v := newVault(t, record.KeepingChange{KeepDeleted: period(day)})
	v.put("dir/z", "key")
	cost := func() int {
		return v.do(v.writer, record.List, record.Listing{AccessPage: record.AccessPage{Access: v.on(v.writer, "dir")}}).Scanned
	}
	before := cost()
	for i := range 50 {
		v.put(fmt.Sprint("dir/f", i), "key")
		v.remove(fmt.Sprint("dir/f", i))
	}
	if after := cost(); after != before {
		t.Errorf("the listing scans %d keys, and %d with an empty trash", after, before)
	}
}

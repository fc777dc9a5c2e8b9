package sharing

import (
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/test/harness"
)

func folderIsShared(w *world) {
	owner, direct, lawyer := w.existing("user1@org1"), w.existing("user1@org2"), w.existing("user1@org3")
	role, folder := w.role("legal@org3", lawyer), owner.home+"/reports"
	early := owner.put(folder + "/early")
	siblings := owner.put(folder+"-old/a", folder+"2", owner.home+"/report", owner.home+"/other/a")
	owner.grant(folder, direct.name, gateway.Read)
	owner.grant(folder, role, gateway.Read)
	late := owner.put(folder + "/deep/late")

	for principal, m := range map[string]*member{direct.name: direct, role: lawyer} {
		early.Verify(w, m.Client)
		late.Verify(w, m.Client)
		m.lists(folder, false, folder+"/early", folder+"/deep/")
		m.lists(owner.home, false, folder+"/")
		claim := m.claim(principal, owner.path(folder))
		m.admitted(owner.file(folder+"/deep/late"), claim)
		for sibling := range siblings {
			w.refused("reading "+sibling, m.tryGet(sibling), fault.Denied)
			m.chaincodeRefuses(sibling, owner.file(sibling), claim)
			m.nodesRefuse(sibling, owner.file(sibling), claim)
		}
		for what, opaque := range map[string]string{
			"the space": owner.path(owner.home).Opaque, "a sibling": owner.path(folder + "-old").Opaque, "a longer opaque name": owner.path(folder).Opaque + "AAAA",
		} {
			_, err := ask[any](m, record.List, record.Access{Path: opaque, Claim: claim})
			w.refused("listing "+what, err, fault.Denied)
		}
	}
	w.sameGrants("who", harness.Must(direct.Who(w.Context(), folder+"/early"))(w),
		gateway.Grant{Path: owner.home, Who: owner.name, Right: gateway.Manage},
		gateway.Grant{Path: folder, Who: direct.name, Right: gateway.Read}, gateway.Grant{Path: folder, Who: role, Right: gateway.Read})
}

func rightsAreOrdered(w *world) {
	owner, m, third := w.member("owner@org1"), w.member("m@org2"), w.member("third@org3")
	folder := owner.home + "/folder"
	at := owner.path(folder)
	for _, right := range []accesstree.Right{accesstree.Read, accesstree.Write, accesstree.Manage} {
		name := folder + "/" + right.String()
		owner.put(name)
		owner.grant(folder, m.name, gateway.Right(right.String()))
		claim := m.claim(m.name, at)
		needs := func(need accesstree.Right, what string, err error) {
			w.Helper()
			if right >= need {
				w.ok(err)
			} else {
				w.refused(fmt.Sprint(what, " with the right to ", right), err, fault.Denied)
			}
		}
		needs(accesstree.Read, "get", m.tryGet(name))
		needs(accesstree.Write, "put", m.tryPut(name, "second"))
		needs(accesstree.Write, "raw put", m.writeEmpty(at.Descend("empty").Opaque, claim))
		from, version := record.Access{Path: owner.path(name).Opaque, Claim: claim}, owner.file(name)
		refusals, err := do[[]string](m, record.Remove, []record.Removal{{Access: from, IfMatch: version.ID}})
		if err == nil {
			err = fault.Decode(refusals[0])
		}
		needs(accesstree.Write, "raw remove", err)
		needs(accesstree.Manage, "grant", m.Grant(w.Context(), name, third.name, gateway.Read, gently))
		needs(accesstree.Manage, "raw grant", m.submit(record.UpdateTree, m.update(third.name, at, accesstree.Read, claim)))
		needs(accesstree.Manage, "raw deny", m.submit(record.Deny, record.Denial{Access: record.Access{Path: at.Opaque, Claim: claim}, Principal: third.name}))
		needs(accesstree.Manage, "raw promotion", m.submit(record.UpdateTree, m.update(m.name, at, accesstree.Manage, claim)))
	}
	whole := record.Access{Path: owner.path(owner.home).Opaque, Claim: m.claim(m.name, at)}
	w.refused("a rekey by the manager of a folder", m.submit(record.BeginRekey, whole), fault.Denied)
	w.ok(owner.submit(record.BeginRekey, owner.access(owner.home)))
}

func namesStaySecret(w *world) {
	owner, m := w.member("owner@org1"), w.member("m@org2")
	there, absent := owner.home+"/hidden/there", owner.home+"/hidden/never"
	owner.put(there, owner.home+"/open/a")
	w.refused("the owner's get of a missing file", owner.tryGet(absent), fault.NotFound)
	owner.grant(owner.home+"/open", m.name, gateway.Manage)
	claim, ctx := m.claim(m.name, owner.path(owner.home+"/open")), w.Context()
	for what, try := range map[string]func(path string) error{
		"get":      m.tryGet,
		"put":      func(path string) error { return m.tryPut(path+"/below", "x") },
		"stat":     func(path string) error { return second(m.Stat(ctx, path)) },
		"ls":       func(path string) error { return second(m.List(ctx, path, gateway.ListOptions{})) },
		"versions": func(path string) error { return second(m.Versions(ctx, path)) },
		"who":      func(path string) error { return second(m.Who(ctx, path)) },
		"rm":       func(path string) error { return second(m.Remove(ctx, path, gateway.RemoveOptions{})) },
		"mv from":  func(path string) error { return second(m.Move(ctx, path, m.home+"/taken")) },
		"mv onto":  func(path string) error { return second(m.Move(ctx, owner.home+"/open/a", path)) },
		"raw open": func(path string) error { return m.open(owner.path(path).Opaque, claim) },
		"raw put":  func(path string) error { return m.writeEmpty(owner.path(path+"/below").Opaque, claim) },
	} {
		a, b := try(there), try(absent)
		w.refused(what, a, fault.Denied)
		if strings.ReplaceAll(fmt.Sprint(a), there, absent) != fmt.Sprint(b) {
			w.Errorf("%s tells the names apart: %v; %v", what, a, b)
		}
	}
}

func listingsShowWhatIsReached(w *world) {
	owner, other, m := w.member("owner@org1"), w.member("other@org3"), w.member("m@org2")
	s, role := owner.home, w.role("team@org3", m)
	reached := []string{s + "/a/b/1", s + "/a/b/2", s + "/a/b/c/3", s + "/a/b-c/1", s + "/a/é +%#.txt", s + "/a-b/1", s + "/top"}
	owner.put(append([]string{s + "/a/secret", s + "/a/bb/1", s + "/z/1", s + "/top2"}, reached...)...)
	other.put(other.home+"/x", other.home+"/y")
	for _, path := range []string{"/a/b", "/a/b/c", "/a/b-c", "/a/e\u0301 +%#.txt", "/z/nothing-yet"} {
		owner.grant(s+path, m.name, gateway.Read)
	}
	for _, path := range []string{"/a/b", "/a-b/1", "/top"} {
		owner.grant(s+path, role, gateway.Write)
	}
	other.grant(other.home+"/x", role, gateway.Read)

	m.lists("/", false, m.home+"/", s+"/", other.home+"/")
	m.lists("/", true, append([]string{other.home + "/x"}, reached...)...)
	m.lists(s, false, s+"/a/", s+"/a-b/", s+"/top")
	m.lists(s, true, reached...)
	m.lists(s+"/a", false, s+"/a/b/", s+"/a/b-c/", s+"/a/é +%#.txt")
	m.lists(s+"/a/b", false, s+"/a/b/1", s+"/a/b/2", s+"/a/b/c/")
	m.lists(s+"/top", false, s+"/top")

	w.ok(w.adminOf(role).RemoveFromRole(w.Context(), role, m.name, gently))
	owner.revoke(s+"/a/b", m.name)
	m.lists("/", false, m.home+"/", s+"/")
	m.lists("/", true, s+"/a/b/c/3", s+"/a/b-c/1", s+"/a/é +%#.txt")
	m.lists(s+"/a/b", false, s+"/a/b/c/")
}

func grantsStayOnTheirPaths(w *world) {
	owner, before, after := w.member("owner@org1"), w.member("before@org2"), w.member("after@org3")
	from, to := owner.home+"/old", owner.home+"/new"
	w.ok(owner.tryPut(from+"/doc", "one"))
	w.ok(owner.tryPut(from+"/doc", "two"))
	owner.grant(from, before.name, gateway.Read)
	owner.grant(to, after.name, gateway.Read)
	f, claim := owner.file(from+"/doc"), before.claim(before.name, owner.path(from))
	before.admitted(f, claim)

	w.exits(owner.run("mv", from, to), 0, before.name, from)
	moved := time.Now()
	after.reads(to+"/doc", "one", "two")
	w.refused("the old path", before.tryGet(from+"/doc"), fault.NotFound)
	w.refused("the new path", before.tryGet(to+"/doc"), fault.Denied)
	now := owner.file(to + "/doc")
	before.chaincodeRefuses("the new path", now, claim)
	before.nodesRefuse("the new path", now, claim)
	if _, _, err := owner.path(from + "/doc").Unwrap(now.Version); err == nil {
		w.Error("the keys of the old path open the new record")
	}
	before.nodesSoonRefuse("the moved shards under the old path", f, claim, moved)

	var removed struct {
		Left []gateway.Grant `json:"grants_left"`
	}
	result := owner.run("rm", "-r", "--json", to)
	w.exits(result, 0)
	w.ok(json.Unmarshal([]byte(result.Stdout), &removed))
	w.sameGrants("left by rm", removed.Left, gateway.Grant{Path: to, Who: after.name, Right: gateway.Read})
	owner.put(to+"/next").Verify(w, after.Client)
}

func lastManagerIsKept(w *world) {
	owner, m, ctx := w.member("owner@org1"), w.member("m@org2"), w.Context()
	role, admin := w.role("board@org3"), w.net.As("admin@org3")
	owner.grant(owner.home+"/part", m.name, gateway.Manage)
	owner.grant(owner.home, role, gateway.Manage)
	// Neither the manager of a folder nor a role with no members counts.
	w.exits(owner.run("revoke", owner.home, owner.name), 1, "no manager", "--force")
	w.refused("lowering one's own right", owner.Grant(ctx, owner.home, owner.name, gateway.Write, gently), gateway.ErrLastManager)

	w.ok(admin.AddToRole(ctx, role, m.name))
	owner.revoke(owner.home, owner.name)
	_, err := m.Revoke(ctx, owner.home, role, gently)
	w.refused("revoking the role", err, gateway.ErrLastManager)
	w.refused("emptying the role", admin.RemoveFromRole(ctx, role, m.name, gently), gateway.ErrLastManager)
	w.refused("removing the role", admin.RemoveRole(ctx, role, gently), gateway.ErrLastManager)
	m.put(owner.home + "/still-managed")
	w.ok(admin.RemoveRole(ctx, role, force))
	w.refused("a grant of a removed role", m.tryGet(owner.home+"/still-managed"), fault.Denied)
	w.role("board@org3", m)
	w.refused("a grant of an earlier role of that name", m.tryGet(owner.home+"/still-managed"), fault.Denied)

	w.exits(owner.run("revoke", "--force", owner.home, owner.name), 4)
	w.exits(m.run("revoke", "--force", m.home, m.name), 0)
	w.refused("a space given up", m.tryPut(m.home+"/a", "x"), fault.Denied)
}

func parallelGrantsLandOnce(w *world) {
	const count = 50
	m, owners := w.member("m@org2"), []*member{w.member("a@org1"), w.member("b@org3")}
	start, want := w.height(), []gateway.Grant{{Path: m.home, Who: m.name, Right: gateway.Manage}}
	clients := make([]*gateway.Client, count)
	for i := range clients {
		clients[i] = w.net.Fresh(owners[i%2].name)
		want = append(want, gateway.Grant{Path: fmt.Sprint(owners[i%2].home, "/", i), Who: m.name, Right: gateway.Read})
	}
	var group errgroup.Group
	for i, c := range clients {
		group.Go(func() error { return c.Grant(w.Context(), want[i+1].Path, m.name, gateway.Read, gently) })
	}
	w.ok(group.Wait())
	w.sameGrants("grants", harness.Must(m.Grants(w.Context()))(w), want...)

	// One more grant marks the end. Only committed transactions have events.
	owners[0].grant(owners[0].home+"/end", m.name, gateway.Write)
	landed := 0
	for event := range m.Ledger.Events(w.Context(), start) {
		var e record.Event
		if json.Unmarshal(event.Payload, &e) != nil || e.Tree == nil || e.Tree.Principal != m.name {
			continue
		}
		if e.Tree.Changes[0].Right == accesstree.Write {
			break
		}
		landed++
	}
	if landed != count {
		w.Errorf("%d grants landed, want %d", landed, count)
	}
}

package sharing

import (
	"os"
	"slices"
	"strings"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/test/harness"
)

func successorTakesOver(w *world) {
	ctx := w.Context()
	leaver, heir := w.member("leaver@org2"), w.member("heir@org2")
	files := leaver.put(leaver.home + "/doc")
	admin := w.adminOf(leaver.name)
	spaces := []string{leaver.home[1:]}
	preview := harness.Must(admin.DismissWith(ctx, leaver.name, gateway.DismissOptions{DryRun: true}))(w)
	if !slices.Equal(preview.Unmanaged, spaces) {
		w.Errorf("the dry run gives %+v", preview)
	}

	toHeir := gateway.DismissOptions{Successor: heir.name}
	w.refused("by the heir", second(heir.DismissWith(ctx, leaver.name, toHeir)), fault.Denied)
	w.refused("by another's admin", second(w.net.As("admin@org1").DismissWith(ctx, leaver.name, toHeir)), fault.Denied)
	w.refused("to nobody", second(admin.DismissWith(ctx, leaver.name, gateway.DismissOptions{Successor: "nobody@org2"})), fault.NotFound)
	folder := leaver.folder().Path()
	away := w.dir().Path("away" + w.suffix)
	w.ok(os.Rename(folder, away))
	w.refused("without the keys", second(admin.DismissWith(ctx, leaver.name, toHeir)), gateway.ErrLastManager)
	w.ok(os.Rename(away, folder))
	w.sameGrants("after the refusals", harness.Must(leaver.Who(ctx, leaver.home))(w), gateway.Grant{Path: leaver.home, Who: leaver.name, Right: gateway.Manage})

	left, err := admin.DismissWith(ctx, leaver.name, toHeir)
	w.ok(err)
	if !slices.Equal(left.HandedOver, spaces) || len(left.Unmanaged) > 0 {
		w.Errorf("the dismissal gives %+v", left)
	}
	files.Verify(w, heir.Client)
	own := gateway.Grant{Path: leaver.home, Who: heir.name, Right: gateway.Manage}
	leftBehind := gateway.Grant{Path: leaver.home, Who: leaver.name, Right: gateway.Manage, Revoked: true}
	w.sameGrants("who", harness.Must(heir.Who(ctx, leaver.home))(w), own, leftBehind)
	heir.revoke(leaver.home, leaver.name)
	w.refused("the admin, once that is removed", second(admin.Who(ctx, leaver.home)), fault.Denied)
}

func adminControlsWithoutKeys(w *world) {
	ctx := w.Context()
	leaver, guest := w.member("leaver@org3"), w.member("guest@org1")
	home := leaver.home
	leaver.put(home+"/deal/secret", home+"/memos/memo", guest.putFolderFor(leaver)+"/doc")
	w.ok(second(leaver.SetSpace(ctx, home, gateway.SpaceChange{KeepingChange: gateway.KeepingChange{KeepDeleted: new(int64(3600))}})))
	leaver.grant(home+"/deal", guest.name, gateway.Write)
	leaver.grant(home+"/memos/memo", "admin@org3", gateway.Read)
	w.ok(w.adminOf(leaver.name).RevokeMember(ctx, leaver.name))

	// Each command is a new process, which has not seen the placeholders.
	admin := w.existing("admin@org3")
	w.refused("another's admin", second(w.net.As("admin@org2").Who(ctx, home)), fault.Denied)
	if !slices.ContainsFunc(harness.Must(admin.Spaces(ctx))(w), func(s gateway.Space) bool { return "/"+s.Name == home && s.Controlled }) {
		w.Error("the admin does not see the space")
	}
	files := admin.filesIn(home)
	if len(files) != 2 || files[0] != home+"/memos/memo" || !strings.HasPrefix(files[1], home+"/unreadable-") {
		w.Fatalf("the admin sees %q", files)
	}
	secret := files[1]
	w.ok(admin.tryGet(files[0]))
	w.exits(admin.run("get", secret, "-"), 4, "none of its keys")
	w.exits(admin.run("grant", home, admin.name), 4, "none of its keys")
	w.refused("put", admin.tryPut(home+"/new", "text"), fault.Denied)
	w.refused("rekey", second(admin.Rekey(ctx, home)), fault.Denied)

	for _, g := range harness.Must(admin.Who(ctx, secret))(w) {
		if g.Who == guest.name {
			w.exits(admin.run("revoke", g.Path, guest.name), 0)
		}
	}
	w.refused("the guest", guest.tryGet(home+"/deal/secret"), fault.Denied)

	w.exits(admin.run("hold", "set", secret), 0)
	w.exits(admin.run("rm", "-r", home), 0)
	w.exits(admin.run("trash", "purge", "-r", home), 1, "hold")
	w.exits(admin.run("hold", "clear", secret), 0)
	w.exits(admin.run("trash", "purge", "-r", home), 0)
	w.exits(admin.run("space", "rm", home), 0)

	// In another's space, control ends at the folder that the leaver managed.
	files = admin.filesIn(guest.home)
	if len(files) != 1 {
		w.Fatalf("in the guest's space the admin sees %q", files)
	}
	w.exits(admin.run("rm", files[0]), 0)
	guest.lists(guest.home, true, guest.home+"/private")
}

// putFolderFor stores a private file, and returns a folder beside it that another manages.
func (m *member) putFolderFor(manager *member) string {
	m.put(m.home + "/private")
	m.grant(m.home+"/lent", manager.name, gateway.Manage)
	return m.home + "/lent"
}

// filesIn returns the paths of the files below a folder, in order.
func (m *member) filesIn(folder string) (paths []string) {
	for entry, err := range m.Walk(m.w.Context(), folder, true) {
		harness.Check(m.w, err)
		paths = append(paths, entry.Path)
	}
	slices.Sort(paths)
	return paths
}

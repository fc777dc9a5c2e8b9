//go:build unix

package sharing

import (
	"bytes"
	"errors"
	"maps"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/network"
	"github.com/decstore/decstore/test/harness"
)

func TestExpulsion(t *testing.T) {
	t.Parallel()
	w := newWorld(t, harness.Start(t, network.Options{}))
	ctx, owner, outcast := w.Context(), w.existing("user1@org1"), w.existing("user1@org3")
	first, second := w.existing("admin@org1"), w.existing("admin@org2")
	role, doc := w.role("deal@org2", outcast), owner.home+"/doc"
	files := owner.put(doc)
	owner.grant(doc, outcast.name, gateway.Read)
	w.existing("user1@org2").grant("/user1-org2", role, gateway.Read)
	f, claim := owner.file(doc), outcast.claim(outcast.name, owner.path(doc))

	w.exits(owner.run("org", "expel", "org3"), 4, "admin")
	if said := first.run("org", "expel", "org3").Stdout; !strings.Contains(said, "needs 1 more vote") {
		t.Errorf("the first vote says %q", said)
	}
	w.exits(first.run("org", "expel", "org3", "--withdraw"), 0)
	tally, err := second.Vote(ctx, "org3", gateway.Expel)
	w.ok(err)
	if listed := first.run("org", "ls").Stdout; tally.Carried || !strings.Contains(listed, "expel: org2, 1 more needed") {
		t.Fatalf("a withdrawn vote still counts: %+v, and org ls says\n%s", tally, listed)
	}

	// The time is taken when the ledger has the vote, before the advice is gathered.
	outcast.admitted(f, claim)
	carried := make(chan time.Time, 1)
	go func() {
		for event := range owner.Ledger.Events(ctx, 0) {
			if bytes.Contains(event.Payload, []byte(record.ActOrgExpel)) {
				carried <- time.Now()
				return
			}
		}
	}()
	var voting errgroup.Group
	voting.Go(func() (err error) {
		tally, err = first.Vote(ctx, "org3", gateway.Expel)
		if err != nil || !tally.Carried {
			close(carried)
		}
		return err
	})
	ended := <-carried
	for _, node := range []string{"node1", "node2", "node4", "node5"} {
		outcast.nodeSoonRefuses("after the vote", node, f, claim, ended)
	}
	w.ok(voting.Wait())
	want := gateway.Exposure{Roles: []gateway.ExposedRole{{Role: role, Members: []string{outcast.name}}}, Spaces: []string{"user1-org1", "user1-org2"}}
	if !reflect.DeepEqual(tally.Exposure, &want) {
		t.Errorf("the vote gives %+v with %+v", tally, tally.Exposure)
	}
	w.exits(outcast.run("get", doc, "-"), 4, "expelled")

	w.net.Kill("node3", "node6")
	maps.Copy(files, owner.put(owner.home+"/after"))
	status := w.net.AwaitHealthy()
	for _, node := range status.Nodes {
		if node.Org == "org3" && node.Disks > 0 {
			t.Errorf("%s still holds %d disks", node.ID, node.Disks)
		}
	}
	if len(status.FatalOrgs) == 0 {
		t.Error("two organisations cannot hold three disks safely, and status names neither")
	}
	files.Verify(w, w.net.Fresh(owner.name))
	w.net.Fsck()
	w.ok(second.RemoveFromRole(ctx, role, outcast.name, gently))
	w.existing("user1@org2").rekey()

	w.exits(first.run("org", "readmit", "org3"), 0)
	w.exits(second.run("org", "readmit", "org3"), 0)
	w.ok(outcast.tryGet(doc))
	for action, want := range map[string]int{"org-vote": 6, "org-expel": 1, "org-readmit": 1} {
		if page := harness.Must(owner.AuditLog(ctx, gateway.AuditFilter{Action: action}))(t); len(page.Entries) != want {
			t.Errorf("the log has %d entries of %s, want %d", len(page.Entries), action, want)
		}
	}
}

func TestCrowdingIsNeverSilent(t *testing.T) {
	t.Parallel()
	const diskSize = 1 << 20
	w := newWorld(t, harness.Start(t, network.Options{Nodes: 3, DiskSize: diskSize, Capacity: 2 * diskSize}))
	ctx, owner := w.Context(), w.existing("user1@org1")
	for range 2 {
		harness.Must(w.net.AddNode(ctx, "org3", 16*diskSize))(t)
	}
	w.ok(w.net.As("admin@org3").ResizeNode(ctx, "node3", 16*diskSize))
	w.net.AwaitHealthy()

	// org1 and org2 have room for two clusters, which take less than 4 MiB.
	large := harness.Files{owner.home + "/large": 5 << 20}
	err := owner.tryPut(owner.home+"/large", string(harness.Content("large", 5<<20)))
	if !errors.Is(err, gateway.ErrFull) || !strings.Contains(err.Error(), "org1, org2") {
		t.Fatalf("a put that only org3 has room for gives %v", err)
	}
	if status := w.net.AwaitHealthy(); len(status.FatalOrgs) > 0 {
		t.Fatalf("after the refusal, %q are fatal", status.FatalOrgs)
	}

	w.exits(owner.run("space", "set", owner.home, "--allow-crowding"), 0)
	large.Put(t, w.net.Fresh(owner.name)).Verify(t, owner.Client)
	status := w.net.AwaitHealthy()
	report := harness.Must(owner.Check(ctx, false))(t)
	if want := []string{"org3"}; !slices.Equal(status.FatalOrgs, want) || !slices.Equal(report.FatalOrgs, want) {
		t.Errorf("status names %q, and fsck %q", status.FatalOrgs, report.FatalOrgs)
	}
	for _, command := range []string{"status", "fsck"} {
		if said := owner.run(command).Stdout; !strings.Contains(said, "the loss of org3 now would lose data") {
			t.Errorf("%s says\n%s", command, said)
		}
	}
}

//go:build unix

package audit_test

import (
	"io"
	"strings"
	"testing"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/test/harness"
)

// wantNotes takes the kind and the path of each note, in order.
func wantNotes(t *testing.T, c *gateway.Client, f gateway.AuditFilter, want ...string) {
	t.Helper()
	var got []string
	for _, note := range harness.Must(c.AuditLog(t.Context(), f))(t).Notes {
		got = append(got, note.Kind, note.Path)
	}
	if strings.Join(got, " ") != strings.Join(want, " ") {
		t.Errorf("%+v has the notes %q, want %q", f, got, want)
	}
}

func testPathFilter(t *testing.T, n *harness.Net) {
	ctx, c := t.Context(), n.As(owner)
	harness.Must(c.CreateSpace(ctx, "leases", gateway.SpaceOptions{LogReads: true}))(t)
	for _, path := range []string{"/leases/draft/lease", "/leases/draft/lease2", "/leases/drafts"} {
		put(t, c, path, []byte("terms"))
		harness.Must(c.Get(ctx, path, io.Discard))(t)
	}
	harness.Check(t, c.Grant(ctx, "/leases/draft", partner, gateway.Read, gateway.GrantOptions{}))
	awaitPeers(t, n)
	harness.Must(n.As(partner).Get(ctx, "/leases/draft/lease", io.Discard))(t)
	awaitPeers(t, n)

	whoRead := gateway.AuditFilter{Path: "/leases/draft/lease", Action: "read"}
	wantStory(t, wholeLog(t, c, whoRead), "user1@org1 read /leases/draft/lease", "user1@org2 read /leases/draft/lease")
	wantNotes(t, c, whoRead)
	wantStory(t, wholeLog(t, n.As(partner), gateway.AuditFilter{Path: "/leases/draft/", Action: "put"}),
		"user1@org1 put /leases/draft/lease", "user1@org1 put /leases/draft/lease2")

	t.Run("without the key", func(t *testing.T) {
		_, err := n.As(auditor).AuditLog(ctx, whoRead)
		harness.Refused(t, "a plain path", err, gateway.ErrDenied)
		hidden := wholeLog(t, n.As(auditor), gateway.AuditFilter{Space: "leases", Action: "put"})[0].Path
		wantStory(t, wholeLog(t, n.As(auditor), gateway.AuditFilter{Path: hidden, Action: "read"}),
			"user1@org1 read hidden:/leases/#/#", "user1@org2 read hidden:/leases/#/#")
	})
	t.Run("after a move", func(t *testing.T) {
		harness.Must(c.Move(ctx, "/leases/draft", "/leases/final"))(t)
		wantNotes(t, c, gateway.AuditFilter{Path: "/leases/final/lease", Action: "read"}, "moved_here", "/leases/draft/lease")
		wantNotes(t, c, gateway.AuditFilter{Path: "/leases/final", Action: "read"}, "moved_here", "/leases/draft")
		wantStory(t, wholeLog(t, c, gateway.AuditFilter{Path: whoRead.Path, Action: "move"}), "user1@org1 move /leases/draft/lease /leases/final/lease")
	})
	t.Run("where reads are not logged", func(t *testing.T) {
		history := gateway.AuditFilter{Path: "/leases/drafts"}
		for _, logged := range []bool{false, true} {
			harness.Must(c.SetSpace(ctx, "leases", gateway.SpaceChange{LogReads: &logged}))(t)
			wantNotes(t, c, history, "reads_not_logged", "/leases")
			wantNotes(t, c, gateway.AuditFilter{Path: history.Path, Action: "put"})
		}
		wantNotes(t, c, gateway.AuditFilter{Action: "read"}, "reads_not_logged", "")
		exits(t, n, 0, `"user1-org1" does not log reads`, "audit", "log", "--path", "/user1-org1", "--action", "read")
	})
	t.Run("what never existed", func(t *testing.T) {
		for f, advice := range map[gateway.AuditFilter]string{
			{Member: "usre1@org1"}:        "did you mean user1@org1?",
			{Member: "nobody@elsewhere"}:  "decstore member ls",
			{Member: "node:nod2"}:         "did you mean node:node2?",
			{Org: "ORG2"}:                 "did you mean org2?",
			{Org: "elsewhere"}:            "org1, org2, org3",
			{Space: "laeses"}:             "did you mean leases?",
			{Space: "user2org3"}:          "did you mean user2-org3?",
			{Path: "/lease/drafts"}:       "did you mean leases?",
			{Path: "/leases/final/Lease"}: "did you mean /leases/final/lease?",
			{Path: "hidden:/leases/0123"}: "nothing at or below",
		} {
			_, err := c.AuditLog(ctx, f)
			harness.Refused(t, advice, err, gateway.ErrNotFound)
			if err != nil && !strings.Contains(err.Error(), advice) {
				t.Errorf("%+v: %v, want %q", f, err, advice)
			}
		}
		exits(t, n, 2, "did you mean auditor@org1?", "audit", "log", "--member", "auditor")
		exits(t, n, 2, "is not in the space", "audit", "log", "--space", "user1-org1", "--path", "/leases/drafts")
	})
}

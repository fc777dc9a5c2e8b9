package console

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/test/harness"
)

// unshare ends another organisation's access, and follows that into the audit log.
func (s site) unshare(t *testing.T) {
	const path = "/pledges/Deed.txt"
	c := s.space(t, "user1@org1", "pledges", map[string]string{"Deed.txt": "The shares are pledged."})
	harness.Check(t, c.Grant(t.Context(), path, "user1@org2", gateway.Read, gateway.GrantOptions{}))

	b := s.signIn(t, "user1@org2", "files/pledges")
	b.seeRows("Deed.txt")
	b.lacks("Upload files", "Share", "Share Deed.txt")
	b.drop("You cannot add files to pledges", filepath.Join(localFiles(t, map[string]int{"Reply.txt": 1}), "Reply.txt"))
	b.see("Nothing was uploaded")

	s.become(b, "user1@org1", "files/pledges")
	b.click("Share Deed.txt", "Remove user1@org2 from "+path)
	b.see("user1@org2 no longer has access", "still holds keys")
	b.review("unshare")
	b.click("Change keys")
	b.see("The space has new keys")
	b.click("Close", "More actions for Deed.txt", "Who read this")
	b.see("No entries match", "see the note above")
	b.review("reads-not-logged")

	b.click("Clear")
	b.set("Space", "pledges")
	b.click("Apply")
	b.see("user1@org1\tKeys changed", "Space created")
	b.review("audit")
	b.click("Export JSON")
	var entries []gateway.AuditEntry
	harness.Check(t, json.Unmarshal(b.downloaded("audit-log.json"), &entries))
	b.click("Export CSV")
	lines := harness.Must(csv.NewReader(bytes.NewReader(b.downloaded("*.csv"))).ReadAll())(t)
	if rows := ask[[]string](b, "rows"); len(rows) != len(entries) || len(lines) != len(entries)+1 {
		t.Fatalf("%d rows are exported as %d entries and %d lines", len(rows), len(entries), len(lines))
	}
	b.set("Action", "revoke")
	b.click("Apply")
	b.seeRows("Unshared " + path + " user1@org2")
	b.set("Before", "2001-01-01T00:00")
	b.click("Apply")
	b.see("No entries match")

	s.become(b, "auditor@org1", "audit?space=pledges&action=put")
	b.seeRows("Encrypted")
	stored := entries[slices.IndexFunc(entries, func(e gateway.AuditEntry) bool { return e.Action == "put" })]
	b.click("Transaction " + stored.Tx[:10])
	b.see(stored.Tx)
	b.review("audit-entry")
	b.click("All that happened to it")
	b.seeRows("Unshared", "Shared", "Stored")
	if shown := ask[string](b, "text"); strings.Contains(shown, "Deed") {
		t.Errorf("an auditor with no key sees the name:\n%s", shown)
	}

	b.expect(`status of 403 .*/v1/(files|spaces)/pledges`)
	s.become(b, "user1@org2", "files/pledges")
	b.see("You do not have access")
	b.review("denied")
}

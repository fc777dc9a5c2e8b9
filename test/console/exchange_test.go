package console

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/test/harness"
)

const agreement = "Facility agreement.pdf"

var documents = map[string]int{
	agreement:                         2_480_000,
	"Repayment schedule.xlsx":         86_300,
	"Security deed, signed.pdf":       1_150_000,
	"Term sheet.docx":                 214_000,
	"Valuation report 2026.pdf":       3_720_000,
	"Due diligence/Accounts 2025.pdf": 640_000,
	"Due diligence/Legal/Opinion.pdf": 98_000,
	"Drawdown notices/Notice 1.pdf":   41_000,
}

// exchange follows a document from one organisation to another, and into the audit log.
func (s site) exchange(t *testing.T) {
	b := s.signIn(t, "user1@org1", "")
	b.click("New space")
	b.set("Name", "syndicated-loan")
	b.click("Record every read on the ledger")
	b.review("new-space")
	b.click("Create space")
	b.see("No files here yet")
	b.review("folder-empty")
	s.upload(t, b)

	b.click("Share " + agreement)
	b.set("Member or role", "user1@org2")
	b.click("Share")
	b.see("user1@org2 can now read")
	b.review("share")

	s.become(b, "user1@org2", "shared")
	b.seeRows(agreement)
	b.review("shared")
	b.click("Download " + agreement)
	if !bytes.Equal(b.downloaded(agreement), harness.Content(agreement, documents[agreement])) {
		t.Error("the other organisation downloaded different bytes")
	}
	b.click("/syndicated-loan")
	b.see("Stored by")
	b.seeRows(agreement)
	b.lacks("Upload files", "Share", "Share "+agreement)
	b.click("More actions for " + agreement)
	b.see("Versions")
	b.lacks("Rename", "Delete")
	b.click("Who has access")
	b.seeRows("user1@org1", "user1@org2")
	b.lacks("Member or role", "Remove user1@org2 from /syndicated-loan/"+agreement)

	s.become(b, "user1@org1", "files/syndicated-loan")
	b.click("Share "+agreement, "Remove user1@org2 from /syndicated-loan/"+agreement)
	b.see("user1@org2 no longer has access", "still holds keys")
	b.review("unshare")
	b.click("Change keys")
	b.see("The space has new keys")

	s.become(b, "user1@org2", "shared")
	b.see("Nothing is shared with you")
	b.expect(`status of 403 .*/v1/files/syndicated-loan/`)
	b.open("#/files/syndicated-loan")
	b.see("You do not have access")
	b.review("denied")

	s.findInAudit(t, b)
}

// upload picks some of the documents, picks one folder, and drops the rest.
func (s site) upload(t *testing.T, b *tab) {
	dir := localFiles(t, documents)
	picked := harness.Must(filepath.Glob(filepath.Join(dir, "*.pdf")))(t)
	b.do(chromedp.SetUploadFiles(chromedp.CSS("input[multiple]"), picked))
	b.see("3 files stored")
	b.do(chromedp.SetUploadFiles(chromedp.CSS("input[webkitdirectory]"), []string{filepath.Join(dir, "Drawdown notices")}))
	b.see("1 file stored")
	b.drop(filepath.Join(dir, "Due diligence"), filepath.Join(dir, "Term sheet.docx"), filepath.Join(dir, "Repayment schedule.xlsx"))
	b.see("4 files stored")
	b.seeRows("Drawdown notices", "Due diligence", agreement, "Repayment schedule.xlsx", "Security deed", "Term sheet.docx", "Valuation report")
	b.review("uploads")
	b.click("Dismiss uploads")
	for name, size := range documents {
		if got := harness.Must(s.As("user1@org1").Stat(t.Context(), "/syndicated-loan/"+name))(t); got.Size != int64(size) {
			t.Errorf("%s has %d bytes, want %d", name, got.Size, size)
		}
	}
	b.click("More actions for " + agreement)
	b.save("menu")
	b.click("Versions and receipts", "Receipt for version 1")
	receipt := filepath.Join(dir, "receipt.json")
	harness.Check(t, os.WriteFile(receipt, b.downloaded("*.receipt.json"), 0o600))
	if r := harness.Command(t, s.Dir(), nil, "verify", filepath.Join(dir, agreement), receipt); r.Code != 0 {
		t.Errorf("the receipt does not verify: %+v", r)
	}
	b.click("Close")
	b.review("files")
}

func (s site) findInAudit(t *testing.T, b *tab) {
	const path = "/syndicated-loan/" + agreement
	s.become(b, "user1@org1", "audit")
	b.set("Space", "syndicated-loan")
	b.click("Apply")
	b.see("user1@org1\tKeys changed", "Space created")
	b.review("audit")
	b.click("Export JSON")
	var entries []gateway.AuditEntry
	harness.Check(t, json.Unmarshal(b.downloaded("audit-log.json"), &entries))
	b.click("Export CSV")
	if lines := harness.Must(csv.NewReader(bytes.NewReader(b.downloaded("*.csv"))).ReadAll())(t); len(lines) != len(entries)+1 {
		t.Errorf("the CSV has %d lines for %d entries", len(lines), len(entries))
	}

	want := map[string]string{"put": "user1@org1 Stored", "grant": "user1@org1 Shared", "read": "user1@org2 Read", "revoke": "user1@org1 Unshared"}
	var last gateway.AuditEntry
	for _, e := range entries {
		if deed := want[e.Action]; e.Path == path && deed != "" {
			delete(want, e.Action)
			last = e
			rows := strings.Join(ask[[]string](b, "rows"), "\n")
			if !strings.Contains(rows, deed+" "+path) || !strings.Contains(rows, fmt.Sprint(e.Block, " ", e.Tx[:10])) {
				t.Errorf("%+v is not among:\n%s", e, rows)
			}
		}
	}
	if len(want) > 0 {
		t.Fatalf("the export lacks %v", want)
	}

	b.set("Action", "revoke")
	b.click("Apply")
	b.seeRows("Unshared " + path + " user1@org2")
	b.click("Transaction " + last.Tx[:10])
	b.see(last.Tx)
	b.review("audit-entry")
	b.click("Close")
	b.set("Action", "")
	b.set("Organisation", "org2")
	b.click("Apply")
	b.seeRows("user1@org2 Read " + path)
	b.set("Before", "2001-01-01T00:00")
	b.click("Apply")
	b.see("No entries match")

	s.become(b, "auditor@org1", "audit?space=syndicated-loan&member=user1@org2")
	b.seeRows("Encrypted")
	if shown := ask[string](b, "text"); strings.Contains(shown, agreement) {
		t.Errorf("an auditor with no key sees the name:\n%s", shown)
	}
	b.review("audit-hidden")
}

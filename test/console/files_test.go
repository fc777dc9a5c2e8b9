package console

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"golang.org/x/sync/errgroup"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/test/harness"
)

// manage covers versions, renaming, deleting, a failed upload, roles and the last manager.
func (s site) manage(t *testing.T) {
	c := s.space(t, "user2@org1", "treasury", map[string]string{"Rates.csv": "first", "Reports/June.pdf": "june"})
	harness.Must(c.Put(t.Context(), "/treasury/Rates.csv", strings.NewReader("second"), gateway.PutOptions{}))(t)
	harness.Check(t, s.As("admin@org3").CreateRole(t.Context(), "legal@org3"))
	b := s.signIn(t, "user2@org1", "")
	b.see("treasury", "user2-org1")
	b.review("spaces")

	b.click("treasury", "More actions for Rates.csv", "Versions and receipts")
	b.seeRows("2 Latest", "1")
	b.review("versions")
	b.click("Download version 1")
	if got := string(b.downloaded("Rates.csv")); got != "first" {
		t.Errorf("version 1 is %q", got)
	}
	b.click("Receipt for version 1")
	dir := t.TempDir()
	writeFiles(t, dir, map[string][]byte{"Rates.csv": []byte("first"), "receipt.json": b.downloaded("*.receipt.json")})
	if r := harness.Command(t, s.Dir(), nil, "verify", filepath.Join(dir, "Rates.csv"), filepath.Join(dir, "receipt.json")); r.Code != 0 {
		t.Errorf("the receipt does not verify: %+v", r)
	}
	b.click("Restore version 1")
	b.seeRows("3 Latest", "2", "1")
	b.click("Close")
	b.seeRows("Reports", "Rates.csv 5 B")

	b.expect(`status of 409 .*/v1/files/treasury/Reports$`)
	b.do(chromedp.SetUploadFiles(chromedp.CSS("input[multiple]"), []string{filepath.Join(localFiles(t, map[string]int{"Reports": 0}), "Reports")}))
	b.see("0 files stored, 1 failed", "folder")
	b.review("upload-failed")

	b.click("Share Reports")
	b.set("Person or role", "role:legal@org3")
	b.set("Access", "write")
	b.click("Share")
	b.seeRows("Can manage Inherited", "role:legal@org3 Can edit")
	b.click("Close", "More actions for Reports", "Rename")
	b.set("New name", "a/b")
	b.click("Rename")
	b.see("cannot contain a slash", "stays shared with role:legal@org3")
	b.review("rename")
	b.set("New name", "Monthly")
	b.click("Rename")
	b.seeRows("Monthly", "Rates.csv")
	b.click("Share Monthly")
	b.seeRows("Inherited", "role:legal@org3 Can edit")
	b.click("Close", "Retry")
	b.seeRows("Monthly", "Rates.csv", "Reports 0 B")
	b.click("Dismiss uploads", "More actions for Monthly", "Delete")
	b.see("This space has no trash", "still be shared with role:legal@org3")
	b.click("Delete")
	b.seeRows("Rates.csv", "Reports")

	b.expect(`status of 409 .*/v1/grants/treasury`)
	b.click("Share", "Remove user2@org1 from /treasury")
	b.see("without a manager")
	b.review("last-manager")
	b.click("Cancel", "Remove user2@org1 from /treasury")
	b.expect(`status of 403 .*/v1/(grants|files|spaces)/treasury`)
	b.click("I understand that this cannot be undone", "Remove last manager")
	b.see("user2@org1 no longer has access")
	_, err := s.Fresh("user2@org1").Stat(t.Context(), "/treasury/Rates.csv")
	harness.Refused(t, "the former manager", err, gateway.ErrDenied)
}

// paging sorts, filters and pages a folder, and pages the audit log.
func (s site) paging(t *testing.T) {
	const files = 105
	c := s.space(t, "user1@org3", "statements", nil)
	var group errgroup.Group
	for i := 1; i <= files; i++ {
		group.Go(func() error {
			_, err := c.Put(t.Context(), fmt.Sprintf("/statements/%d.txt", i), strings.NewReader(strings.Repeat("x", files-i)), gateway.PutOptions{})
			return err
		})
	}
	harness.Check(t, group.Wait())
	b := s.signIn(t, "user1@org3", "files/statements")
	b.click("Next")
	b.seeRows("101.txt", "102.txt", "103.txt", "104.txt", "105.txt")
	b.click("Size", "Next")
	b.seeRows("5.txt 100 B", "4.txt", "3.txt", "2.txt", "1.txt 104 B")
	b.set("Search this folder", "77")
	b.seeRows("77.txt")

	b.open("#/audit?space=statements&action=put")
	seen := map[string]bool{}
	for i, span := range []string{"1–50", "51–100", "101–105"} {
		if i > 0 {
			b.click("Older")
		}
		b.see("Entries " + span)
		for _, row := range ask[[]string](b, "rows") {
			seen[row] = true
		}
	}
	if b.lacks("Older"); len(seen) != files {
		t.Errorf("the pages show %d different entries, want %d", len(seen), files)
	}
}

// organise covers dropping, folders, selecting, moving, searching, holds, settings and the trash.
func (s site) organise(t *testing.T) {
	c := s.space(t, "user2@org2", "minutes", nil)
	b := s.signIn(t, "user2@org2", "settings/minutes")
	b.click("Change trash")
	b.set("Days in the trash", "90")
	b.click("Save", "Change size limit")
	b.set("Limit in GiB", "1.5")
	b.click("Save")
	b.see("can be restored for 90 days", "Uploads stop at 1.5 GiB")
	b.review("settings")

	dir := localFiles(t, map[string]int{"April.txt": 10, "May.txt": 20, "Board/Old/March.txt": 30})
	harness.Check(t, os.Mkdir(filepath.Join(dir, "Board", "Empty"), 0o755))
	b.click("Contents")
	b.see("No files here yet")
	b.drop("Drop to upload", filepath.Join(dir, "April.txt"), filepath.Join(dir, "May.txt"), filepath.Join(dir, "Board"))
	b.see("3 files stored")
	b.click("Dismiss uploads", "New folder")
	b.set("Name", "Drafts")
	b.click("Create")
	b.seeRows("Board", "Drafts", "April.txt", "May.txt")

	b.click("Select April.txt", "Select May.txt", "Download")
	zipped := b.downloaded("minutes.zip")
	archive := harness.Must(zip.NewReader(bytes.NewReader(zipped), int64(len(zipped))))(t)
	if got := harness.Must(fs.Glob(archive, "minutes/*"))(t); !slices.Equal(got, []string{"minutes/April.txt", "minutes/May.txt"}) {
		t.Errorf("the ZIP file of the selection has %q", got)
	}
	b.review("selection")
	b.click("Move", "Board")
	b.see("Empty", "Old")
	b.review("move")
	b.click("Move here")
	b.seeRows("Board", "Drafts")
	b.set("Search this folder", "MA")
	b.seeRows("March.txt In Board/Old", "May.txt In Board")
	b.review("search")

	b.click("More actions for May.txt", "Set legal hold", "Set hold")
	b.seeRows("March.txt", "May.txt Legal hold")
	b.click("Select all", "Delete", "Delete")
	b.see("No matches")
	b.expect(`status of 409 .*/v1/trash/minutes/Board/May.txt`)
	b.click("Trash")
	b.seeRows("May.txt", "March.txt")
	b.click("Select all", "Erase for good", "Erase")
	b.see("1 of 2 items failed", "hold")
	b.click("Cancel")
	b.seeRows("May.txt")
	b.click("Space settings", "Release the hold on /minutes/Board/May.txt", "Release hold")
	b.see("The legal hold is released")
	if holds := harness.Must(c.Holds(t.Context(), "/minutes"))(t); len(holds) > 0 {
		t.Errorf("the holds are %+v", holds)
	}
}

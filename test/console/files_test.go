package console

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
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
	b.seeRows("treasury", "user2-org1")
	b.review("spaces")

	b.click("treasury", "More actions for Rates.csv", "Versions and receipts")
	b.seeRows("2 Latest", "1")
	b.review("versions")
	b.click("Download version 1")
	if got := string(b.downloaded("Rates.csv")); got != "first" {
		t.Errorf("version 1 is %q", got)
	}
	b.click("Close")

	b.expect(`status of 409 .*/v1/files/treasury/Reports$`)
	b.do(chromedp.SetUploadFiles(chromedp.CSS("input[multiple]"), []string{filepath.Join(localFiles(t, map[string]int{"Reports": 0}), "Reports")}))
	b.see("0 files stored, 1 failed", "folder")
	b.review("upload-failed")

	b.click("Share Reports")
	b.set("Member or role", "role:legal@org3")
	b.set("Right", "write")
	b.click("Share")
	b.seeRows("Manage Inherited", "role:legal@org3 Write")
	b.click("Close", "More actions for Reports", "Rename")
	b.set("New name", "a/b")
	b.click("Rename")
	b.see("cannot contain a slash", "will be open to role:legal@org3")
	b.review("rename")
	b.set("New name", "Monthly")
	b.click("Rename")
	b.seeRows("Monthly", "Rates.csv")
	b.click("Retry")
	b.seeRows("Monthly", "Rates.csv", "Reports 0 B")
	b.click("Dismiss uploads", "More actions for Monthly", "Delete")
	b.review("delete")
	b.click("Delete")
	b.seeRows("Rates.csv", "Reports")

	b.expect(`status of 409 .*/v1/grants/treasury`)
	b.click("Share", "Remove user2@org1 from /treasury")
	b.see("without a manager")
	b.review("last-manager")
	b.click("Cancel", "Remove user2@org1 from /treasury")
	b.expect(`status of 403 .*/v1/(grants|files)/treasury`)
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
	b.set("Filter by name", "77")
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

// keyboard signs in, shares, downloads and renames with no mouse.
func (s site) keyboard(t *testing.T) {
	s.space(t, "user2@org2", "minutes", map[string]string{"May.txt": "agreed"})
	b := useTab(t, s.browser)
	b.open(s.GatewayURL())
	b.awaitFocus("Access token")
	b.press(harness.Must(s.CreateToken("user2@org2"))(t) + kb.Enter)
	b.see("minutes")
	b.press(kb.Tab)
	b.awaitFocus("Skip to content")
	b.press(kb.Enter + kb.Tab)
	b.awaitFocus("New space")
	b.tabTo("minutes")
	b.press(kb.Enter)
	b.tabTo("Download May.txt")
	b.press(kb.Enter)
	if got := string(b.downloaded("May.txt")); got != "agreed" {
		t.Errorf("downloaded %q", got)
	}

	b.tabTo("Share May.txt")
	b.press(kb.Enter)
	b.awaitFocus("Member or role")
	b.press("admin@org3" + kb.Tab + kb.Tab + kb.Enter)
	b.see("admin@org3 can now read")
	b.press(kb.Escape)
	b.awaitFocus("Share May.txt")

	b.tabTo("More actions for May.txt")
	b.press(kb.Enter + kb.ArrowDown + kb.Enter)
	b.awaitFocus("New name")
	b.press("June" + kb.Enter)
	b.seeRows("June.txt")
	b.tabTo("More actions for June.txt")
	b.press(kb.Enter + kb.ArrowUp + kb.Enter)
	b.awaitFocus("Cancel")
	b.press(kb.Enter)
	b.awaitFocus("More actions for June.txt")
}

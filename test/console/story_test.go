package console

import (
	"archive/zip"
	"bytes"
	"errors"
	"io/fs"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/decstore/decstore/test/harness"
	"github.com/decstore/decstore/test/provider"
)

const (
	agreement  = "Facility agreement.pdf"
	signedCopy = "Facility agreement, signed.pdf"
	contracts  = "/harbour-loan/Contracts"
)

// people have accounts at the provider. The gateway enrols those of org1 by itself.
var people = []provider.Person{
	{Subject: "4107", Username: "sender", Email: "sender@org1.example"},
	{Subject: "5230", Username: "counterpart", Email: "counterpart@org2.example"},
}

// story is an exchange between two organisations, each at its own browser. Nobody uses a
// mouse, and only the system's file chooser is stood in for.
type story struct {
	site
	ours, theirs *tab
	documents    map[string][]byte // by their paths in the folder that is sent
}

func (s site) story(t *testing.T) {
	harness.Check(t, s.As("admin@org1").CreateRole(t.Context(), "recovery@org1"))
	st := story{site: s, ours: useTab(t, s.browser), theirs: useTab(t, startBrowser(t)), documents: map[string][]byte{
		agreement:                    onePagePDF("Facility agreement"),
		"Repayment schedule.xlsx":    harness.Content("schedule", 86_300),
		"Sûretés.docx":               harness.Content("security", 214_000),
		"Annexes/Valuation 2026.pdf": onePagePDF("Valuation"),
	}}
	st.signInForTheFirstTime()
	st.makeSpace(t)
	st.sendFolder(t)
	st.receive(t)
	st.returnSignedCopy(t)
	st.deleteAndRestore()
	st.handOver(t)
	st.findWhoRead()
}

// logIn goes from the console's sign-in page to the provider's, and back.
func logIn(b *tab, username string) {
	b.t.Helper()
	b.awaitFocus("Sign in with your organisation")
	b.press(kb.Enter)
	b.awaitFocus("User name")
	b.press(username + kb.Enter)
}

func (s story) signInForTheFirstTime() {
	s.theirs.open(s.GatewayURL() + "/#/inbox")
	s.theirs.see("Sign in with your organisation")
	s.theirs.review("sign-in")
	logIn(s.theirs, "counterpart")
	s.theirs.see("Sign in with your organisation", "admin")
	s.theirs.review("sign-in-refused")

	admin := s.ours
	s.become(admin, "admin@org2", "admin/members")
	admin.use("Add member")
	admin.enter("Name", "counterpart")
	admin.see("counterpart@org2")
	admin.use("Sign-in")
	admin.seeRows("Waiting for you")
	admin.review("admin-sign-in")
	admin.use("Actions for counterpart@org2.example", "Link to a member")
	admin.see("counterpart@org2\n")
	admin.typeInto("Member", "counterpart")
	admin.use("Link")
	admin.seeRows("5230 counterpart@org2")

	logIn(s.theirs, "counterpart")
	s.theirs.see("counterpart@org2", "Nothing is shared with you")
	s.theirs.use("E-mail notices")
	s.theirs.enter("Your e-mail address", people[1].Email)
	s.theirs.see("You will get an e-mail")

	s.ours.forget()
	s.ours.open(s.GatewayURL())
	logIn(s.ours, "sender")
	s.ours.see("sender@org1", "No spaces yet")
	s.ours.lacks("Admin")
}

func (s story) makeSpace(t *testing.T) {
	b := s.ours
	b.use("New space")
	b.see("It can take over")
	b.lacks("Erasure code")
	b.typeInto("Name", "harbour-loan")
	b.typeInto("Record who reads each file", " ")
	b.review("new-space")
	b.use("Create space")
	b.see("No files here yet")
	space := harness.Must(s.As("user1@org1").Space(t.Context(), "harbour-loan"))(t)
	if !space.LogReads || space.KeepDeleted != 30*24*60*60 {
		t.Errorf("the space is %+v", space)
	}
}

func (s story) sendFolder(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "Contracts")
	writeFiles(t, dir, s.documents)
	writeFiles(t, dir, map[string][]byte{".DS_Store": nil, "Annexes/Thumbs.db": nil, "~$Sûretés.docx": nil})
	b := s.ours
	b.tabTo("Upload folder")
	b.do(chromedp.SetUploadFiles(chromedp.CSS("input[webkitdirectory]"), []string{dir}))
	b.see("4 files stored", "Left out 3 system files", "Thumbs.db")
	b.use("Contracts")
	b.seeRows("Annexes", agreement, "Repayment schedule.xlsx", "Sûretés.docx")
	b.review("files")

	b.use("Dismiss uploads", "Share")
	b.typeInto("Person or role", "counterpart@org2")
	b.typeInto("Access", kb.ArrowDown)
	b.see("They cannot rename or delete")
	b.typeInto("Last day (optional)", "12122099")
	b.use("Share")
	b.seeRows("sender@org1", "counterpart@org2 Can add Until 12 Dec 2099")
	b.review("share")
	b.press(kb.Escape)
	b.awaitFocus("Share")
}

func (s story) receive(t *testing.T) {
	b := s.theirs
	b.tabTo("Inbox, 1 new")
	b.see("Contracts", "Shared by sender@org1", "Can add")
	b.review("inbox")
	harness.Eventually(t, func() error {
		if len(s.post.For(people[1].Email)) == 0 {
			return errors.New("no e-mail has come")
		}
		return nil
	})
	if mail := s.post.For(people[1].Email)[0]; strings.Contains(mail.Body, "Contracts") {
		t.Errorf("the e-mail names the folder: %s", mail.Body)
	}
	b.use("Contracts", agreement)
	b.seeColour(pdfBand)
	b.review("preview")
	b.press(kb.Escape)
	b.awaitFocus(agreement)
	b.tabTo("Inbox")

	b.use("Download all")
	zipped := b.downloaded("Contracts.zip")
	archive := harness.Must(zip.NewReader(bytes.NewReader(zipped), int64(len(zipped))))(t)
	for name, want := range s.documents {
		if got := harness.Must(fs.ReadFile(archive, "Contracts/"+name))(t); !bytes.Equal(got, want) {
			t.Errorf("the ZIP file has other bytes for %s", name)
		}
	}
}

func (s story) returnSignedCopy(t *testing.T) {
	dir := t.TempDir()
	writeFiles(t, dir, map[string][]byte{signedCopy: onePagePDF("Facility agreement, signed")})
	s.theirs.tabTo("Upload files")
	s.theirs.do(chromedp.SetUploadFiles(chromedp.CSS("input[multiple]"), []string{filepath.Join(dir, signedCopy)}))
	s.theirs.see("1 file stored")
	s.theirs.use("More actions for " + agreement)
	s.theirs.see("Versions")
	s.theirs.lacks("Share", "Rename", "Move", "Delete")
	s.theirs.press(kb.Escape)

	b := s.ours
	b.see(signedCopy, "counterpart@org2") // with no reload
	b.use("Inbox, 1 new")
	b.see("1 new file", signedCopy)
	b.review("inbox-reply")
	b.use("Mark all as seen")
	b.tabTo("Inbox")
}

func (s story) deleteAndRestore() {
	b := s.ours
	b.use("Files", "harbour-loan", "Contracts", "More actions for "+signedCopy, "Delete")
	b.awaitFocus("Cancel")
	b.see("stay in the trash for 30 days")
	b.review("delete")
	b.use("Delete")
	s.theirs.seeRows("Annexes", agreement, "Repayment", "Sûretés")
	b.use("Trash")
	b.seeRows(signedCopy)
	b.review("trash")
	b.use("Restore " + signedCopy)
	b.see("The trash is empty")
	s.theirs.seeRows("Annexes", signedCopy, agreement, "Repayment", "Sûretés")
}

func (s story) handOver(t *testing.T) {
	s.theirs.use("Sign out")
	admin := s.theirs
	s.become(admin, "admin@org1", "")
	admin.use("Admin", "Actions for sender@org1")
	admin.save("admin-members")
	admin.use("Remove and hand over")
	admin.see("Nobody else manages these spaces", "harbour-loan")
	admin.typeInto("Successor", "user2@org1")
	admin.review("leaver")
	s.ours.expect(`status of 40[13] .*/v1/`)
	admin.use("Remove member")
	admin.see("user2@org1 now manages", "harbour-loan")
	admin.review("leaver-done")

	s.ours.do(chromedp.Reload())
	s.ours.see("Sign in with your organisation")

	successor := s.ours
	s.become(successor, "user2@org1", "")
	successor.use("harbour-loan", "Contracts", "Download "+agreement)
	if !bytes.Equal(successor.downloaded(agreement), s.documents[agreement]) {
		t.Error("the successor downloaded other bytes")
	}
	successor.use("Share")
	successor.typeInto("Person or role", "auditor@org1")
	successor.typeInto("Access", kb.ArrowUp)
	successor.use("Share")
	successor.see("Shared with auditor@org1", "cannot open them")
}

func (s story) findWhoRead() {
	b := s.theirs
	s.become(b, "auditor@org1", "")
	b.use("harbour-loan", "Contracts", "More actions for "+agreement, "Who read this")
	read := " Read " + contracts + "/" + agreement
	b.seeRows("user2@org1"+read, "counterpart@org2"+read, "counterpart@org2"+read) // the preview, and the ZIP file
	b.review("who-read")

	b.expect(`status of 404 .*/v1/audit/log`)
	b.enter("Member", "counterprt@org2")
	b.see("did you mean counterpart@org2")
}

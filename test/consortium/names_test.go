package consortium

import (
	"bytes"
	"encoding/json"
	"io"
	"net/http"
	"net/url"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/decstore/decstore/internal/pki"
	"github.com/decstore/decstore/internal/profile"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/network"
	"github.com/decstore/decstore/test/harness"
)

// office is a network whose org1 issues certificates as a real authority does.
type office struct {
	*harness.Net
	t  *testing.T
	ca *pki.CA
}

func (o office) issue(common string, units ...string) *pki.Identity {
	return certify(o.t, o.ca, subject(o.t, common, units...), time.Now().Add(-time.Minute))
}

func (o office) msp(id *pki.Identity) string { return writeLikeFabricCA(o.t, o.t.TempDir(), o.ca, id) }

func (o office) try(dir, command string) harness.Result {
	return harness.Command(o.t, dir, strings.NewReader("content"), strings.Fields(command)...)
}

// prints fails the test unless a command succeeds, prints the words, and shows no encoded name.
func (o office) prints(dir, command, words string) {
	o.t.Helper()
	r := o.try(dir, command)
	if out := r.Stdout + r.Stderr; r.Code != 0 || !strings.Contains(out, words) || strings.Contains(out, "xn--") {
		o.t.Fatalf("decstore %s gives %+v, want %q", command, r, words)
	}
}

func (o office) answers(member, method, route string, body any, status int, words string) {
	o.t.Helper()
	var content io.Reader
	if body != nil {
		content = bytes.NewReader(harness.Must(json.Marshal(body))(o.t))
	}
	request := harness.Must(http.NewRequestWithContext(o.t.Context(), method, o.GatewayURL()+"/v1"+route, content))(o.t)
	request.Header.Set("Authorization", "Bearer "+harness.Must(o.CreateToken(member))(o.t))
	response, err := http.DefaultClient.Do(request)
	harness.Check(o.t, err)
	defer response.Body.Close()
	if answer := string(harness.Must(io.ReadAll(response.Body))(o.t)); response.StatusCode != status || !strings.Contains(answer, words) {
		o.t.Errorf("%s %s gives %d %s, want %d and %q", method, route, response.StatusCode, answer, status, words)
	}
}

func TestNamesAndSubjects(t *testing.T) {
	parallel(t)
	n := harness.Start(t, network.Options{Nodes: 3})
	o := office{n, t, harness.Must(pki.OpenCA(filepath.Join(n.Dir(), "authorities", "org1"), "org1"))(t)}
	testNamesInAnyScript(o)
	testRebinding(o)
}

func testNamesInAnyScript(o office) {
	dir := o.Dir()
	for _, step := range [][2]string{
		{"member add --msp " + o.msp(o.issue("Иван", "client")), "enrolled Иван@org1"},
		{"member add иван@org1", "is easily taken for Иван@org1"},
		{"member renew иван@org1", "иван@org1"},
		{"--as Иван@org1 space create дела", ""},
		{"--as Иван@org1 put - /дела/план", ""},
		{"--as Иван@org1 grant /дела иван@org1", ""},
		{"--as иван@org1 get /дела/план -", "content"},
		{"--as иван@org1 versions /дела/план", "Иван@org1"},
		{"--as Иван@org1 who /дела", "иван@org1"},
		{"--as admin@org1 role create r@org1", ""},
		{"--as admin@org1 role add r@org1 Иван@org1", ""},
		{"role ls", "Иван@org1"},
		{"member ls", "Иван@org1"},
		{"audit log --member Иван@org1 --action grant", "иван@org1"},
		{"member add --msp " + o.msp(o.issue("José", "client")), "enrolled Jos-@org1"},
		{"member add --msp " + o.msp(o.issue("Josè", "client")), "enrolled Josè@org1"},
	} {
		o.prints(dir, step[0], step[1])
	}
	exits(o.t, o.try(dir, "grant /user1-org1 User2@org1"), 3, "did you mean user2@org1?")
	exits(o.t, o.try(dir, "grant /user1-org1 José@org1"), 3, "José@org1; did you mean Jos-@org1?")
	o.answers("Иван@org1", "GET", "/me", nil, http.StatusOK, `"name":"Иван@org1"`)
	o.answers("user1@org1", "POST", "/grants/user1-org1", map[string]string{"who": "ИВАН@org1"}, http.StatusNotFound, "ИВАН@org1; did you mean")
	o.answers("user1@org1", "POST", "/grants/user1-org1", map[string]string{"who": "Иван@org1"}, http.StatusOK, "")
	o.answers("admin@org1", "DELETE", "/members/"+url.PathEscape("иван@org1"), nil, http.StatusOK, `"name":"иван@org1"`)
}

func testRebinding(o office) {
	t, dir := o.t, o.Dir()
	const rebind = "--as admin@org1 member rebind Иван@org1 --msp "
	old := o.RawAs(record.LedgerName("Иван@org1"))
	wantAdmitted(t, old, "node1", "node2", "node3")

	stranger := harness.Must(pki.OpenCA(t.TempDir(), "org1"))(t)
	exits(t, o.try(dir, rebind+o.msp(certify(t, stranger, subject(t, "ivan", "client"), time.Now()))), 2, "was not issued by")
	promoted := o.msp(o.issue("Ivan Petrov", "admin", "board"))
	exits(t, o.try(dir, "--as user1@org1 member rebind Иван@org1 --msp "+promoted), 4, "only an admin")

	// The admin's folder holds the member too.
	o.prints(dir, rebind+promoted, "rebound Иван@org1")
	awaitRefusal(t, old, "not the one that the ledger records", "node1", "node2", "node3")
	o.prints(dir, "member renew Иван@org1", "renewed")
	o.prints(dir, "--as Иван@org1 put - /дела/второй", "")
	o.prints(dir, "--as Иван@org1 role create board@org1", "")
	o.prints(dir, "audit log --action member-rebind", "Ivan Petrov")

	// The admin sees only the certificate.
	retired := o.issue("Иван", "client", "pensioners")
	o.answers("admin@org1", "POST", "/members/"+url.PathEscape("Иван@org1")+"/rebind", map[string]string{"certificate": string(retired.CertPEM())}, http.StatusNoContent, "")
	exits(t, o.try(dir, "--as Иван@org1 ls /дела"), 4, "member renew --msp")
	o.prints(dir, "member renew --msp "+o.msp(retired), "renewed the certificate of Иван@org1")
	o.prints(dir, "--as Иван@org1 get /дела/план -", "content")
	exits(t, o.try(dir, "--as Иван@org1 role create late@org1"), 4, "only an admin")
	o.answers("Иван@org1", "GET", "/files/дела/второй", nil, http.StatusOK, "content")
	if held := strings.Join(profile.Dir(dir).Members(), " "); strings.Contains(held, "Ivan") {
		t.Errorf("the folder has gained a member: %s", held)
	}
}

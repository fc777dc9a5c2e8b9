//go:build unix

package rest

import (
	"bytes"
	"fmt"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/gateway/rest"
	"github.com/decstore/decstore/internal/pki"
	"github.com/decstore/decstore/network"
	"github.com/decstore/decstore/test/harness"
	"github.com/decstore/decstore/test/provider"
)

// staff is who can log in at the provider of TestAPI's gateway.
var staff = []provider.Person{
	{Subject: "s-clerk", Username: "clerk", Name: "A Clerk", Email: "Clerk@org1.example"},
	{Subject: "s-remote", Username: "remote", Email: "remote@org1.example"},
	{Subject: "s-twice", Username: "twice", Email: "twice@org1.example"},
	{Subject: "s-namesake", Username: "namesake", Email: "user1@org1.example"},
	{Subject: "s-admin", Username: "admin", Email: "admin@org1.example"},
	{Subject: "s-grouped", Username: "grouped", Email: "user2@org1.example", Unverified: true, Groups: []string{"partners"}},
	{Subject: "s-unverified", Username: "unverified", Email: "someone@org1.example", Unverified: true},
	{Subject: "s-outsider", Username: "outsider", Email: "outsider@elsewhere.example"},
	{Subject: "s-contractor", Username: "contractor", Email: "contractor@elsewhere.example"},
}

var allowed = []string{"domain:org1.example", "org2=group:partners"}

// browser returns a caller with cookies and no token.
func browser(t testing.TB, n *harness.Net) caller {
	c := as(t, n, "user1@org1")
	c.token = ""
	c.http.Jar = harness.Must(cookiejar.New(nil))(t)
	return c
}

// visitProvider logs in there, and returns the gateway's path that the browser is sent back to.
func (c caller) visitProvider(username string) string {
	c.t.Helper()
	follow := func(response *http.Response, err error) string {
		c.t.Helper()
		harness.Check(c.t, err)
		defer response.Body.Close()
		return harness.Must(response.Location())(c.t).String()
	}
	login := follow(c.http.Get(c.do(303, "GET /signin/start", "").header.Get("Location"))) //nolint:bodyclose // follow closes it
	done := follow(c.http.PostForm(login, url.Values{"username": {username}}))             //nolint:bodyclose // follow closes it
	return strings.TrimPrefix(follow(c.http.Get(done)), c.url)                             //nolint:bodyclose // follow closes it
}

func (c caller) logIn(username string) caller {
	c.t.Helper()
	c.do(303, "GET "+c.visitProvider(username), "").has("Location", "/")
	return c
}

func (c caller) self() gateway.Member {
	c.t.Helper()
	c.do(200, "GET /signin", "").lacks("failure")
	return decode[gateway.Member](c.do(200, "GET /v1/me", ""))
}

// wasRefused checks that a browser has no session, and is told why once.
func (c caller) wasRefused(why string) {
	c.t.Helper()
	c.do(401, "GET /v1/me", "")
	c.do(200, "GET /signin", "").says(why)
	c.do(200, "GET /signin", "").lacks("failure")
}

func (a answer) lacks(texts ...string) answer {
	a.t.Helper()
	for _, text := range texts {
		if bytes.Contains(a.body, []byte(text)) {
			a.t.Errorf("%.600s holds %s", a.body, text)
		}
	}
	return a
}

func personWith(admin caller, subject string) rest.Person {
	admin.t.Helper()
	for _, p := range decode[struct{ People []rest.Person }](admin.do(200, "GET /v1/people", "")).People {
		if p.Subject == subject {
			return p
		}
	}
	return rest.Person{}
}

func testFirstSignIn(t *testing.T, n *harness.Net) {
	browser(t, n).do(200, "GET /signin", "").says(`"start":"` + n.GatewayURL() + `/signin/start"`)
	for username, want := range map[string]string{"clerk": "clerk@org1", "namesake": "user1-2@org1", "admin": "user-admin@org1", "grouped": "grouped@org2"} {
		if got := browser(t, n).logIn(username).self(); got.Name != want || got.Admin || got.Auditor {
			t.Errorf("%s became %+v, want the plain user %s", username, got, want)
		}
	}
	clerk := browser(t, n).logIn("clerk")
	if got := clerk.self().Name; got != "clerk@org1" {
		t.Errorf("the second sign-in gives %s", got)
	}
	clerk.do(403, "POST /v1/spaces", `{"name": "clerks"}`)
	clerk.do(201, "POST /v1/spaces", `{"name": "clerks"}`, "X-DecStore-Console", "1")
	clerk.do(403, "POST /v1/tokens", `{}`, "X-DecStore-Console", "1")

	as(t, n, "admin@org1").do(200, "DELETE /v1/members/clerk@org1", "")
	harness.Eventually(t, func() error { return clerk.try("GET /v1/me", "").unless(403, "revoked") })
	browser(t, n).logIn("clerk").wasRefused("clerk@org1 has been revoked")

	// This member's keys are not on the gateway, so only the ledger knows the name.
	as(t, n, "admin@org1").do(201, "POST /v1/members", `{"name": "Remote"}`)
	harness.Check(t, os.RemoveAll(filepath.Join(n.Dir(), "members", "Remote@org1")))
	if got := browser(t, n).logIn("remote").self().Name; got != "remote-2@org1" {
		t.Errorf("beside Remote@org1, the person became %s", got)
	}

	tabs := []caller{browser(t, n), browser(t, n)}
	var both sync.WaitGroup
	for _, tab := range tabs {
		back := tab.visitProvider("twice")
		both.Go(func() { tab.try("GET "+back, "") })
	}
	both.Wait()
	if first, second := tabs[0].self().Name, tabs[1].self().Name; first != "twice@org1" || second != first {
		t.Errorf("two first sign-ins at once give %s and %s", first, second)
	}
}

func testRefusedSignIn(t *testing.T, n *harness.Net) {
	browser(t, n).logIn("unverified").wasRefused("someone@org1.example is verified")
	browser(t, n).logIn("outsider").wasRefused("outsider@elsewhere.example is not linked")
	browser(t, n).logIn("unknown to the provider").wasRefused("refused the sign-in")

	owner, other := browser(t, n), browser(t, n)
	back := owner.visitProvider("namesake")
	other.do(303, "GET "+back, "")
	other.wasRefused("not begun in this browser")

	// The other browser's own state does not make the code its own: PKCE ties it to the first.
	own := harness.Must(url.Parse(other.visitProvider("outsider")))(t).Query()
	own.Set("code", harness.Must(url.Parse(back))(t).Query().Get("code"))
	other.do(303, "GET /signin/callback?"+own.Encode(), "")
	other.wasRefused("invalid_grant")

	members := as(t, n, "user1@org1").do(200, "GET /v1/members", "")
	members.lacks("someone@", "unverified@", "outsider@")
}

func testLinks(t *testing.T, n *harness.Net) {
	admin, foreignAdmin, user := as(t, n, "admin@org1"), as(t, n, "admin@org2"), as(t, n, "user2@org1")
	browser(t, n).logIn("contractor").wasRefused("is not linked")
	p := personWith(admin, "s-contractor")
	if p.State != "waiting" || p.Email != "contractor@elsewhere.example" || !p.EmailVerified {
		t.Fatalf("the admin sees %+v", p)
	}
	const link = `{"subject": "s-contractor", "member": "user2@org1"}`
	user.do(403, "GET /v1/people", "")
	user.do(403, "POST /v1/people", link)
	foreignAdmin.do(403, "POST /v1/people", link)
	admin.do(404, "POST /v1/people", `{"subject": "s-contractor", "member": "nobody@org1"}`)
	admin.do(400, "POST /v1/people", `{"subject": "", "member": "user2@org1"}`)

	// The same subject at another provider is another person.
	admin.do(200, "POST /v1/people", `{"issuer": "https://other.example", "subject": "s-outsider", "member": "user2@org1"}`)
	browser(t, n).logIn("outsider").wasRefused("is not linked")

	admin.do(200, "POST /v1/people", link).says(`"state":"linked"`, `"by":"admin@org1"`)
	admin.do(409, "POST /v1/people", `{"subject": "s-contractor", "member": "user1@org1"}`)
	session := browser(t, n).logIn("contractor")
	if got := session.self().Name; got != "user2@org1" {
		t.Errorf("the link gives %s", got)
	}
	foreignAdmin.do(200, "GET /v1/people", "").lacks("s-contractor")
	foreignAdmin.do(404, "DELETE /v1/people/"+p.ID, "")
	user.do(403, "DELETE /v1/people/"+p.ID, "")
	session.do(200, "PUT /v1/me/mail", `{"address": "contractor@elsewhere.example"}`, "X-DecStore-Console", "1")
	user.do(200, "GET /v1/me/mail", "").says("contractor@")
	admin.do(204, "DELETE /v1/people/"+p.ID, "")
	user.do(200, "GET /v1/me/mail", "").lacks("contractor@")
	foreignAdmin.do(409, "POST /v1/people", `{"subject": "s-contractor", "member": "user2@org2"}`)
	session.do(401, "GET /v1/me", "").says("an admin has ended")
	browser(t, n).logIn("contractor").wasRefused("an admin has ended")

	command(t, n, 4, "person", "link", "s-contractor", "user2@org1")
	command(t, n, 2, "--as", "admin@org1", "person", "link", "s-misspelt", "user2@org1")
	command(t, n, 0, "--as", "admin@org1", "person", "link", "s-contractor", "user2@org1")
	command(t, n, 0, "--as", "admin@org1", "person", "ls").says(p.ID + "  user2@org1")
	session.do(401, "GET /v1/me", "")
	session.logIn("contractor").self()
	command(t, n, 0, "--as", "admin@org1", "person", "unlink", p.ID)
	session.do(401, "GET /v1/me", "")
}

func testAdminRoutes(t *testing.T, n *harness.Net) {
	admin, user := as(t, n, "admin@org3"), as(t, n, "user2@org3")
	user.do(200, "GET /v1/gateway", "").says(`"adds_members":true`, `"user2@org3"`, `"issuer"`).lacks("@org1")
	user.do(403, "POST /v1/members", `{"name": "scanner"}`)
	admin.do(403, "POST /v1/members", `{"name": "scanner@org1"}`)
	admin.do(409, "POST /v1/members", `{"name": "user1"}`)
	admin.do(400, "POST /v1/members", `{"name": "../scanner"}`)
	admin.do(201, "POST /v1/members", `{"name": "scanner", "auditor": true}`).says(`"name":"scanner@org3"`, `"admin":false,"auditor":true`).lacks("similar")
	admin.do(201, "POST /v1/members", `{"name": "Scanner"}`).says(`"name":"Scanner@org3"`, `"similar":["scanner@org3"]`)
	admin.do(201, "POST /v1/members", `{"name": "заместитель", "admin": true}`).says(`"name":"заместитель@org3"`, `"admin":true`)

	user.do(403, "POST /v1/tokens", `{}`)
	admin.do(403, "POST /v1/tokens", `{"member": "user1@org1"}`)
	admin.do(400, "POST /v1/tokens", `{"life": 0}`)
	made := decode[struct{ ID, Token, Link, By string }](admin.do(201, "POST /v1/tokens", `{"member": "scanner@org3", "name": "hall", "life": 60}`))
	if made.Link != n.GatewayURL()+"/#token="+made.Token || made.By != "admin@org3" {
		t.Errorf("the token is %+v", made)
	}
	scanner := user
	scanner.token = made.Token
	admin.do(204, "DELETE /v1/members/scanner@org3/auditor", "")
	scanner.do(200, "GET /v1/me", "").says(`"auditor":false`)
	user.do(403, "PUT /v1/members/scanner@org3/auditor", "")
	admin.do(204, "PUT /v1/members/scanner@org3/auditor", "")
	scanner.do(200, "GET /v1/me", "").says(`"auditor":true`)

	admin.do(200, "GET /v1/tokens", "").says(made.ID, "user2@org3").lacks(made.Token, "@org1")
	scanner.do(200, "GET /v1/tokens", "").says(made.ID).lacks("user2@org3")
	user.do(404, "DELETE /v1/tokens/"+made.ID, "")
	as(t, n, "admin@org1").do(404, "DELETE /v1/tokens/"+made.ID, "")
	scanner.do(204, "DELETE /v1/tokens/"+made.ID, "")
	scanner.do(401, "GET /v1/me", "")

	leaver := user
	leaver.token = decode[struct{ Token string }](as(t, n, "заместитель@org3").do(201, "POST /v1/tokens", `{"member": "user2@org3"}`)).Token
	leaver.do(200, "GET /v1/me", "")
	admin.do(200, "DELETE /v1/members/"+escape("заместитель@org3"), "")
	harness.Eventually(t, func() error { return leaver.try("GET /v1/me", "").unless(403, "who made it") })

	const recoverable = `{"name": "recoverable", "recovery": true}`
	user.do(200, "GET /v1/me/recovery", "").is(`{"exists":false,"members":[],"role":"role:recovery@org3"}`)
	user.do(404, "POST /v1/spaces", recoverable)
	admin.do(204, "PUT /v1/roles/recovery@org3", "")
	admin.do(204, "PUT /v1/roles/recovery@org3/members/scanner@org3", "")
	user.do(200, "GET /v1/me/recovery", "").says(`"exists":true,"members":["scanner@org3"]`)
	user.do(201, "POST /v1/spaces", recoverable)
	as(t, n, "scanner@org3").do(200, "GET /v1/grants", "").says(`{"path":"/recoverable","who":"role:recovery@org3","right":"manage"}`)

	// The name is free, but a certificate for it would act as the member that has been rebound.
	ca := harness.Must(pki.LoadCA(filepath.Join(n.Dir(), "authorities", "org3"), "org3"))(t)
	renamed := harness.Must(ca.Issue("copier@org3", pki.Client, time.Now().Add(time.Hour)))(t)
	admin.do(204, "POST /v1/members/scanner@org3/rebind", fmt.Sprintf(`{"certificate": %q}`, renamed.CertPEM()))
	admin.do(409, "POST /v1/members", `{"name": "copier"}`).says("another member's")
}

// checkSecrets looks for the gateway's secrets and the links where they must and must not be.
func checkSecrets(t *testing.T, n *harness.Net, secret, password string) {
	arguments, _ := os.ReadFile(fmt.Sprintf("/proc/%d/cmdline", n.PID("gateway"))) // only Linux has it
	log := harness.Must(os.ReadFile(filepath.Join(n.Dir(), "logs", "gateway.log")))(t)
	answer{t: t, body: append(arguments, log...)}.lacks(secret, password).says(`"msg":"linked a person"`, `"by":"admin@org1","person":`)

	var backup bytes.Buffer
	harness.Must(network.Backup(t.Context(), n.Dir(), &backup, "a passphrase"))(t)
	restored := t.TempDir()
	harness.Must(network.Restore(t.Context(), restored, bytes.NewReader(backup.Bytes()), "a passphrase"))(t)
	answer{t: t, body: harness.Must(os.ReadFile(filepath.Join(restored, "secrets", "oidc-secret")))(t)}.is(secret + "\n")
	admin := n.As("admin@org1")
	before := harness.Must(rest.People(n.Dir()).List(t.Context(), admin))(t)
	after := harness.Must(rest.People(restored).List(t.Context(), admin))(t)
	if len(after) == 0 || fmt.Sprint(after) != fmt.Sprint(before) {
		t.Errorf("restored the people %+v, want %+v", after, before)
	}
}

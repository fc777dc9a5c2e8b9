//go:build unix

package rest

import (
	"fmt"
	"io"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/decstore/decstore/network"
	"github.com/decstore/decstore/test/harness"
)

func signIn(c caller) *http.Cookie {
	c.t.Helper()
	return harness.Must(http.ParseSetCookie(c.do(200, "POST /v1/session", "").header.Get("Set-Cookie")))(c.t)
}

func testSession(t *testing.T, n *harness.Net) {
	c := as(t, n, "user1@org1")
	set := signIn(c)
	if !set.HttpOnly || set.SameSite != http.SameSiteStrictMode || set.Secure || set.Name != "decstore-"+c.url[strings.LastIndex(c.url, ":")+1:] || set.Value == c.token {
		t.Errorf("the cookie is %s", set)
	}
	const file, console = " /v1/files/user1-org1/session", "X-DecStore-Console"
	browser, cookie := c, set.Name+"="+set.Value
	browser.token = ""
	browser.do(201, "PUT"+file, "mine", "Cookie", cookie, console, "1", "Sec-Fetch-Site", "same-origin")
	browser.do(200, "GET"+file, "", "Cookie", cookie, "Sec-Fetch-Site", "none")
	browser.do(200, "GET"+file, "", "Cookie", cookie, "Referer", c.url+"/")
	browser.do(403, "PUT"+file, "theirs", "Cookie", cookie)
	browser.do(401, "POST /v1/session", "", "Cookie", cookie, console, "1")
	for _, from := range [][2]string{
		{"Sec-Fetch-Site", "cross-site"}, {"Sec-Fetch-Site", "same-site"}, {"Origin", "http://127.0.0.1:1"}, {"Origin", "null"}, {"Referer", "http://127.0.0.1:1/page"},
	} {
		for _, method := range []string{"GET", "PUT", "DELETE", "OPTIONS"} {
			browser.do(403, method+file, "", "Cookie", cookie, console, "1", from[0], from[1]).has("Access-Control-Allow-Origin", "")
		}
	}
	c.do(200, "GET"+file, "").is("mine")

	browser.do(204, "DELETE /v1/session", "", "Cookie", cookie, console, "1")
	browser.do(401, "GET"+file, "", "Cookie", cookie)
	cookie = set.Name + "=" + signIn(c).Value
	browser.do(200, "GET"+file, "", "Cookie", cookie)
	command(t, n, 0, "token", "revoke", c.token)
	browser.do(401, "GET"+file, "", "Cookie", cookie)
}

func command(t *testing.T, n *harness.Net, code int, args ...string) answer {
	t.Helper()
	result := harness.Command(t, n.Dir(), nil, args...)
	if result.Code != code {
		t.Fatalf("decstore %q: %+v", args, result)
	}
	return answer{t: t, body: []byte(strings.TrimSuffix(result.Stdout, "\n"))}
}

func testTokenCommands(t *testing.T, n *harness.Net) {
	c := as(t, n, "user1@org1")
	for member, link := range map[string]string{
		"user1@org1":   decode[struct{ Link string }](command(t, n, 0, "up", "--detach", "--json")).Link,
		"auditor@org1": string(command(t, n, 0, "--as", "auditor@org1", "token", "create", "--link").body),
	} {
		c.token = strings.TrimPrefix(link, c.url+"/#token=")
		c.do(200, "GET /v1/me", "").says(member)
	}
	command(t, n, 0, "status", "--json").says(`"gateway": "` + c.url + `"`)
	command(t, n, 0, "status").says(c.url)
	command(t, n, 2, "token", "create", "--expires", "0s")
	command(t, n, 2, "token", "create", "--url", "files.example")
	command(t, n, 3, "--as", "nobody@org1", "token", "create")
	c.token = string(command(t, n, 0, "token", "create", "--expires", "1ms").body)
	harness.Eventually(t, func() error { return c.try("GET /v1/me", "").unless(401, "expired") })

	c.token = string(command(t, n, 0, "--as", "user1@org2", "token", "create", "--name", "nightly").body)
	id := regexp.MustCompile(`(?m)^(\w+) +user1@org2 .* nightly$`).FindSubmatch(command(t, n, 0, "token", "ls").body)[1]
	body, feed := io.Pipe()
	status := make(chan int)
	go func() { status <- c.send("PUT /v1/files/user1-org2/revoked", body) }()
	harness.Must(feed.Write(make([]byte, 8<<20)))(t) // more than the sockets hold, so the upload has begun
	command(t, n, 0, "token", "revoke", string(id))
	command(t, n, 3, "token", "revoke", string(id))
	c.do(401, "GET /v1/me", "")
	_ = feed.Close()
	if got := <-status; got < 400 && got != 0 {
		t.Errorf("an upload outlives its token: %d", got)
	}
	as(t, n, "user1@org2").do(404, "GET /v1/files/user1-org2/revoked", "")
}

func (a answer) unless(status int, text string) error {
	if a.status != status || !strings.Contains(string(a.body), text) {
		return fmt.Errorf("got %d %s, want %d and %q", a.status, a.body, status, text)
	}
	return nil
}

// refusedEverywhere waits for the first refusal. The tests of gateway/internal/front bound that wait.
func refusedEverywhere(c caller, why string) {
	c.t.Helper()
	// No such route exists, so only the gateway itself can refuse this, and not the ledger.
	harness.Eventually(c.t, func() error { return c.try("GET /v1/nothing", "").unless(403, why) })
	for path, item := range harness.Must(description())(c.t).Paths.Map() {
		for method := range item.Operations() {
			if !strings.HasPrefix(path, "/v1/") {
				continue
			}
			if a := c.do(403, method+" "+strings.NewReplacer("{", "", "}", "").Replace(path), ""); method != http.MethodHead {
				a.says(why)
			}
		}
	}
}

func testRevokedMember(t *testing.T, n *harness.Net) {
	harness.Check(t, n.AddMember(t.Context(), "leaver@org2", network.MemberOptions{}))
	c := as(t, n, "leaver@org2")
	c.do(200, "GET /v1/files/", "")
	admin := as(t, n, "admin@org2")
	admin.do(204, "PUT /v1/roles/leavers@org2", "")
	admin.do(204, "PUT /v1/roles/leavers@org2/members/leaver@org2", "")
	c.do(403, "DELETE /v1/members/user1@org2", "")
	admin.do(200, "DELETE /v1/members/leaver@org2", "").says(`"roles_to_rotate":[],"spaces_without_manager":["leaver-org2"]`)
	for _, role := range harness.Must(n.As("admin@org2").Roles(t.Context()))(t) {
		if slices.Contains(role.Holders, "leaver@org2") {
			t.Errorf("%s still has a key that the revoked member knows", role.Name)
		}
	}
	refusedEverywhere(c, "has been revoked")
}

func testCertificates(t *testing.T, n *harness.Net) {
	const member, file = "temp@org2", " /v1/files/temp-org2/file"
	harness.Check(t, n.AddMember(t.Context(), member, network.MemberOptions{}))
	c := as(t, n, member)
	c.do(201, "PUT"+file, "before")
	harness.Eventually(t, func() error { return n.RenewMember(t.Context(), member, 3*time.Second) })
	refusedEverywhere(c, "expired")
	harness.Check(t, n.RenewMember(t.Context(), member, time.Hour))
	harness.Eventually(t, func() error { return c.try("GET"+file, "").unless(200, "before") })
	c.do(200, "PUT"+file, "after")
}

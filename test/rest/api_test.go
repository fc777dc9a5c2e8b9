//go:build unix

package rest

import (
	"bytes"
	"encoding/csv"
	"io"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"sync/atomic"
	"testing"
	"time"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/gateway/rest"
	"github.com/decstore/decstore/network"
	"github.com/decstore/decstore/test/harness"
	"github.com/decstore/decstore/test/mailbox"
	"github.com/decstore/decstore/test/provider"
)

func TestAPI(t *testing.T) {
	t.Parallel()
	idp := provider.Start(t, staff...)
	post := mailbox.Start(t, nil)
	mail := &rest.Mail{Server: "smtp://" + mailbox.User + "@" + post.Address, Password: post.Password, From: "files@org1.example", Every: time.Second}
	n := harness.Start(t, network.Options{Nodes: 3, SignIn: idp.SignIn(allowed...), Mail: mail})
	idp.Register(n.GatewayURL())
	tests := map[string]func(*testing.T, *harness.Net){
		"files": testFiles, "ranges": testRanges, "conditions": testConditions, "dates": testDates, "racing writers": testRacingWriters, "names": testNames,
		"listings": testListings, "errors": testErrors, "sharing": testSharing, "roles": testRoles, "orgs": testOrgs, "audit": testAudit,
		"archive": testArchive, "find": testFind,
		"session": testSession, "token commands": testTokenCommands, "revoked member": testRevokedMember, "certificates": testCertificates,
		"s3 keys": testS3Keys, "demoted admin": testDemotedAdmin, "keeping": testKeeping, "rights": testRights,
		"first sign-in": testFirstSignIn, "refused sign-in": testRefusedSignIn, "links": testLinks, "admin": testAdminRoutes,
		"inbox": testInbox, "events": testEvents, "mail": func(t *testing.T, n *harness.Net) { testMail(t, n, post) },
		"slow callers": testSlowCallers, "transfer cap": testTransferCap, "oversized": testOversized, "tls": testTLS,
	}
	var ran atomic.Int32
	t.Run("each", func(t *testing.T) {
		for name, test := range tests {
			t.Run(name, func(t *testing.T) {
				t.Parallel()
				ran.Add(1)
				test(t, n)
			})
		}
	})
	if t.Failed() || int(ran.Load()) < len(tests) {
		return
	}
	for path, item := range harness.Must(description())(t).Paths.Map() {
		for method, operation := range item.Operations() {
			if _, ok := succeeded.Load(operation.OperationID); !ok {
				t.Errorf("no test has seen %s %s succeed", method, path)
			}
		}
	}
	checkObservation(t, n)
	checkSecrets(t, n, idp.Secret, post.Password)
}

// checkObservation looks at what all the other tests have left in the log and the metrics.
func checkObservation(t *testing.T, n *harness.Net) {
	log := answer{t: t, body: harness.Must(os.ReadFile(filepath.Join(n.Dir(), "logs", "gateway.log")))(t)}
	log.says(`"route":"PUT /v1/files/*path","status":201,"error":"","member":"user1@org1"`, `"status":404,"error":"not_found"`)
	address := regexp.MustCompile(`serving /metrics.*"url":"(.*?)"`).FindSubmatch(log.body)[1]
	scrape(t, string(address)+"/healthz").is("ok\n")
	metrics := scrape(t, string(address)+"/metrics").says(`decstore_gateway_requests_total{route="GET /v1/files/*path",status="416"}`)
	if leak := regexp.MustCompile(`.*(dst_|user1-org1|secret).*`).Find(append(log.body, metrics.body...)); leak != nil {
		t.Errorf("a token or a name is in %s", leak)
	}
}

func scrape(t *testing.T, url string) answer {
	response, err := http.Get(url)
	harness.Check(t, err)
	defer response.Body.Close()
	return answer{t: t, body: harness.Must(io.ReadAll(response.Body))(t)}
}

func testErrors(t *testing.T, n *harness.Net) {
	c := as(t, n, "user1@org1")
	c.do(201, "PUT /v1/files/user1-org1/errors/file", "x")
	for line, status := range map[string]int{
		"GET /v1/nothing":                                404,
		"GET /v1/me/":                                    404,
		"GET /v1/files/no-space/secret":                  404,
		"GET /v1/files/user1-org1/errors/secret":         404,
		"GET /v1/files/user1-org1/errors/file?version=2": 404,
		"GET /v1/files/user1-org1/errors/file?version=0": 400,
		"GET /v1/files/user1-org1/errors/file?version=%": 400,
		"GET /v1/files/user1-org1/errors?version=1":      409,
		"GET /v1/files/user1-org1/errors/?limit=1001":    400,
		"GET /v1/files/user1-org1/errors/../errors/file": 400,
		"GET /v1/files/user1-org1//errors/file":          400,
		"GET /v1/files/user1-org1/%FF":                   400,
		"GET /v1/files/user2-org3/secret":                403,
		"PUT /v1/files/user2-org3/secret":                403,
		"PUT /v1/files/user1-org1":                       400,
		"PUT /v1/files/user1-org1/errors/new/":           400,
		"PUT /v1/files/user1-org1/errors":                409,
		"PUT /v1/files/user1-org1/errors/file/below":     409,
		"DELETE /v1/files/user1-org1/errors":             409,
		"DELETE /v1/files/user1-org1/errors?recursive=2": 400,
		"DELETE /v1/files/?recursive":                    400,
		"DELETE /v1/grants/user1-org1":                   400,
		"GET /v1/audit/log?since=yesterday":              400,
		"GET /v1/audit/log?format=xml":                   400,
		"GET /v1/audit/log?format=csv&action=nothing":    400,
		"POST /v1/audit/storage":                         403,
		"POST /healthz":                                  405,
	} {
		c.do(status, line, "")
	}
	c.do(405, "PATCH /v1/me", "").has("Allow", "GET")
	c.do(400, "PUT /v1/files/user1-org1/errors/file", "x", "Content-Range", "bytes 1-1/2")
	for _, body := range []string{"", "[]", "{}", `{"name": 1}`, `{"name": "a", "cod": "xor"}`, `{"name": "a"} {}`, "{\"name\": \"\xff\"}"} {
		c.do(400, "POST /v1/spaces", body)
	}
	c.do(200, "GET /v1/status", "").says(`"id":"node1"`)
	c.token = ""
	c.do(200, "GET /healthz", "")
	c.do(200, "GET /openapi.yaml", "").is(string(harness.Must(os.ReadFile("../../gateway/rest/openapi.yaml"))(t)))
}

func testSharing(t *testing.T, n *harness.Net) {
	owner, guest := as(t, n, "user2@org1"), as(t, n, "user2@org2")
	owner.do(201, "POST /v1/spaces", `{"name": "deals", "log_reads": true}`).says(`"log_reads":true`)
	owner.do(409, "POST /v1/spaces", `{"name": "deals"}`)
	owner.do(201, "PUT /v1/files/deals/open/terms", "terms")
	owner.do(201, "PUT /v1/files/deals/closed/price", "price")
	guest.do(403, "GET /v1/files/deals/open/terms", "")
	guest.do(200, "GET /v1/grants?shared=true", "").is(`{"grants":[]}`)

	const grant = `{"path":"/deals/open","who":"user2@org2","right":"read"}`
	owner.do(400, "POST /v1/grants/deals/open", `{"who": "user2@org2", "right": "own"}`)
	owner.do(200, "POST /v1/grants/deals/open/", `{"who": "user2@org2"}`).is(grant)
	owner.do(200, "GET /v1/grants/deals", "").says(grant)
	guest.do(200, "GET /v1/grants?shared=true", "").is(`{"grants":[` + grant + `]}`)
	guest.do(200, "GET /v1/grants", "").says(grant, "/user2-org2")
	guest.do(200, "GET /v1/spaces", "").says(`"name":"deals"`)
	guest.do(200, "GET /v1/files/deals", "").is(`{"entries":[{"path":"/deals/open","type":"folder","size":0}]}`)
	guest.do(200, "GET /v1/files/deals/open/terms", "").is("terms")
	guest.do(403, "GET /v1/files/deals/closed/price", "")
	guest.do(403, "PUT /v1/files/deals/open/terms", "better terms")

	owner.do(200, "DELETE /v1/grants/deals/open?who=user2@org2", "").is(`{"remaining":[],"rekey_advised":true}`)
	guest.do(403, "GET /v1/files/deals/open/terms", "")
	for _, path := range []string{"open", "closed", "closed/price"} {
		owner.do(200, "POST /v1/grants/deals/"+path, `{"who": "user2@org2"}`)
	}
	guest.do(200, "DELETE /v1/me/grants/deals/open", "").is(`{"grants":1}`)
	guest.do(404, "DELETE /v1/me/grants/deals/open", "")
	owner.do(200, "DELETE /v1/grants/deals?who=user2@org2&recursive=true", "").is(`{"remaining":[],"rekey_advised":true}`)
	guest.do(200, "GET /v1/grants?shared=true", "").is(`{"grants":[]}`)
	guest.do(403, "PATCH /v1/spaces/deals", `{"allow_crowding": true}`)
	owner.do(200, "PATCH /v1/spaces/deals", `{"allow_crowding": true}`).says(`"allow_crowding":true`)
	owner.do(200, "POST /v1/spaces/deals/rekey", "")
	owner.do(409, "DELETE /v1/grants/deals?who=user2@org1", "").says(`"reason":"last_manager"`)
	owner.do(409, "DELETE /v1/spaces/deals", "")
	owner.do(200, "DELETE /v1/files/deals?recursive=true", "").is(`{"files":2}`)
	owner.do(204, "DELETE /v1/spaces/deals", "")
	owner.do(201, "POST /v1/spaces", `{"name": "deals"}`)
	owner.do(200, "DELETE /v1/grants/deals?who=user2@org1&force=true", "")
}

func testRoles(t *testing.T, n *harness.Net) {
	admin, user := as(t, n, "admin@org3"), as(t, n, "user1@org3")
	user.do(403, "PUT /v1/roles/legal@org3", "")
	admin.do(204, "PUT /v1/roles/legal@org3", "")
	admin.do(204, "PUT /v1/roles/role:legal@org3/members/user1@org3", "")
	user.do(200, "GET /v1/roles", "").says(`{"name":"role:legal@org3","members":["user1@org3"]`)
	user.do(200, "GET /v1/me", "").says(`"name":"user1@org3"`, `"roles":["role:legal@org3"]`)
	admin.do(204, "DELETE /v1/roles/legal@org3/members/user1@org3", "")
	user.do(200, "GET /v1/roles", "").says(`{"name":"role:legal@org3","members":[]`)
	admin.do(204, "DELETE /v1/roles/legal@org3", "")
	user.do(200, "GET /v1/members", "").says(`"name":"auditor@org1"`)
	user.do(200, "GET /v1/names?prefix=aud", "").says(`"members":["auditor@org1"]`, `"more":false`)
	user.do(200, "GET /v1/names?prefix=%00%20%FF", "").says(`"members":[]`, `"roles":[]`)
}

// testOrgs never lets the vote carry, since the other tests need every organisation.
func testOrgs(t *testing.T, n *harness.Net) {
	admin, user := as(t, n, "admin@org1"), as(t, n, "user2@org3")
	admin.do(204, "PUT /v1/roles/guests@org1", "")
	admin.do(204, "PUT /v1/roles/guests@org1/members/user2@org3", "")
	admin.do(200, "GET /v1/orgs/org3/exposure", "").says(`{"role":"role:guests@org1","members":["user2@org3"]}`)
	admin.do(404, "GET /v1/orgs/nobody/exposure", "")
	user.do(204, "DELETE /v1/me/roles/guests@org1", "")
	user.do(404, "DELETE /v1/me/roles/guests@org1", "")

	user.do(403, "PUT /v1/orgs/org2/votes/expel", "")
	admin.do(409, "PUT /v1/orgs/org3/votes/readmit", "")
	admin.do(200, "PUT /v1/orgs/org3/votes/expel", "").says(`"more_needed":1,"carried":false`)
	user.do(200, "GET /v1/orgs", "").says(`"motion":"expel","for":["org1"]`)
	admin.do(200, "DELETE /v1/orgs/org3/votes/expel", "").says(`"for":[]`, `"more_needed":2`)
}

func testAudit(t *testing.T, n *harness.Net) {
	c, auditor := as(t, n, "user2@org3"), as(t, n, "auditor@org1")
	c.do(201, "POST /v1/spaces", `{"name": "audited"}`)
	for _, name := range []string{"first", "second", "third,\n=1+1"} {
		c.do(201, "PUT /v1/files/audited/"+escape(name), name)
	}
	const log = "GET /v1/audit/log?space=audited&member=user2@org3&org=org3&since=2020-01-01T00:00:00Z&order=newest"
	all := decode[gateway.AuditPage](c.do(200, log, "")).Entries
	if len(all) < 4 || all[1].Path != "/audited/second" {
		t.Fatalf("the log is %+v", all)
	}
	var want bytes.Buffer
	harness.Check(t, gateway.WriteAuditCSV(&want, all, true))
	c.do(200, log+"&format=csv", "").is(want.String()).has("X-DecStore-Next", "").has("X-Content-Type-Options", "nosniff")
	first := c.do(200, log+"&format=csv&limit=1", "")
	if rows := harness.Must(csv.NewReader(bytes.NewReader(first.body)).ReadAll())(t); len(rows) != 2 {
		t.Errorf("a page of one is %q", rows)
	}
	c.do(200, log+"&limit=1&cursor="+url.QueryEscape(first.header.Get("X-DecStore-Next")), "").says("/audited/second", `"next"`)
	c.do(200, log+"&path=/audited/first", "").says(`"path":"/audited/first"`, `"kind":"reads_not_logged"`)
	c.do(200, log+"&action=read&format=csv", "").has("X-DecStore-Notes", "reads_not_logged")
	c.do(404, "GET /v1/audit/log?space=audit&format=csv", "").says("did you mean audited?")
	c.do(200, log+"&until=2020-01-02T00:00:00Z", "").says(`"entries":[]`)
	if seen := auditor.do(200, log+"&action="+all[1].Action, "").says(all[1].Tx); bytes.Contains(seen.body, []byte("second")) {
		t.Errorf("the auditor sees a name in %s", seen.body)
	}

	auditor.do(200, "POST /v1/audit/chain", "").says(`"faults":[]`)
	auditor.do(200, "POST /v1/audit/storage?samples=3", "").says(`"faults":[]`, `"node":"node1"`)
	c.do(200, "PUT /v1/files/audited/first", "changed")
	auditor.do(403, "GET /v1/receipts/audited/first", "")
	path := filepath.Join(t.TempDir(), "receipt.json")
	harness.Check(t, os.WriteFile(path, c.do(200, "GET /v1/receipts/audited/first?version=1", "").body, 0o600))
	harness.Check(t, os.WriteFile(path+".txt", []byte("first"), 0o600))
	command(t, n, 0, "verify", path+".txt", path).says("user2@org3")
}

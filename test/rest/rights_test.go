//go:build unix

package rest

import (
	"testing"

	"github.com/decstore/decstore/network"
	"github.com/decstore/decstore/test/harness"
)

func testRights(t *testing.T, n *harness.Net) {
	for _, name := range []string{"parting@org1", "heir@org1"} {
		harness.Check(t, n.AddMember(t.Context(), name, network.MemberOptions{}))
	}
	c := as(t, n, "parting@org1")
	heir := as(t, n, "heir@org1")
	admin := as(t, n, "admin@org1")
	const ends = `"expires":"2099-01-01T00:00:00Z"`
	c.do(201, "PUT /v1/files/parting-org1/a/doc", "text")
	c.do(400, "POST /v1/grants/parting-org1/a", `{"who": "heir@org1", "expires": "2001-01-01T00:00:00Z"}`)
	c.do(200, "POST /v1/grants/parting-org1/a", `{"who": "heir@org1", "right": "list", `+ends+`}`).says(ends)
	c.do(200, "POST /v1/move", `{"from": "/parting-org1/a", "to": "/parting-org1/b", "with_grants": true}`).says(`"path":"/parting-org1/b"`, ends)
	heir.do(200, "GET /v1/files/parting-org1/b", "").says("/parting-org1/b/doc")
	heir.do(403, "GET /v1/files/parting-org1/b/doc", "")

	admin.do(400, "DELETE /v1/members/parting@org1?successor=", "")
	admin.do(200, "DELETE /v1/members/parting@org1?dry_run=true", "").says(`"spaces_without_manager":["parting-org1"]`)
	admin.do(200, "DELETE /v1/members/parting@org1?successor=heir@org1", "").says(`"handed_over":["parting-org1"]`)
	heir.do(200, "GET /v1/files/parting-org1/b/doc", "").is("text")

	admin.do(400, "PUT /v1/orgs/org2/votes/quota", "").says("bytes")
	admin.do(200, "PUT /v1/orgs/org2/votes/quota?bytes=1000", "").says(`"quota":1000`, `"more_needed":1`)
	admin.do(200, "DELETE /v1/orgs/org2/votes/quota", "")
}

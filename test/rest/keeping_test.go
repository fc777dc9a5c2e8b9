//go:build unix

package rest

import (
	"testing"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/network"
	"github.com/decstore/decstore/test/harness"
)

func testKeeping(t *testing.T, n *harness.Net) {
	harness.Check(t, n.AddMember(t.Context(), "keeper@org1", network.MemberOptions{}))
	c := as(t, n, "keeper@org1")
	c.do(201, "POST /v1/spaces", `{"name": "kept", "keep_deleted": 3600, "quota": 1000}`).says(`"keep_deleted":3600`, `"protected":true`)
	c.do(400, "PATCH /v1/spaces/kept", `{"retain": -1}`)
	c.do(200, "PATCH /v1/spaces/kept", `{"keep_versions": 5}`).says(`"keep_versions":5`, `"quota":1000`)
	c.do(204, "PUT /v1/folders/kept/inbox", "")
	c.do(200, "GET /v1/files/kept/inbox", "").is(`{"entries":[]}`)

	const attributes = `{"content_type":"text/plain","tags":{"stage":"final"}}`
	c.do(400, "PUT /v1/files/kept/deal/a", "first", "X-DecStore-Attributes", `{"colour": "red"}`).says("X-DecStore-Attributes")
	c.do(201, "PUT /v1/files/kept/deal/a", "first", "X-DecStore-Attributes", attributes).says(attributes)
	c.do(200, "PUT /v1/files/kept/deal/a", "second")
	c.do(400, "POST /v1/revert/kept/deal/a", `{"version": 0}`)
	c.do(200, "POST /v1/revert/kept/deal/a", `{"version": 1}`).says(`"version":3`, attributes)
	c.do(200, "GET /v1/files/kept/deal/a", "").is("first").has("Content-Type", "application/octet-stream")
	c.do(507, "PUT /v1/files/kept/large", string(make([]byte, 1001))).says("quota")

	c.do(204, "POST /v1/retention/kept/deal/a", `{"until": "2090-01-01T00:00:00Z", "governance": true}`)
	c.do(204, "PUT /v1/holds/kept/deal", "")
	c.do(404, "PUT /v1/holds/kept/mistyped", "")
	c.do(200, "GET /v1/holds/kept/deal/a", "").says(`"path":"/kept/deal"`)
	c.do(200, "GET /v1/stat/kept/deal/a", "").says(`"retention":{"governance":"2090-01-01T00:00:00Z"}`, `"held":true`)
	c.do(200, "GET /v1/spaces/kept", "").says(`"used":16`, `"path":"/kept/deal"`, `"right":"manage"`)

	c.do(200, "DELETE /v1/files/kept/deal/a", "").is(`{"files":1,"trash":true}`)
	page := decode[gateway.TrashPage](c.do(200, "GET /v1/trash/kept", ""))
	if len(page.Entries) != 1 || page.Entries[0].Path != "/kept/deal/a" || page.Entries[0].Version != 3 {
		t.Errorf("the trash is %+v", page)
	}
	c.do(200, "GET /v1/files/kept/deal/a?version=2", "").is("second")
	c.do(409, "POST /v1/restore/kept/deal", "").says("recursive=true")
	c.do(200, "POST /v1/restore/kept/deal?recursive=true", "").is(`{"files":1}`)

	c.do(200, "DELETE /v1/files/kept/deal/a", "")
	c.do(409, "DELETE /v1/trash/kept/deal/a", "").says("legal hold")
	c.do(204, "DELETE /v1/holds/kept/deal", "")
	c.do(409, "DELETE /v1/trash/kept/deal/a", "").says("retained until 2090")
	c.do(204, "DELETE /v1/retention/kept/deal/a?version=3", "")
	c.do(200, "DELETE /v1/trash/kept?recursive=true", "").is(`{"files":1}`)
	c.do(204, "DELETE /v1/spaces/kept", "")
}

//go:build unix

package rest

import (
	"strings"
	"testing"

	"github.com/decstore/decstore/test/harness"
)

func testS3Keys(t *testing.T, n *harness.Net) {
	admin, user, colleague := as(t, n, "admin@org1"), as(t, n, "user1@org1"), as(t, n, "user2@org1")
	stranger := as(t, n, "admin@org2")
	user.do(403, "POST /v1/s3/keys", `{}`)
	stranger.do(403, "POST /v1/s3/keys", `{"member": "user1@org1"}`)
	made := decode[map[string]string](admin.do(201, "POST /v1/s3/keys", `{"member": "user1@org1", "name": "backups"}`))
	if made["endpoint"] != n.S3URL() || made["member"] != "user1@org1" || made["secret_key"] == "" {
		t.Fatalf("the new key is %q", made)
	}
	key := made["access_key"]
	for _, c := range []caller{admin, user} {
		if listed := c.do(200, "GET /v1/s3/keys", "").says(key, "backups"); strings.Contains(string(listed.body), made["secret_key"]) {
			t.Error("a listing has the secret")
		}
	}
	for _, c := range []caller{colleague, stranger} {
		c.do(200, "GET /v1/s3/keys", "").lacks(key, "@org1")
		c.do(404, "DELETE /v1/s3/keys/"+key, "")
	}
	user.do(204, "DELETE /v1/s3/keys/"+key, "")
	admin.do(200, "GET /v1/s3/keys", "").is(`{"keys":[]}`)
}

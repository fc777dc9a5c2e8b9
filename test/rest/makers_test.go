//go:build unix

package rest

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"

	"github.com/decstore/decstore/gateway/s3"
	"github.com/decstore/decstore/internal/pki"
	"github.com/decstore/decstore/test/harness"
)

func testDemotedAdmin(t *testing.T, n *harness.Net) {
	const deputy, ann = "deputy@org2", "ann@org2"
	admin := as(t, n, "admin@org2")
	admin.do(201, "POST /v1/members", `{"name": "deputy", "admin": true}`)
	admin.do(201, "POST /v1/members", `{"name": "ann"}`)
	maker := as(t, n, deputy)
	tokenFor := func(member string) caller {
		c := maker
		c.token = decode[struct{ Token string }](maker.do(201, "POST /v1/tokens", fmt.Sprintf(`{"member": %q}`, member))).Token
		return c
	}
	listBuckets := func(key, secret string) error {
		options := &minio.Options{Creds: credentials.NewStaticV4(key, secret, ""), Region: "us-east-1"}
		client := harness.Must(minio.New(strings.TrimPrefix(n.S3URL(), "http://"), options))(t)
		_, err := client.ListBuckets(t.Context())
		return err
	}
	own := tokenFor(deputy)
	asAnn := tokenFor(ann)
	made := decode[map[string]string](maker.do(201, "POST /v1/s3/keys", `{"member": "ann@org2"}`).says(`"by":"deputy@org2"`))
	secret, withoutMaker, err := s3.Keys(n.Dir()).Create(ann, "")
	harness.Check(t, err)
	asAnn.do(200, "GET /v1/me", "")
	harness.Check(t, listBuckets(made["access_key"], made["secret_key"]))

	ca := harness.Must(pki.LoadCA(filepath.Join(n.Dir(), "authorities", "org2"), "org2"))(t)
	demoted := harness.Must(ca.Issue(deputy, pki.Client, time.Now().Add(time.Hour)))(t)
	msp := t.TempDir()
	harness.Check(t, ca.WriteMSP(msp, demoted))
	command(t, n, 0, "--as", "admin@org2", "member", "rebind", deputy, "--msp", msp)

	harness.Eventually(t, func() error { return asAnn.try("GET /v1/me", "").unless(403, "no longer an admin") })
	err = listBuckets(made["access_key"], made["secret_key"])
	if minio.ToErrorResponse(err).Code != "AccessDenied" {
		t.Errorf("the S3 key that the former admin made gives %v", err)
	}
	own.do(200, "GET /v1/me", "").says(`"admin":false`)
	harness.Check(t, listBuckets(withoutMaker.AccessKey, secret))
}

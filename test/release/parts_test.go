//go:build unix

package release

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"

	"github.com/decstore/decstore/gateway/s3"
	"github.com/decstore/decstore/test/harness"
	"github.com/decstore/decstore/test/long"
)

// Every node is the release's, which knows nothing of versions that are made of parts.
func TestReleaseKeepsPartsAndRefusesToReadThem(t *testing.T) {
	long.Only(t, "it starts one more network of the last release")
	t.Parallel()
	const bucket, key, path = "user1-org1", "parts", "/user1-org1/parts"
	released, today := startRelease(t, 3)
	today.net().Kill("ledger", "chaincode-org1", "chaincode-org2", "chaincode-org3", "gateway")
	today.run("up --detach")
	n := today.net()
	secret, made, err := s3.Keys(n.Dir()).Create("user1@org1", "")
	harness.Check(t, err)
	options := &minio.Options{Creds: credentials.NewStaticV4(made.AccessKey, secret, ""), Region: "us-east-1"}
	client := harness.Must(minio.NewCore(strings.TrimPrefix(n.S3URL(), "http://"), options))(t)

	// The first part is whole segments, so the release would find every shard where it expects it.
	contents := [][]byte{harness.Content("first", 5<<20), harness.Content("last", 1000)}
	id := harness.Must(client.NewMultipartUpload(t.Context(), bucket, key, minio.PutObjectOptions{}))(t)
	var parts []minio.CompletePart
	for i, content := range contents {
		part, err := client.PutObjectPart(t.Context(), bucket, key, id, i+1, bytes.NewReader(content), int64(len(content)), minio.PutObjectPartOptions{})
		harness.Check(t, err)
		parts = append(parts, minio.CompletePart{PartNumber: i + 1, ETag: part.ETag})
	}
	released.run("scrub")
	harness.Must(client.CompleteMultipartUpload(t.Context(), bucket, key, id, parts, minio.PutObjectOptions{}))(t)

	for _, line := range []string{"get " + path + " -", "receipt " + path, "mv " + path + " /user1-org1/moved"} {
		if result := released.try(nil, line); result.Code == 0 || result.Stdout != "" || !strings.Contains(result.Stderr, "does not decrypt") {
			t.Errorf("the release's `%s` gives %.300v", line, result)
		}
	}
	released.run("ls /user1-org1")
	released.run("stat " + path)
	released.run("scrub")
	today.run("fsck --deep")
	today.mustGet(path, slices.Concat(contents...))
	released.run("rm " + path)
}

//go:build unix

package s3_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"
	"github.com/minio/minio-go/v7/pkg/lifecycle"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/gateway/s3"
	"github.com/decstore/decstore/network"
	"github.com/decstore/decstore/test/harness"
	"github.com/decstore/decstore/test/long"
)

func TestMain(m *testing.M) { harness.Main(m) }

func TestRulesOnTheDaysToCome(t *testing.T) {
	long.Only(t, "it starts a network of its own")
	const owner, author, bucket = "user1@org1", "user1@org2", "user1-org1"
	ctx := t.Context()
	n := harness.Start(t, network.Options{Nodes: 3})
	n.Run("grant", "/"+bucket, author, "--right", "manage")
	connect := func(member string) *minio.Core {
		secret, key, err := s3.Keys(n.Dir()).Create(member, "")
		harness.Check(t, err)
		return harness.Must(minio.NewCore(strings.TrimPrefix(n.S3URL(), "http://"), &minio.Options{Creds: credentials.NewStaticV4(key.AccessKey, secret, "")}))(t)
	}
	client := connect(owner)
	for _, key := range []string{"a", "a", "held", "held", "removed"} {
		harness.Must(n.As(owner).Put(ctx, "/"+bucket+"/"+key, strings.NewReader("content"), gateway.PutOptions{}))(t)
	}
	harness.Check(t, client.RemoveObject(ctx, bucket, "removed", minio.RemoveObjectOptions{}))
	harness.Check(t, n.As(owner).SetHold(ctx, "/"+bucket+"/held"))
	harness.Must(client.NewMultipartUpload(ctx, bucket, "unfinished", minio.PutObjectOptions{}))(t)
	harness.Check(t, connect(author).SetBucketLifecycle(ctx, bucket, &lifecycle.Configuration{Rules: []lifecycle.Rule{{
		Status:                         "Enabled",
		AbortIncompleteMultipartUpload: lifecycle.AbortIncompleteMultipartUpload{DaysAfterInitiation: 3},
		NoncurrentVersionExpiration:    lifecycle.NoncurrentVersionExpiration{NoncurrentDays: 10},
		Expiration:                     lifecycle.Expiration{Days: 20},
	}}}))

	wantAfter := func(member string, days int, want string) {
		t.Helper()
		harness.Check(t, s3.ExpireAs(ctx, n.As(member), time.Now().AddDate(0, 0, days)))
		var left []string
		for v := range client.Client.ListObjects(ctx, bucket, minio.ListObjectsOptions{WithVersions: true}) {
			harness.Check(t, v.Err)
			if !v.IsDeleteMarker {
				left = append(left, v.Key)
			}
		}
		uploads := harness.Must(client.ListMultipartUploads(ctx, bucket, "", "", "", "", 10))(t).Uploads
		live := harness.Must(n.As(owner).List(ctx, "/"+bucket, gateway.ListOptions{}))(t).Entries
		if got := fmt.Sprintf("%v, %d live, %d unfinished", left, len(live), len(uploads)); got != want {
			t.Fatalf("as %s after %d days: %s; want %s", member, days, got, want)
		}
	}
	const all = "[a a held held removed], 2 live, 1 unfinished"
	wantAfter(author, 2, all)
	wantAfter(owner, 99, all)
	stalePass := harness.Must(s3.BeginPass(ctx, n.As(author), bucket, time.Now().AddDate(0, 0, 99)))(t)
	n.Run("space", "set", bucket, "--keep-versions", "9")
	harness.Check(t, stalePass(ctx))
	wantAfter(author, 2, all)
	n.Run("grant", "/"+bucket, author, "--right", "write")
	wantAfter(author, 99, all)
	n.Run("grant", "/"+bucket, author, "--right", "manage")
	wantAfter(author, 4, "[a a held held removed], 2 live, 0 unfinished")
	wantAfter(author, 11, "[a held held], 2 live, 0 unfinished")
	wantAfter(author, 21, "[held held], 0 live, 0 unfinished")
}

//go:build unix

package s3

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/minio/minio-go/v7"
	"golang.org/x/sync/errgroup"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/test/harness"
)

// listAll returns the keys and common prefixes of every page.
func (u user) listAll(in s3.ListObjectsV2Input) (keys []string) {
	u.t.Helper()
	in.Bucket = u.bucket
	for pages := s3.NewListObjectsV2Paginator(u.Client, &in); pages.HasMorePages(); {
		page := harness.Must(pages.NextPage(u.ctx))(u.t)
		for _, object := range page.Contents {
			keys = append(keys, *object.Key)
		}
		for _, group := range page.CommonPrefixes {
			keys = append(keys, *group.Prefix)
		}
	}
	return keys
}

func testListingOrder(t *testing.T, e endpoint) {
	u := e.newBucket(t)
	// Some sort on each side of the slash, and the two accents are one name in a path.
	keys := []string{"a b", "a+b", "a-b", "a/", "a/b/c", "a/b0", "a/x&<y>", "a0", "empty/", "e\u0301", "z", "\u00e9"}
	var puts errgroup.Group
	for _, key := range keys {
		puts.Go(func() error {
			_, err := u.tryPut(key, "")
			return err
		})
	}
	harness.Check(t, puts.Wait())
	one := new(int32(1))
	same(t, "the keys", fmt.Sprint(u.listAll(s3.ListObjectsV2Input{MaxKeys: new(int32(5))})), fmt.Sprint(keys))
	for want, in := range map[string]s3.ListObjectsV2Input{
		"[a/ a/b/ a/b0 a/x&<y>]": {Prefix: new("a/"), Delimiter: new("/"), MaxKeys: one},
		"[a/b/c a/b0]":           {Prefix: new("a/b")},
		"[a/ a/b a/x&<y> a0]":    {Prefix: new("a"), Delimiter: new("b"), StartAfter: new("a-b"), MaxKeys: one},
		"[]":                     {Prefix: new("a//")},
	} {
		same(t, "a listing", fmt.Sprint(u.listAll(in)), want)
	}
	for _, first := range []bool{true, false} {
		var got []string
		for object := range u.minio().ListObjects(u.ctx, *u.bucket, minio.ListObjectsOptions{Recursive: true, UseV1: first, MaxKeys: 4}) {
			harness.Check(t, object.Err)
			got = append(got, object.Key)
		}
		same(t, "what minio-go lists", fmt.Sprint(got), fmt.Sprint(keys))
	}
	refused(u.ListObjectsV2(u.ctx, &s3.ListObjectsV2Input{Bucket: u.bucket, ContinuationToken: new("junk")}))(t, "InvalidArgument")

	guest := u.as(t, "user2@org2", *u.bucket)
	refused(guest.ListObjectsV2(u.ctx, &s3.ListObjectsV2Input{Bucket: u.bucket, Prefix: new("a/")}))(t, "AccessDenied")
	u.share("a/b", "user2@org2", gateway.Read)
	u.share("z", "user2@org2", gateway.Read)
	same(t, "a guest's keys", fmt.Sprint(guest.listAll(s3.ListObjectsV2Input{})), "[a/b/c z]")
	same(t, "a guest's keys in another folder", fmt.Sprint(guest.listAll(s3.ListObjectsV2Input{Prefix: new("empty/")})), "[]")
}

// fill stores empty files with the attributes of an S3 put, through the Go client, which shares transactions.
func fill(t testing.TB, client *gateway.Client, from, to int, path func(int) string) {
	puts, ctx := errgroup.WithContext(t.Context())
	puts.SetLimit(1024)
	attributes := &gateway.Attributes{
		ContentType: "application/octet-stream", Metadata: map[string]string{"s3:null": "true"},
		Checksums: map[string]string{"s3:etag": strings.Trim(md5Tag(""), `"`), "s3:crc32": "AAAAAA=="},
	}
	for i := from; i < to && ctx.Err() == nil; i++ {
		puts.Go(func() error {
			_, err := client.Put(ctx, path(i), strings.NewReader(""), gateway.PutOptions{Attributes: attributes})
			return err
		})
	}
	harness.Check(t, puts.Wait())
}

// testLongFolder has more keys than the ledger gives at once, so the gateway keeps their names.
func testLongFolder(t *testing.T, e endpoint) {
	const count = 1010
	u := e.newBucket(t)
	key := func(i int) string { return fmt.Sprintf("long/%04d", i) }
	fill(t, e.As(owner), 0, count, func(i int) string { return u.path(key(i)) })
	guest := u.share("long", "user2@org3", gateway.Read)
	u.share("other", "user2@org3", gateway.Read)
	begin := func(u user) *string {
		return harness.Must(u.ListObjectsV2(u.ctx, &s3.ListObjectsV2Input{Bucket: u.bucket, MaxKeys: new(int32(3))}))(t).NextContinuationToken
	}
	token := begin(u)
	guestsToken := begin(guest)

	// The Go client stands for another gateway.
	fill(t, e.As(owner), count, count+1, func(i int) string { return u.path(key(i)) })
	harness.Must(e.As(owner).Remove(u.ctx, u.path(key(3)), gateway.RemoveOptions{}))(t)
	rest := harness.Must(u.ListObjectsV2(u.ctx, &s3.ListObjectsV2Input{Bucket: u.bucket, MaxKeys: new(int32(2)), ContinuationToken: token}))(t).Contents
	same(t, "the page after a removed key", fmt.Sprint(len(rest), *rest[0].Key), fmt.Sprint(2, key(4)))
	all := u.listAll(s3.ListObjectsV2Input{})
	if len(all) != count || !slices.IsSorted(all) || all[count-1] != key(count) {
		t.Errorf("a new listing has %d keys, up to %s", len(all), all[len(all)-1])
	}

	u.Run("revoke", u.path("long"), "user2@org3")
	same(t, "what a guest still lists", fmt.Sprint(guest.listAll(s3.ListObjectsV2Input{ContinuationToken: guestsToken})), "[]")
}

func testVersionPages(t *testing.T, e endpoint) {
	u := e.newBucket(t)
	harness.Must(u.setVersioning("Enabled"))(t)
	for _, step := range []string{"b", "b", "-b", "b", "a", "gone/c", "gone/c", "-gone/c", "d"} {
		if key, removes := strings.CutPrefix(step, "-"); removes {
			harness.Must(u.remove(key, nil))(t)
		} else {
			u.put(key, step)
		}
	}
	list := func(delimiter string, each func(key string, id *string)) (entries []string) {
		in := &s3.ListObjectVersionsInput{Bucket: u.bucket, MaxKeys: new(int32(1)), Delimiter: &delimiter}
		for pages := s3.NewListObjectVersionsPaginator(u.Client, in); pages.HasMorePages(); {
			page := harness.Must(pages.NextPage(u.ctx))(t)
			for _, v := range page.Versions {
				entries = append(entries, fmt.Sprint(*v.Key, ":", *v.IsLatest))
				each(*v.Key, v.VersionId)
			}
			for _, marker := range page.DeleteMarkers {
				entries = append(entries, fmt.Sprint("-", *marker.Key, ":", *marker.IsLatest))
				each(*marker.Key, marker.VersionId)
			}
			for _, group := range page.CommonPrefixes {
				entries = append(entries, *group.Prefix)
			}
		}
		return entries
	}
	keep := func(string, *string) {}
	same(t, "the versions", fmt.Sprint(list("", keep)), "[a:true b:true -b:false b:false b:false d:true -gone/c:true gone/c:false gone/c:false]")
	same(t, "with a delimiter", fmt.Sprint(list("/", keep)), "[a:true b:true -b:false b:false b:false d:true gone/]")
	same(t, "the objects", fmt.Sprint(u.listAll(s3.ListObjectsV2Input{Delimiter: new("/")})), "[a b d]")

	// A client that empties a bucket goes on from a version that it has just deleted.
	list("", func(key string, id *string) { harness.Must(u.remove(key, id))(t) })
	same(t, "what is left", fmt.Sprint(list("", keep)), "[]")
}

//go:build unix

package s3

import (
	"bytes"
	"context"
	"crypto/md5"
	"fmt"
	"io"
	"net"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
	"github.com/minio/minio-go/v7"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/test/harness"
)

func md5Tag(content string) string { return fmt.Sprintf(`"%x"`, md5.Sum([]byte(content))) }

func (u user) tags(key string) string {
	u.t.Helper()
	var pairs []string
	for _, tag := range harness.Must(u.GetObjectTagging(u.ctx, &s3.GetObjectTaggingInput{Bucket: u.bucket, Key: &key}))(u.t).TagSet {
		pairs = append(pairs, *tag.Key+"="+*tag.Value)
	}
	return strings.Join(pairs, "&")
}

func (u user) setTag(key, name, value string) (*s3.PutObjectTaggingOutput, error) {
	tagging := &types.Tagging{TagSet: []types.Tag{{Key: &name, Value: &value}}}
	return u.PutObjectTagging(u.ctx, &s3.PutObjectTaggingInput{Bucket: u.bucket, Key: &key, Tagging: tagging})
}

func testAWS(t *testing.T, e endpoint) {
	u := e.newBucket(t)
	const key = "a folder/a+b=c&d.bin"
	content := string(harness.Content(key, 1<<20+1))
	put := harness.Must(u.PutObject(u.ctx, &s3.PutObjectInput{
		Bucket: u.bucket, Key: new(key), Body: strings.NewReader(content), ContentType: new("text/plain"), CacheControl: new("no-cache"),
		ContentEncoding: new("br"), Metadata: map[string]string{"mtime": "17  5"}, Tagging: new("a=1&b=%26"), ServerSideEncryption: "AES256",
	}))(t)
	same(t, "the ETag", *put.ETag, md5Tag(content))
	u.has(key, content)
	same(t, "a range", harness.Must(u.read(s3.GetObjectInput{Key: new(key), Range: new("bytes=-70000")}))(t), content[len(content)-70000:])
	refused(u.read(s3.GetObjectInput{Key: new(key), Range: new("bytes=9999999-")}))(t, "InvalidRange")

	head := u.head(key)
	described := fmt.Sprintln(*head.ContentType, *head.CacheControl, *head.ContentEncoding, head.Metadata, head.ServerSideEncryption)
	same(t, "the description", described, "text/plain no-cache br map[mtime:17  5] AES256\n")
	same(t, "the tags", u.tags(key), "a=1&b=&")
	harness.Must(u.setTag(key, "c", "3"))(t)
	same(t, "the new tags", u.tags(key), "c=3")
	same(t, "the ETag after tagging", *u.head(key).ETag, *put.ETag)

	var own bytes.Buffer
	info := harness.Must(e.As(owner).Get(u.ctx, u.path(key), &own))(t)
	if own.String() != content || info.Attributes.Tags["c"] != "3" || info.Attributes.Metadata["mtime"] == "" {
		t.Errorf("the Go client finds %d bytes and %+v", own.Len(), info.Attributes)
	}
	other := harness.Must(e.As(owner).Put(u.ctx, u.path("other"), strings.NewReader("x"), gateway.PutOptions{}))(t)
	same(t, "the ETag of a file with no MD5", *u.head("other").ETag, `"`+other.ETag+`-1"`)

	refused(u.DeleteBucket(u.ctx, &s3.DeleteBucketInput{Bucket: u.bucket}))(t, "BucketNotEmpty")
	all := &types.Delete{Objects: []types.ObjectIdentifier{{Key: new(key)}, {Key: new("other")}, {Key: new("never")}}}
	for i := range 70 { // These make the body one that has to wait for room.
		all.Objects = append(all.Objects, types.ObjectIdentifier{Key: new(fmt.Sprintf("%01000d", i))})
	}
	same(t, "the deleted", len(harness.Must(u.DeleteObjects(u.ctx, &s3.DeleteObjectsInput{Bucket: u.bucket, Delete: all}))(t).Deleted), 73)
	u.lacks(key)
	harness.Must(u.DeleteBucket(u.ctx, &s3.DeleteBucketInput{Bucket: u.bucket}))(t)
	refused(u.get(key))(t, "NoSuchBucket")
}

// The SDK sends a checksum as a header over HTTP and as a trailer over TLS, and checks it on a get.
func testChecksums(t *testing.T, e endpoint) {
	u := e.newBucket(t)
	content := string(harness.Content("checksums", 150_000))
	for _, algorithm := range []types.ChecksumAlgorithm{"CRC32", "CRC32C", "CRC64NVME", "SHA1", "SHA256"} {
		key := new(string(algorithm))
		harness.Must(u.PutObject(u.ctx, &s3.PutObjectInput{Bucket: u.bucket, Key: key, Body: strings.NewReader(content), ChecksumAlgorithm: algorithm}))(t)
		got := harness.Must(u.GetObject(u.ctx, &s3.GetObjectInput{Bucket: u.bucket, Key: key}))(t)
		same(t, "the content", string(harness.Must(io.ReadAll(got.Body))(t)), content)
		checked, _ := s3.GetChecksumValidationMetadata(got.ResultMetadata)
		same(t, "what the SDK checked", strings.Join(checked.AlgorithmsUsed, ","), *key)
		same(t, "the encoding", aws.ToString(got.ContentEncoding), "")
	}
	attributes := harness.Must(u.GetObjectAttributes(u.ctx, &s3.GetObjectAttributesInput{
		Bucket: u.bucket, Key: new("SHA1"), ObjectAttributes: []types.ObjectAttributes{"Checksum", "ObjectSize"},
	}))(t)
	if attributes.Checksum.ChecksumSHA1 == nil || *attributes.ObjectSize != int64(len(content)) || attributes.ETag != nil {
		t.Errorf("the attributes are %+v", attributes)
	}
	refused(u.PutObject(u.ctx, &s3.PutObjectInput{Bucket: u.bucket, Key: new("bad"), Body: strings.NewReader("x"), ChecksumCRC32: new("AAAAAA==")}))(t, "BadDigest")
	u.lacks("bad")
}

// minio-go signs each chunk over HTTP, and sends what has no known size in parts.
func testMinio(t *testing.T, e endpoint) {
	u := e.newBucket(t)
	client := u.minio()
	content := harness.Content("minio", 200_000)
	for key, size := range map[string]int64{"sized": int64(len(content)), "streamed": -1} {
		options := minio.PutObjectOptions{UserMetadata: map[string]string{"Owner": "me"}, PartSize: 5 << 20}
		harness.Must(client.PutObject(u.ctx, *u.bucket, key, bytes.NewReader(content), size, options))(t)
		object := harness.Must(client.GetObject(u.ctx, *u.bucket, key, minio.GetObjectOptions{}))(t)
		same(t, "the content", string(harness.Must(io.ReadAll(object))(t)), string(content))
		same(t, "the metadata", harness.Must(object.Stat())(t).UserMetadata["Owner"], "me")
		harness.Check(t, object.Close())
	}
	harness.Must(client.PutObject(u.ctx, *u.bucket, "empty", strings.NewReader(""), 0, minio.PutObjectOptions{}))(t)
	harness.Must(client.CopyObject(u.ctx, minio.CopyDestOptions{Bucket: *u.bucket, Object: "copy"}, minio.CopySrcOptions{Bucket: *u.bucket, Object: "sized"}))(t)
	same(t, "the keys", strings.Join(u.list(), " "), "copy empty sized streamed")
	for failure := range client.RemoveObjects(u.ctx, *u.bucket, client.ListObjects(u.ctx, *u.bucket, minio.ListObjectsOptions{}), minio.RemoveObjectsOptions{}) {
		t.Error(failure.Err)
	}
	harness.Check(t, client.RemoveBucket(u.ctx, *u.bucket))
	same(t, "whether it exists", harness.Must(client.BucketExists(u.ctx, *u.bucket))(t), false)
}

func testHosted(t *testing.T, e endpoint) {
	u := e.newBucket(t)
	address := strings.TrimPrefix(e.url, "https://")
	hosted := endpoint{Net: e.Net, url: "https://" + domain, transport: e.transport.Clone()}
	hosted.transport.TLSClientConfig.ServerName = domain
	hosted.transport.DialContext = func(ctx context.Context, network, host string) (net.Conn, error) {
		same(t, "the host", host, *u.bucket+"."+domain+":443")
		return new(net.Dialer).DialContext(ctx, network, address)
	}
	hosted.as(t, owner, *u.bucket).put("dir/key", "content")
	u.has("dir/key", "content")
}

func testKeys(t *testing.T, e endpoint) {
	u := e.newBucket(t)
	keys := []string{"M\u00fcller", "Mu\u0308ller", "Mu%CC%88ller", "100%", "\u212b/\u1112\u1161", " ", "a?b#c;d", "...", "<&>"}
	for _, key := range keys {
		u.put(key, key)
	}
	slices.Sort(keys)
	if listed := u.list(); !slices.Equal(listed, keys) {
		t.Errorf("the keys list as %+q", listed)
	}
	for _, key := range keys {
		u.has(key, key)
	}
	for key, code := range map[string]string{
		"a//b": "InvalidArgument", "a/../b": "InvalidArgument", "./a": "InvalidArgument", "/a": "InvalidArgument",
		"100%/below": "KeyConflict", "\u212b": "KeyConflict", strings.Repeat("k", 1025): "KeyTooLongError",
	} {
		refused(u.tryPut(key, "x"))(t, code)
	}
	same(t, "the number of keys", len(u.list()), len(keys))
}

func testFolders(t *testing.T, e endpoint) {
	u := e.newBucket(t)
	harness.Must(u.PutObject(u.ctx, &s3.PutObjectInput{Bucket: u.bucket, Key: new("dir/"), Metadata: map[string]string{"mode": "493"}}))(t)
	same(t, "the type", harness.Must(e.As(owner).Stat(u.ctx, u.path("dir")))(t).Type, gateway.TypeFolder)
	same(t, "the mode", u.head("dir/").Metadata["mode"], "493")
	u.has("dir/", "")
	u.lacks("dir")
	refused(u.tryPut("full/", "content"))(t, "InvalidRequest")
	harness.Must(u.remove("dir", nil))(t)
	u.put("dir/file", "content")
	same(t, "the keys", strings.Join(u.list(), " "), "dir/ dir/file")
	harness.Must(u.remove("dir/", nil))(t)
	u.lacks("dir/")
	u.has("dir/file", "content")
}

func testConditions(t *testing.T, e endpoint) {
	u := e.newBucket(t)
	key := new("key")
	putIf := func(content string, match, noneMatch *string) (*s3.PutObjectOutput, error) {
		return u.PutObject(u.ctx, &s3.PutObjectInput{Bucket: u.bucket, Key: key, Body: strings.NewReader(content), IfMatch: match, IfNoneMatch: noneMatch})
	}
	refused(putIf("none", new("*"), nil))(t, "NoSuchKey")
	first := harness.Must(putIf("first", nil, new("*")))(t).ETag
	refused(putIf("again", nil, new("*")))(t, "PreconditionFailed")

	outcomes := make(chan error)
	for i := range 4 {
		go func() {
			_, err := putIf(fmt.Sprint("racer ", i), first, nil)
			outcomes <- err
		}()
	}
	winners := 0
	for range 4 {
		if err := <-outcomes; err == nil {
			winners++
		} else {
			refused(0, err)(t, "PreconditionFailed")
		}
	}
	same(t, "the number of winners", winners, 1)

	head := u.head(*key)
	before := head.LastModified.Add(-time.Second)
	refused(u.read(s3.GetObjectInput{Key: key, IfMatch: first}))(t, "PreconditionFailed")
	refused(u.read(s3.GetObjectInput{Key: key, IfUnmodifiedSince: &before}))(t, "PreconditionFailed")
	refused(u.read(s3.GetObjectInput{Key: key, IfNoneMatch: head.ETag}))(t, "NotModified")
	refused(u.read(s3.GetObjectInput{Key: key, IfModifiedSince: head.LastModified}))(t, "NotModified")
	harness.Must(u.read(s3.GetObjectInput{Key: key, IfMatch: head.ETag, IfModifiedSince: &before}))(t)

	for _, wrong := range []s3.DeleteObjectInput{{IfMatch: first}, {IfMatchSize: new(int64(1))}, {IfMatchLastModifiedTime: &before}} {
		wrong.Bucket = u.bucket
		wrong.Key = key
		refused(u.DeleteObject(u.ctx, &wrong))(t, "PreconditionFailed")
	}
	stale := &types.Delete{Objects: []types.ObjectIdentifier{{Key: key, ETag: first}}}
	same(t, "the code", *harness.Must(u.DeleteObjects(u.ctx, &s3.DeleteObjectsInput{Bucket: u.bucket, Delete: stale}))(t).Errors[0].Code, "PreconditionFailed")
	harness.Must(u.DeleteObject(u.ctx, &s3.DeleteObjectInput{
		Bucket: u.bucket, Key: key, IfMatch: head.ETag, IfMatchSize: head.ContentLength, IfMatchLastModifiedTime: head.LastModified,
	}))(t)
	u.lacks(*key)
}

func testCopy(t *testing.T, e endpoint) {
	u := e.newBucket(t)
	harness.Must(u.PutObject(u.ctx, &s3.PutObjectInput{
		Bucket: u.bucket, Key: new("a b"), Body: strings.NewReader("content"), Metadata: map[string]string{"from": "source"}, Tagging: new("t=1"),
	}))(t)
	copyTo := func(key string, in s3.CopyObjectInput) (*s3.CopyObjectOutput, error) {
		in.Bucket = u.bucket
		in.Key = &key
		in.CopySource = new(*u.bucket + "/a%20b")
		in.Metadata = map[string]string{"from": "request"}
		return u.CopyObject(u.ctx, &in)
	}
	same(t, "the ETag", *harness.Must(copyTo("kept", s3.CopyObjectInput{}))(t).CopyObjectResult.ETag, md5Tag("content"))
	same(t, "the kept metadata and tags", u.head("kept").Metadata["from"]+u.tags("kept"), "sourcet=1")
	refused(copyTo("a b", s3.CopyObjectInput{}))(t, "InvalidRequest")
	refused(copyTo("no", s3.CopyObjectInput{CopySourceIfNoneMatch: new(md5Tag("content"))}))(t, "PreconditionFailed")
	refused(copyTo("kept", s3.CopyObjectInput{IfNoneMatch: new("*")}))(t, "PreconditionFailed")
	harness.Must(copyTo("a b", s3.CopyObjectInput{MetadataDirective: "REPLACE", TaggingDirective: "REPLACE"}))(t)
	same(t, "the new metadata and tags", u.head("a b").Metadata["from"]+u.tags("a b"), "request")
	u.has("a b", "content")
}

func testUnimplemented(t *testing.T, e endpoint) {
	u := e.newBucket(t)
	for _, in := range []s3.PutObjectInput{
		{ACL: "public-read"}, {GrantRead: new("id=someone")}, {ServerSideEncryption: "aws:kms"}, {SSECustomerAlgorithm: new("AES256")},
		{StorageClass: "GLACIER"}, {WebsiteRedirectLocation: new("/")}, {WriteOffsetBytes: new(int64(0))}, {ExpectedBucketOwner: new("1")},
	} {
		in.Bucket = u.bucket
		in.Key = new("key")
		refused(u.PutObject(u.ctx, &in))(t, "NotImplemented")
	}
	refused(u.PutBucketPolicy(u.ctx, &s3.PutBucketPolicyInput{Bucket: u.bucket, Policy: new("{}")}))(t, "NotImplemented")
	refused(u.DeleteBucketWebsite(u.ctx, &s3.DeleteBucketWebsiteInput{Bucket: u.bucket}))(t, "NotImplemented")
	refused(u.putRules(types.LifecycleRule{Transitions: []types.Transition{{Days: new(int32(1)), StorageClass: "GLACIER"}}}))(t, "NotImplemented")
	same(t, "the number of keys", len(u.list()), 0)
	u.fetch(http.MethodGet, u.url+u.path(""), "").is(t, 403, "AccessDenied")
}

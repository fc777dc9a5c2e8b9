//go:build unix

package s3

import (
	"bytes"
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"io"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/test/harness"
)

func testRights(t *testing.T, e endpoint) {
	u := e.newBucket(t)
	u.put("shared/file", "shared")
	u.put("private/file", "private")
	stranger := e.as(t, "auditor@org1", *u.bucket)
	refused(stranger.HeadBucket(u.ctx, &s3.HeadBucketInput{Bucket: u.bucket}))(t, "Forbidden")
	refused(stranger.CreateBucket(u.ctx, &s3.CreateBucketInput{Bucket: u.bucket}))(t, "BucketAlreadyExists")
	refused(stranger.get("shared/file"))(t, "AccessDenied")

	reader := u.share("shared", colleague, gateway.Read)
	adder := u.share("shared", "admin@org1", gateway.Add)
	reader.has("shared/file", "shared")
	same(t, "what the reader lists", strings.Join(reader.list(), " "), "shared/file")
	refused(reader.tryPut("shared/new", "x"))(t, "AccessDenied")
	refused(reader.tryPut("shared/folder/", ""))(t, "AccessDenied")
	adder.put("shared/new", "x")
	for _, c := range []user{reader, adder} {
		refused(c.get("private/file"))(t, "AccessDenied")
		refused(c.get("private/never"))(t, "AccessDenied")
		refused(c.CopyObject(u.ctx, &s3.CopyObjectInput{Bucket: u.bucket, Key: new("shared/copy"), CopySource: new(u.path("private/file"))}))(t, "AccessDenied")
		refused(c.remove("shared/file", nil))(t, "AccessDenied")
		refused(c.remove("shared/never", nil))(t, "AccessDenied")
		refused(c.setTag("shared/file", "a", "b"))(t, "AccessDenied")
		refused(c.setVersioning("Enabled"))(t, "AccessDenied")
		refused(c.DeleteBucket(u.ctx, &s3.DeleteBucketInput{Bucket: u.bucket}))(t, "BucketNotEmpty")
		all := &types.Delete{Objects: []types.ObjectIdentifier{{Key: new("shared/file")}}}
		same(t, "the code", *harness.Must(c.DeleteObjects(u.ctx, &s3.DeleteObjectsInput{Bucket: u.bucket, Delete: all}))(t).Errors[0].Code, "AccessDenied")
	}
	e.run(t, "revoke", u.path("shared"), colleague)
	refused(reader.get("shared/file"))(t, "AccessDenied")
	same(t, "the keys", strings.Join(u.list(), " "), "private/file shared/file shared/new")
}

func (u user) presignGet(key string) string {
	return harness.Must(s3.NewPresignClient(u.Client).PresignGetObject(u.ctx, &s3.GetObjectInput{Bucket: u.bucket, Key: &key}))(u.t).URL
}

func testRevoked(t *testing.T, e endpoint) {
	u := e.newBucket(t)
	u.put("key", "content")
	e.run(t, "--as", "admin@org1", "member", "add", "leaver@org1")
	leaver := u.share("", "leaver@org1", gateway.Read)
	link := leaver.presignGet("key")
	u.fetch(http.MethodGet, link, "").is(t, 200, "content")
	e.run(t, "--as", "admin@org1", "member", "revoke", "leaver@org1")
	u.fetch(http.MethodGet, link, "").is(t, 403, "AccessDenied")

	// A put that is under way when its key is revoked stores nothing.
	doomed := e.as(t, owner, *u.bucket)
	link = doomed.presignGet("key")
	putLink := harness.Must(doomed.minio().PresignedPutObject(u.ctx, *u.bucket, "late", linkLife))(t)
	body, rest := io.Pipe()
	request := harness.Must(http.NewRequestWithContext(u.ctx, http.MethodPut, putLink.String(), body))(t)
	request.Header.Set("Expect", "100-continue")
	doomed.transport = &http.Transport{ExpectContinueTimeout: linkLife}
	go func() {
		_, err := rest.Write([]byte("begun")) // This returns once the gateway has admitted the caller.
		if result := harness.Command(t, e.Dir(), nil, "s3", "key", "revoke", doomed.key.AccessKeyID); err != nil || result.Code != 0 {
			t.Error(err, result)
		}
		_ = rest.Close()
	}()
	doomed.send(request).is(t, 403, "InvalidAccessKeyId")
	u.lacks("late")
	u.fetch(http.MethodGet, link, "").is(t, 403, "InvalidAccessKeyId")
}

// forms returns a secret as it could be written: plainly, in hexadecimal, and in base64 at each alignment.
func forms(secret []byte) [][]byte {
	found := [][]byte{secret, []byte(hex.EncodeToString(secret))}
	for skip := range 3 {
		whole := secret[skip:]
		found = append(found, []byte(base64.StdEncoding.EncodeToString(whole[:len(whole)/3*3])))
	}
	return found
}

func testSecrets(t *testing.T, e endpoint) {
	u := e.newBucket(t)
	const word = "confidential-word"
	content := strings.Repeat(word, 1000)
	put := harness.Must(u.PutObject(u.ctx, &s3.PutObjectInput{
		Bucket: u.bucket, Key: new(word + "/" + word), Body: strings.NewReader(content), ContentType: new("text/" + word),
		Metadata: map[string]string{word: word}, Tagging: new(word + "=" + word), ChecksumAlgorithm: "SHA256",
	}))(t)
	harness.Must(u.setTag(word+"/"+word, word, word))(t)
	harness.Must(u.PutObject(u.ctx, &s3.PutObjectInput{Bucket: u.bucket, Key: new(word + "/"), Metadata: map[string]string{word: word}}))(t)
	harness.Must(u.CreateMultipartUpload(u.ctx, &s3.CreateMultipartUploadInput{Bucket: u.bucket, Key: new(word + "/parts"), Metadata: map[string]string{word: word}}))(t)
	harness.Must(u.PutBucketTagging(u.ctx, &s3.PutBucketTaggingInput{Bucket: u.bucket, Tagging: &types.Tagging{TagSet: []types.Tag{{Key: new(word), Value: new(word)}}}}))(t)
	harness.Must(u.putRules(types.LifecycleRule{Filter: &types.LifecycleRuleFilter{Prefix: new(word)}, Expiration: &types.LifecycleExpiration{Days: new(int32(9))}}))(t)

	etag := strings.Trim(*put.ETag, `"`)
	var secrets [][]byte
	for _, secret := range [][]byte{
		[]byte(word), []byte(etag), harness.Must(hex.DecodeString(etag))(t),
		[]byte(*put.ChecksumSHA256), harness.Must(base64.StdEncoding.DecodeString(*put.ChecksumSHA256))(t),
	} {
		secrets = append(secrets, forms(secret)...)
	}
	sawBucket := false
	search := func(path string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.Type().IsRegular() {
			return nil //nolint:nilerr // the daemons remove files meanwhile
		}
		data, _ := os.ReadFile(path)
		sawBucket = sawBucket || bytes.Contains(data, []byte(*u.bucket))
		for _, secret := range secrets {
			if bytes.Contains(data, secret) {
				t.Errorf("%s holds %q", path, secret)
			}
		}
		return nil
	}
	for _, folder := range []string{"ledger", "nodes", "logs"} {
		harness.Check(t, filepath.WalkDir(filepath.Join(e.Dir(), folder), search))
	}
	same(t, "whether the search finds the bucket's name, which is no secret", sawBucket, true)
}

func testCommands(t *testing.T, e endpoint) {
	var key struct {
		Access   string `json:"access_key"`
		Secret   string `json:"secret_key"`
		Endpoint string
	}
	var status struct{ S3 string }
	harness.Check(t, json.Unmarshal([]byte(e.run(t, "--as", "auditor@org1", "s3", "key", "create", "--name", "a note", "--json")), &key))
	harness.Check(t, json.Unmarshal([]byte(e.run(t, "status", "--json")), &status))
	same(t, "the endpoint", key.Endpoint, e.url)
	same(t, "the endpoint in the status", status.S3, e.url)

	u := e.as(t, owner, "")
	u.key.AccessKeyID = key.Access
	u.key.SecretAccessKey = key.Secret
	same(t, "the auditor's buckets", len(harness.Must(u.minio().ListBuckets(u.ctx))(t)), 0)
	listed := e.run(t, "--as", "auditor@org1", "s3", "key", "ls")
	if !strings.Contains(listed, key.Access) || strings.Contains(listed, key.Secret) || strings.Contains(listed, owner) {
		t.Errorf("the keys are listed as %s", listed)
	}
	e.run(t, "s3", "key", "revoke", key.Access)
	for _, gone := range []string{key.Access, "../connection"} {
		if result := harness.Command(t, e.Dir(), nil, "s3", "key", "revoke", gone); result.Code == 0 {
			t.Errorf("revoking %s gives %+v", gone, result)
		}
	}
	// The folder is empty, so nothing could listen even if the address were accepted.
	result := harness.Command(t, t.TempDir(), nil, "gateway", "run", "--listen", "127.0.0.1:0", "--s3-listen", ":0")
	if result.Code != 2 || !strings.Contains(result.Stderr, "--tls-cert") {
		t.Errorf("S3 off loopback without TLS gives %+v", result)
	}
}

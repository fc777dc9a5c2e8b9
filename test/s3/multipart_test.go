//go:build unix

package s3

import (
	"bytes"
	"crypto/md5"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
	"github.com/minio/minio-go/v7"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/test/harness"
)

const minPart = 5 << 20

// pending is a multipart upload that is under way.
type pending struct {
	user
	object, id *string
}

func (u user) begin(in s3.CreateMultipartUploadInput) pending {
	u.t.Helper()
	in.Bucket = u.bucket
	return pending{user: u, object: in.Key, id: harness.Must(u.CreateMultipartUpload(u.ctx, &in))(u.t).UploadId}
}

func (m pending) tryPart(number int32, content []byte, algorithm types.ChecksumAlgorithm) (types.CompletedPart, error) {
	out, err := m.UploadPart(m.ctx, &s3.UploadPartInput{
		Bucket: m.bucket, Key: m.object, UploadId: m.id, PartNumber: &number, Body: bytes.NewReader(content), ChecksumAlgorithm: algorithm,
	})
	if err != nil {
		return types.CompletedPart{}, err
	}
	return types.CompletedPart{PartNumber: &number, ETag: out.ETag, ChecksumCRC32: out.ChecksumCRC32, ChecksumSHA256: out.ChecksumSHA256}, nil
}

func (m pending) part(number int32, content []byte) types.CompletedPart {
	m.t.Helper()
	return harness.Must(m.tryPart(number, content, ""))(m.t)
}

func (m pending) completing(parts ...types.CompletedPart) *s3.CompleteMultipartUploadInput {
	return &s3.CompleteMultipartUploadInput{Bucket: m.bucket, Key: m.object, UploadId: m.id, MultipartUpload: &types.CompletedMultipartUpload{Parts: parts}}
}

func (m pending) complete(parts ...types.CompletedPart) (*s3.CompleteMultipartUploadOutput, error) {
	return m.CompleteMultipartUpload(m.ctx, m.completing(parts...))
}

func (m pending) abort() (*s3.AbortMultipartUploadOutput, error) {
	return m.AbortMultipartUpload(m.ctx, &s3.AbortMultipartUploadInput{Bucket: m.bucket, Key: m.object, UploadId: m.id})
}

// sent lists the upload's parts, two to a page.
func (m pending) sent() (parts []types.Part) {
	m.t.Helper()
	pages := s3.NewListPartsPaginator(m.Client, &s3.ListPartsInput{Bucket: m.bucket, Key: m.object, UploadId: m.id, MaxParts: new(int32(2))})
	for pages.HasMorePages() {
		parts = append(parts, harness.Must(pages.NextPage(m.ctx))(m.t).Parts...)
	}
	return parts
}

func (u user) used() int64 {
	u.t.Helper()
	return harness.Must(u.As(owner).DescribeSpace(u.ctx, *u.bucket))(u.t).Used
}

func (u user) hasRange(key string, content []byte, first, last int) {
	u.t.Helper()
	got := harness.Must(u.read(s3.GetObjectInput{Key: &key, Range: new(fmt.Sprintf("bytes=%d-%d", first, last))}))(u.t)
	if got != string(content[first:last+1]) {
		u.t.Errorf("bytes %d to %d of %q are wrong", first, last, key)
	}
}

func testMultipart(t *testing.T, e endpoint) {
	u := e.newBucket(t)
	first := harness.Content("first", minPart+3)
	last := harness.Content("last", 70_000)
	whole := slices.Concat(first, last)
	m := u.begin(s3.CreateMultipartUploadInput{
		Key: new("dir/object"), Metadata: map[string]string{"kind": "parts"}, ChecksumAlgorithm: "CRC32", ChecksumType: "FULL_OBJECT",
	})
	replaced := m.part(9, []byte("an earlier attempt"))
	unused := m.part(4, []byte("never used"))
	parts := []types.CompletedPart{m.part(2, first), m.part(9, last)}
	same(t, "a part's ETag", *parts[1].ETag, md5Tag(string(last)))
	refused(m.UploadPart(m.ctx, &s3.UploadPartInput{
		Bucket: m.bucket, Key: m.object, UploadId: m.id, PartNumber: new(int32(9)), Body: strings.NewReader("spoiled"), ChecksumCRC32: new("AAAAAA=="),
	}))(t, "BadDigest")
	var listed []string
	for _, p := range m.sent() {
		listed = append(listed, fmt.Sprint(*p.PartNumber, ":", *p.Size))
	}
	same(t, "the parts", fmt.Sprint(listed), fmt.Sprintf("[2:%d 4:10 9:%d]", len(first), len(last)))
	same(t, "the use", u.used(), int64(len(whole)+10))
	u.lacks(*m.object)

	refused(m.complete(parts[0], replaced))(t, "InvalidPart")
	refused(m.complete(parts[1], parts[0]))(t, "InvalidPartOrder")
	refused(m.complete(parts[0], unused, parts[1]))(t, "EntityTooSmall")
	wrongSum := m.completing(parts...)
	wrongSum.ChecksumCRC32 = parts[0].ChecksumCRC32
	refused(m.CompleteMultipartUpload(m.ctx, wrongSum))(t, "BadDigest")
	sums := [2][md5.Size]byte{md5.Sum(first), md5.Sum(last)}
	for range 2 { // as a client does that lost the answer
		done := harness.Must(m.complete(parts...))(t)
		same(t, "the ETag", *done.ETag, fmt.Sprintf(`"%x-2"`, md5.Sum(slices.Concat(sums[0][:], sums[1][:]))))
	}
	refused(m.tryPart(2, last, ""))(t, "NoSuchUpload")
	refused(m.abort())(t, "NoSuchUpload")
	same(t, "the use", u.used(), int64(len(whole)))
	same(t, "the metadata", fmt.Sprint(u.head(*m.object).Metadata), "map[kind:parts]")

	// The SDK checks what it reads against the checksum, which was worked out from the parts'.
	same(t, "the whole", harness.Must(u.read(s3.GetObjectInput{Key: m.object, ChecksumMode: "ENABLED"}))(t) == string(whole), true)
	u.hasRange(*m.object, whole, len(first)-5, len(first)+5)
	u.hasRange(*m.object, whole, len(first), len(whole)-1)
	same(t, "the second part", harness.Must(u.read(s3.GetObjectInput{Key: m.object, PartNumber: new(int32(2))}))(t) == string(last), true)
	head := harness.Must(u.HeadObject(u.ctx, &s3.HeadObjectInput{Bucket: u.bucket, Key: m.object, PartNumber: new(int32(2)), ChecksumMode: "ENABLED"}))(t)
	same(t, "its head", fmt.Sprint(*head.PartsCount, *head.ContentLength, *head.ChecksumCRC32), fmt.Sprint(2, len(last), *parts[1].ChecksumCRC32))
	refused(u.read(s3.GetObjectInput{Key: m.object, PartNumber: new(int32(3))}))(t, "InvalidPart")
	described := harness.Must(u.GetObjectAttributes(u.ctx, &s3.GetObjectAttributesInput{
		Bucket: u.bucket, Key: m.object, ObjectAttributes: []types.ObjectAttributes{"ObjectParts", "Checksum"}, PartNumberMarker: new("1"),
	}))(t)
	same(t, "the checksum's type", described.Checksum.ChecksumType, "FULL_OBJECT")
	same(t, "the parts after the first", fmt.Sprint(len(described.ObjectParts.Parts), *described.ObjectParts.Parts[0].Size), fmt.Sprint(1, len(last)))

	small := harness.Content("small", 1000)
	harness.Must(u.minio().PutObject(u.ctx, *u.bucket, "minio", bytes.NewReader(slices.Concat(first, small)), -1, minio.PutObjectOptions{PartSize: minPart}))(t)
	u.hasRange("minio", slices.Concat(first, small), minPart-100, len(first)+999)
}

// testPartsAsFiles takes an object of parts through all that happens to files.
func testPartsAsFiles(t *testing.T, e endpoint) {
	u := e.newBucket(t)
	client := e.As(owner)
	u.Run("space", "set", *u.bucket, "--keep-deleted", "1d")
	first := harness.Content("first", minPart)
	u.put("source", "0123456789")
	m := u.begin(s3.CreateMultipartUploadInput{Key: new("object"), ChecksumAlgorithm: "SHA256"})
	one := harness.Must(m.tryPart(1, first, "SHA256"))(t)
	harness.Must(client.Rekey(u.ctx, *u.bucket))(t)
	copied := harness.Must(u.UploadPartCopy(u.ctx, &s3.UploadPartCopyInput{
		Bucket: u.bucket, Key: m.object, UploadId: m.id, PartNumber: new(int32(2)), CopySource: new(*u.bucket + "/source"), CopySourceRange: new("bytes=2-5"),
	}))(t).CopyPartResult
	done := harness.Must(m.complete(one, types.CompletedPart{PartNumber: new(int32(2)), ETag: copied.ETag}))(t)
	whole := append(slices.Clone(first), "2345"...)
	sums := [2][sha256.Size]byte{sha256.Sum256(first), sha256.Sum256([]byte("2345"))}
	composite := sha256.Sum256(slices.Concat(sums[0][:], sums[1][:]))
	same(t, "the checksum", *done.ChecksumSHA256, base64.StdEncoding.EncodeToString(composite[:])+"-2")
	md5OfPart := md5.Sum(first)
	mustNotBeStored(t, e, md5OfPart[:], sums[0][:], []byte(strings.Trim(*one.ETag, `"`)), []byte(*one.ChecksumSHA256), []byte((*done.ETag)[1:33]))

	harness.Must(client.Move(u.ctx, u.path("object"), u.path("moved")))(t)
	harness.Must(client.Rekey(u.ctx, *u.bucket))(t)
	harness.Must(client.Remove(u.ctx, u.path("moved"), gateway.RemoveOptions{}))(t)
	harness.Must(client.Restore(u.ctx, u.path("moved"), gateway.RestoreOptions{}))(t)
	u.share("moved", "user1@org2", gateway.Read)
	var got bytes.Buffer
	harness.Must(e.As("user1@org2").Get(u.ctx, u.path("moved"), &got))(t)
	same(t, "whether another member reads it", bytes.Equal(got.Bytes(), whole), true)
	checkReceipt(t, e, u.path("moved"), whole)

	harness.Must(client.Remove(u.ctx, u.path("moved"), gateway.RemoveOptions{}))(t)
	harness.Must(client.Purge(u.ctx, u.path("moved"), gateway.PurgeOptions{}))(t)
	same(t, "the use", u.used(), int64(len("0123456789")))
}

func mustNotBeStored(t *testing.T, e endpoint, secrets ...[]byte) {
	searched := 0
	harness.Check(t, filepath.WalkDir(filepath.Join(e.Dir(), "ledger"), func(path string, _ fs.DirEntry, _ error) error {
		data, _ := os.ReadFile(path) // It may be a folder, or gone.
		searched += bytes.Count(data, []byte("piecelist/"))
		for _, secret := range secrets {
			if slices.ContainsFunc(forms(secret), func(form []byte) bool { return bytes.Contains(data, form) }) {
				t.Errorf("%s holds %q", path, secret)
			}
		}
		return nil
	}))
	same(t, "whether the search met the records of parts", searched > 0, true)
}

func checkReceipt(t *testing.T, e endpoint, path string, content []byte) {
	saved := harness.Must(json.Marshal(harness.Must(e.As(owner).Receipt(t.Context(), path, 0))(t)))(t)
	receipt := harness.Must(gateway.ReadReceipt(bytes.NewReader(saved)))(t)
	verify := func(document []byte, r gateway.Receipt) gateway.Verification {
		return harness.Must(e.As("user1@org3").Verify(t.Context(), bytes.NewReader(document), r))(t)
	}
	if result := verify(content, receipt); !result.Valid {
		t.Errorf("the receipt does not verify: %q", result.Differences)
	}
	end := len(content) - 1
	for name, document := range map[string][]byte{
		"changed": append(slices.Clone(content[:end]), content[end]^1), "shorter": content[:end], "longer": append(slices.Clone(content), 0),
	} {
		same(t, "whether a document verifies that is "+name, verify(document, receipt).Valid, false)
	}
	list := harness.Must(base64.StdEncoding.DecodeString(receipt.Parts))(t)
	list[len(list)-1]++
	for _, parts := range []string{"", "junk", base64.StdEncoding.EncodeToString(list)} {
		receipt.Parts = parts
		same(t, "whether a receipt verifies with the parts "+parts, verify(content, receipt).Valid, false)
	}
}

func (u user) uploads(in s3.ListMultipartUploadsInput) (keys []string) {
	u.t.Helper()
	in.Bucket = u.bucket
	in.MaxUploads = new(int32(1))
	for pages := s3.NewListMultipartUploadsPaginator(u.Client, &in); pages.HasMorePages(); {
		page := harness.Must(pages.NextPage(u.ctx))(u.t)
		for _, upload := range page.Uploads {
			keys = append(keys, *upload.Key)
		}
		for _, group := range page.CommonPrefixes {
			keys = append(keys, *group.Prefix)
		}
	}
	return keys
}

func testOthersUploads(t *testing.T, e endpoint) {
	manager := e.newBucket(t)
	writer := manager.share("shared", "user1@org2", gateway.Write)
	rival := manager.share("", "user1@org3", gateway.Write)
	reader := manager.share("", "user2@org1", gateway.Read)
	refused(reader.CreateMultipartUpload(reader.ctx, &s3.CreateMultipartUploadInput{Bucket: reader.bucket, Key: new("a")}))(t, "AccessDenied")
	for _, key := range []string{"z", "a", "a"} {
		manager.begin(s3.CreateMultipartUploadInput{Key: &key}).part(1, []byte(key))
	}
	m := writer.begin(s3.CreateMultipartUploadInput{Key: new("shared/object")})
	part := m.part(1, []byte("the writer's"))
	same(t, "the manager's list", fmt.Sprint(manager.uploads(s3.ListMultipartUploadsInput{})), "[a a shared/object z]")
	same(t, "with a delimiter", fmt.Sprint(manager.uploads(s3.ListMultipartUploadsInput{Delimiter: new("/"), KeyMarker: new("a")})), "[shared/ z]")
	same(t, "the writer's list", fmt.Sprint(writer.uploads(s3.ListMultipartUploadsInput{})), "[shared/object]")
	same(t, "another writer's list", fmt.Sprint(rival.uploads(s3.ListMultipartUploadsInput{})), "[]")

	for _, other := range []user{rival, manager} {
		taken := pending{user: other, object: m.object, id: m.id}
		refused(taken.tryPart(1, []byte("other bytes"), ""))(t, "AccessDenied")
		refused(taken.complete(part))(t, "AccessDenied")
	}
	refused(pending{user: rival, object: m.object, id: m.id}.abort())(t, "AccessDenied")
	manager.put(*m.object, "meanwhile")
	conditional := m.completing(part)
	conditional.IfNoneMatch = aws.String("*")
	refused(m.CompleteMultipartUpload(m.ctx, conditional))(t, "PreconditionFailed")
	harness.Must(m.complete(part))(t)
	reader.has(*m.object, "the writer's")

	aborted := writer.begin(s3.CreateMultipartUploadInput{Key: m.object})
	harness.Must(pending{user: manager, object: m.object, id: aborted.id}.abort())(t)
	refused(aborted.tryPart(1, nil, ""))(t, "NoSuchUpload")
	harness.Must(manager.remove(*m.object, nil))(t)
	harness.Must(manager.DeleteBucket(manager.ctx, &s3.DeleteBucketInput{Bucket: manager.bucket}))(t) // with its three uploads
}

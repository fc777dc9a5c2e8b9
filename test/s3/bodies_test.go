//go:build unix

package s3

import (
	"bufio"
	"bytes"
	"io"
	"net"
	"net/http"
	"net/http/httputil"
	"strings"
	"testing"

	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"

	"github.com/decstore/decstore/test/harness"
)

// recorder keeps the request that a client makes, as it would be on the wire, and sends nothing.
type recorder struct{ wire *[]byte }

func (rec recorder) RoundTrip(r *http.Request) (response *http.Response, err error) {
	r.Header.Del("Expect")
	*rec.wire, err = httputil.DumpRequestOut(r, true)
	return &http.Response{StatusCode: http.StatusOK, Header: http.Header{}, Body: http.NoBody, Request: r}, err
}

// replay sends bytes to the gateway and then hangs up, if they are less than a whole request.
func (u user) replay(wire []byte, cutShort bool) answer {
	u.t.Helper()
	conn := harness.Must(net.Dial("tcp", strings.TrimPrefix(u.url, "http://")))(u.t).(*net.TCPConn)
	defer conn.Close()
	go func() {
		_, _ = conn.Write(wire) // The gateway may refuse before it has read it all.
		if cutShort {
			_ = conn.CloseWrite()
		}
	}()
	response, err := http.ReadResponse(bufio.NewReader(conn), nil)
	harness.Check(u.t, err)
	defer response.Body.Close()
	return answer{status: response.StatusCode, body: string(harness.Must(io.ReadAll(response.Body))(u.t))}
}

// spoil changes the byte that follows the last occurrence of a text.
func spoil(t *testing.T, wire []byte, after string) []byte {
	t.Helper()
	at := bytes.LastIndex(wire, []byte(after))
	if at < 0 {
		t.Fatalf("the request has no %q: %.900s", after, wire)
	}
	spoiled := bytes.Clone(wire)
	if at += len(after); spoiled[at] == '0' {
		spoiled[at] = '1'
	} else {
		spoiled[at] = '0'
	}
	return spoiled
}

// Each client's own request is spoiled in one place, and then sent whole to show that it was good.
func testBadBodies(t *testing.T, e endpoint) {
	u := e.newBucket(t)
	const middle = "the middle"
	content := strings.Repeat("a", 100_000) + middle + strings.Repeat("b", 100_000)
	var hashed, chunked, trailed []byte
	harness.Must(u.PutObject(u.ctx, &s3.PutObjectInput{Bucket: u.bucket, Key: new("hashed"), Body: strings.NewReader(content)},
		func(o *s3.Options) { o.HTTPClient = &http.Client{Transport: recorder{&hashed}} }))(t)
	recordMinio := func(key string, wire *[]byte, checksum minio.ChecksumType) {
		client := harness.Must(minio.New(strings.TrimPrefix(u.url, "http://"), &minio.Options{
			Creds: credentials.NewStaticV4(u.key.AccessKeyID, u.key.SecretAccessKey, ""), Region: region, Transport: recorder{wire}, TrailingHeaders: checksum.IsSet(),
		}))(t)
		harness.Must(client.PutObject(u.ctx, *u.bucket, key, strings.NewReader(content), int64(len(content)), minio.PutObjectOptions{Checksum: checksum}))(t)
	}
	recordMinio("chunked", &chunked, minio.ChecksumNone)
	recordMinio("trailed", &trailed, minio.ChecksumCRC32C)

	u.replay(spoil(t, hashed, " Signature="), false).is(t, 403, "SignatureDoesNotMatch")
	u.replay(spoil(t, hashed, middle), false).is(t, 400, "XAmzContentSHA256Mismatch")
	u.replay(spoil(t, chunked, middle), false).is(t, 403, "SignatureDoesNotMatch")
	u.replay(spoil(t, chunked, "chunk-signature="), false).is(t, 403, "SignatureDoesNotMatch")
	u.replay(spoil(t, trailed, "x-amz-trailer-signature:"), false).is(t, 403, "SignatureDoesNotMatch")
	u.replay(spoil(t, trailed, "x-amz-checksum-crc32c:"), false).is(t, 403, "SignatureDoesNotMatch")
	for _, wire := range [][]byte{hashed, chunked, trailed} {
		u.replay(wire[:len(wire)-1], true).is(t, 400, "IncompleteBody")
	}
	refused(u.PutObject(u.ctx, &s3.PutObjectInput{
		Bucket: u.bucket, Key: new("md5"), Body: strings.NewReader(content), ContentMD5: new("1B2M2Y8AsgTpgAmY7PhCfg=="),
	}))(t, "BadDigest")
	same(t, "what was stored", strings.Join(u.list(), " "), "")

	for key, wire := range map[string][]byte{"hashed": hashed, "chunked": chunked, "trailed": trailed} {
		u.replay(wire, false).is(t, 200, "")
		u.has(key, content)
	}
}

package payload

import (
	"bytes"
	"crypto/md5"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/decstore/decstore/gateway/s3/internal/s3err"
)

// digits is the text for which CRCs publish their check values.
const digits = "123456789"

// read takes headers as name, value.
func read(body string, headers ...string) (*Body, string, error) {
	h := http.Header{}
	for i := 0; i < len(headers); i += 2 {
		h.Set(headers[i], headers[i+1])
	}
	b, err := Open(Source{Header: h, Body: iotest.HalfReader(strings.NewReader(body)), Length: int64(len(body))})
	if err != nil {
		return nil, "", err
	}
	content, err := io.ReadAll(b)
	return b, string(content), err
}

func TestChecksums(t *testing.T) {
	for a, sum := range map[Algorithm]string{CRC32: "\xcb\xf4\x39\x26", CRC32C: "\xe3\x06\x92\x83", CRC64NVME: "\xae\x8b\x14\x86\x0a\x79\x98\x88"} {
		want := Checksum{Algorithm: a, Value: encoded([]byte(sum))}
		if b, _, err := read(digits, a.Header(), want.Value); err != nil || b.Checksum() != want {
			t.Errorf("%s: %v", a, err)
		}
		if _, _, err := read("other", a.Header(), want.Value); !errors.Is(err, s3err.BadDigest) {
			t.Errorf("a wrong %s: %v", a, err)
		}
	}
}

func TestTheETagIsTheMD5AroundTheSizeOfABlock(t *testing.T) {
	for _, size := range []int{0, sideBlock - 1, sideBlock, 3*sideBlock + 1} {
		content := bytes.Repeat([]byte(digits), size)[:size]
		b := Digest(bytes.NewReader(content), "")
		if _, err := io.Copy(io.Discard, b); err != nil || b.ETag() != fmt.Sprintf("%x", md5.Sum(content)) {
			t.Errorf("%d bytes have the ETag %s, %v", size, b.ETag(), err)
		}
	}
}

var trailed = []string{"x-amz-content-sha256", "STREAMING-UNSIGNED-PAYLOAD-TRAILER", "x-amz-trailer", "x-amz-checksum-crc32"}

const (
	framed  = "4\r\n1234\r\n5\r\n56789\r\n0\r\n"
	trailer = "x-amz-checksum-crc32:y/Q5Jg=="
)

var framings = map[string]error{
	framed + trailer + "\r\n\r\n":   nil,
	framed + trailer + "\n\r\n\r\n": nil,

	framed + "\r\n": s3err.MalformedTrailerError,
	framed + "x-amz-checksum-sha1:y/Q5Jg==\r\n":   s3err.MalformedTrailerError,
	framed + trailer + "\r\n\r\n1\r\nx\r\n":       s3err.MalformedTrailerError,
	framed + trailer + strings.Repeat("\r\n", 20): s3err.MalformedTrailerError,
	framed + "x-amz-checksum-crc32:AAAAAA==\r\n":  s3err.BadDigest,
	"4\r\n1234\r\n": s3err.IncompleteBody,
	"4\r\n12":       s3err.IncompleteBody,
	"3\r\n1234\r\n": s3err.IncompleteBody,
	"-1\r\n":        s3err.IncompleteBody,
	strings.Repeat("0", maxLine) + framed + trailer + "\n": s3err.IncompleteBody,
}

func TestFraming(t *testing.T) {
	for body, want := range framings {
		_, content, err := read(body, trailed...)
		if !errors.Is(err, want) || (err == nil && content != digits) {
			t.Errorf("%.80q gives %q, %v", body, content, err)
		}
	}
	for size, want := range map[string]error{"8": s3err.IncompleteBody, "9": nil, "10": s3err.IncompleteBody, "x": s3err.InvalidArgument} {
		if _, _, err := read(framed+trailer+"\r\n\r\n", append([]string{"x-amz-decoded-content-length", size}, trailed...)...); !errors.Is(err, want) {
			t.Errorf("a stated length of %s gives %v", size, err)
		}
	}
}

func TestFormsThatAreRefused(t *testing.T) {
	for _, c := range []struct {
		want    error
		headers []string
	}{
		{s3err.NotImplemented, []string{"x-amz-content-sha256", "STREAMING-AWS4-ECDSA-P256-SHA256-PAYLOAD"}},
		{s3err.NotImplemented, []string{trailed[0], trailed[1], "x-amz-trailer", "x-amz-checksum-other"}},
		{s3err.InvalidRequest, []string{"x-amz-content-sha256", "STREAMING-AWS4-HMAC-SHA256-PAYLOAD"}},
		{s3err.InvalidRequest, []string{"content-encoding", "aws-chunked", "x-amz-decoded-content-length", "9"}},
		{s3err.InvalidRequest, []string{"x-amz-checksum-crc32", "y/Q5Jg==", "x-amz-checksum-sha1", "x"}},
		{s3err.InvalidArgument, []string{"x-amz-content-sha256", "abc"}},
		{s3err.InvalidDigest, []string{"content-md5", ""}},
	} {
		if _, _, err := read(digits, c.headers...); !errors.Is(err, c.want) {
			t.Errorf("%q gives %v", c.headers, err)
		}
	}
}

func FuzzChunks(f *testing.F) {
	for body := range framings {
		f.Add(body)
	}
	f.Fuzz(func(t *testing.T, body string) {
		_, content, err := read(body, trailed...)
		if _, hasCode := errors.AsType[s3err.Code](err); hasCode {
			return
		}
		sum := CRC32.New()
		sum.Write([]byte(content))
		if err != nil || !strings.Contains(body, encoded(sum.Sum(nil))) {
			t.Errorf("%q is accepted without its checksum, or refused with no code: %v", content, err)
		}
	})
}

// Package payload reads the content of an S3 request. It takes off the aws-chunked framing,
// and checks every signature, hash, checksum and length that the request states.
package payload

import (
	"bytes"
	"cmp"
	"crypto/md5"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"hash"
	"io"
	"net/http"
	"strconv"
	"strings"

	"github.com/decstore/decstore/gateway/s3/internal/s3err"
	"github.com/decstore/decstore/gateway/s3/internal/signature"
)

// Source is a request's body, with what the request says of it.
type Source struct {
	Header http.Header
	Body   io.Reader
	// Length is that of Body, or -1.
	Length int64
	// Chain is nil unless the request has a signature that chunks can follow.
	Chain *signature.Chain
	// Compute is a checksum to compute even if the request states none.
	Compute Algorithm
}

// Body is the content of a request. It gives io.EOF only once all of it has been verified,
// so a reader that stores nothing before io.EOF stores nothing wrong.
type Body struct {
	source io.Reader
	chunks *chunks // nil if there is no framing
	size   int64
	read   int64
	err    error
	atEnd  func()

	md5       sideHash
	statedMD5 []byte
	etag      string

	sha256       hash.Hash // nil if the signature does not cover the body as a whole
	statedSHA256 []byte

	summer   hash.Hash // nil if there is no checksum
	checksum Checksum
	// stated says that checksum must have its Value, and is not just to be given one.
	stated bool
}

// Digest returns a Body that only computes the ETag of some content, and a checksum if
// the algorithm is not empty.
func Digest(content io.Reader, a Algorithm) *Body {
	b := &Body{source: content, size: -1, md5: sideHash{hash: md5.New()}}
	b.compute(a)
	return b
}

// Open checks the headers that describe a body, and reads none of it.
func Open(s Source) (*Body, error) {
	b := Digest(s.Body, "")
	b.size = s.Length
	if err := b.expectMD5(s.Header); err != nil {
		return nil, err
	}
	if err := b.expectFraming(s); err != nil {
		return nil, err
	}
	return b, b.expectChecksum(s)
}

func (b *Body) compute(a Algorithm) {
	if a != "" {
		b.checksum.Algorithm = a
		b.summer = a.New()
	}
}

func (b *Body) expectMD5(h http.Header) (err error) {
	values := h.Values("Content-Md5")
	if values == nil {
		return nil
	}
	b.statedMD5, err = base64.StdEncoding.DecodeString(strings.Join(values, ","))
	if err != nil || len(b.statedMD5) != md5.Size {
		return s3err.InvalidDigest.New("Content-MD5 must be 16 bytes in base64")
	}
	return nil
}

func (b *Body) expectFraming(s Source) (err error) {
	form := s.Header.Get("X-Amz-Content-Sha256")
	switch form {
	case "STREAMING-UNSIGNED-PAYLOAD-TRAILER":
		return b.expectChunks(s, nil)
	case "STREAMING-AWS4-HMAC-SHA256-PAYLOAD", "STREAMING-AWS4-HMAC-SHA256-PAYLOAD-TRAILER":
		if s.Chain == nil {
			return s3err.InvalidRequest.New("signed chunks need Signature Version 4")
		}
		return b.expectChunks(s, s.Chain)
	case "", signature.UnsignedPayload:
		return refuseFraming(s.Header)
	}
	if strings.HasPrefix(form, "STREAMING-") {
		return s3err.NotImplemented.New("the body's form %.80s is not implemented", form)
	}
	b.sha256 = sha256.New()
	b.statedSHA256, err = hex.DecodeString(form)
	if err != nil || len(b.statedSHA256) != sha256.Size {
		return s3err.InvalidArgument.New("x-amz-content-sha256 must be a SHA-256 in hexadecimal, UNSIGNED-PAYLOAD or a STREAMING- form")
	}
	return refuseFraming(s.Header)
}

// refuseFraming keeps framing that was not announced from being stored as content.
func refuseFraming(h http.Header) error {
	saysChunked := strings.Contains(strings.Join(h.Values("Content-Encoding"), ","), "aws-chunked")
	if h.Get("X-Amz-Trailer") != "" || (saysChunked && h.Get("X-Amz-Decoded-Content-Length") != "") {
		return s3err.InvalidRequest.New("a body in chunks needs a STREAMING- form in x-amz-content-sha256")
	}
	return nil
}

func (b *Body) expectChunks(s Source, chain *signature.Chain) error {
	b.size = -1
	if text := s.Header.Get("X-Amz-Decoded-Content-Length"); text != "" {
		size, err := strconv.ParseUint(text, 10, 63)
		if err != nil {
			return s3err.InvalidArgument.New("x-amz-decoded-content-length must be a number")
		}
		b.size = int64(size)
	}
	trailer := strings.ToLower(strings.Join(s.Header.Values("X-Amz-Trailer"), ","))
	if trailer != "" && !strings.HasSuffix(s.Header.Get("X-Amz-Content-Sha256"), "-TRAILER") {
		return s3err.InvalidRequest.New("x-amz-trailer needs a -TRAILER form in x-amz-content-sha256")
	}
	b.chunks = newChunks(s.Body, chain, trailer)
	b.source = b.chunks
	return nil
}

func (b *Body) expectChecksum(s Source) (err error) {
	b.checksum, err = StatedChecksum(s.Header)
	if err != nil {
		return err
	}
	if b.chunks != nil && b.chunks.trailerName != "" {
		name, isChecksum := strings.CutPrefix(b.chunks.trailerName, checksumPrefix)
		switch {
		case !isChecksum || name == "":
			return s3err.NotImplemented.New("only a checksum can be a trailer")
		case b.checksum.Algorithm != "":
			return errTwoChecksums
		}
		if b.checksum.Algorithm, err = ParseAlgorithm(name); err != nil {
			return err
		}
	}
	b.stated = b.checksum.Algorithm != ""
	announced, err := ParseAlgorithm(s.Header.Get("X-Amz-Sdk-Checksum-Algorithm"))
	if err != nil {
		return err
	}
	chosen := cmp.Or(b.checksum.Algorithm, s.Compute, announced)
	if other := cmp.Or(s.Compute, chosen); other != chosen {
		return s3err.InvalidRequest.New("the checksum must be %s, and not %s", other, chosen)
	}
	b.compute(chosen)
	return nil
}

// Size returns the length of the content, or -1 if the request does not state it.
func (b *Body) Size() int64 { return b.size }

// AtEnd has do called once the content is verified, before Read returns io.EOF.
func (b *Body) AtEnd(do func()) { b.atEnd = do }

// ETag returns the content's MD5 in hexadecimal, once it is verified.
func (b *Body) ETag() string { return b.etag }

// Checksum returns the content's checksum, if it has one, once it is verified.
func (b *Body) Checksum() Checksum { return b.checksum }

// Err returns why reading failed, if it did.
func (b *Body) Err() error {
	if b.err == io.EOF { //nolint:errorlint // a wrapped EOF is a failure, not the end
		return nil
	}
	return b.err
}

func (b *Body) Read(p []byte) (int, error) {
	if b.err != nil {
		return 0, b.err
	}
	n, err := b.source.Read(p)
	b.read += int64(n)
	b.md5.write(p[:n])
	for _, h := range []hash.Hash{b.sha256, b.summer} {
		if h != nil {
			h.Write(p[:n])
		}
	}
	switch {
	case b.size >= 0 && b.read > b.size:
		err = s3err.IncompleteBody.New("the content is longer than the %d bytes stated", b.size)
	case err == io.EOF: //nolint:errorlint // as above
		err = cmp.Or(b.finish(), io.EOF)
	case errors.Is(err, io.ErrUnexpectedEOF):
		err = errCutShort
	}
	b.err = err
	return n, err
}

var errCutShort = s3err.IncompleteBody.New("the body was cut short")

func (b *Body) finish() error {
	sum := b.md5.sum()
	switch {
	case b.read < b.size:
		return s3err.IncompleteBody.New("the content has %d bytes, and not the %d stated", b.read, b.size)
	case b.sha256 != nil && !bytes.Equal(b.sha256.Sum(nil), b.statedSHA256):
		return s3err.XAmzContentSHA256Mismatch.New("the body does not have the SHA-256 that was signed")
	case b.statedMD5 != nil && !bytes.Equal(sum, b.statedMD5):
		return s3err.BadDigest.New("the content does not have the MD5 in Content-MD5")
	}
	if err := b.finishChecksum(); err != nil {
		return err
	}
	b.etag = hex.EncodeToString(sum)
	if b.atEnd != nil {
		b.atEnd()
	}
	return nil
}

func (b *Body) finishChecksum() error {
	if b.summer == nil {
		return nil
	}
	if b.chunks != nil && b.chunks.trailerName != "" {
		b.checksum.Value = b.chunks.trailerValue
	}
	computed := encoded(b.summer.Sum(nil))
	if b.stated && b.checksum.Value != computed {
		return s3err.BadDigest.New("the content does not have the %s that was sent", b.checksum.Algorithm)
	}
	b.checksum.Value = computed
	return nil
}

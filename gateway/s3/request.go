package s3

import (
	"cmp"
	"context"
	"crypto/rand"
	"io"
	"net/http"
	"net/url"
	"strings"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/gateway/internal/engines"
	"github.com/decstore/decstore/gateway/internal/front"
	"github.com/decstore/decstore/gateway/s3/internal/form"
	"github.com/decstore/decstore/gateway/s3/internal/objectkey"
	"github.com/decstore/decstore/gateway/s3/internal/payload"
	"github.com/decstore/decstore/gateway/s3/internal/s3err"
	"github.com/decstore/decstore/gateway/s3/internal/signature"
	"github.com/decstore/decstore/gateway/s3/internal/xmlbody"
)

// request is one call of an operation.
type request struct {
	server    *server
	operation operation
	ctx       context.Context
	http      *http.Request
	w         *response

	// header includes what a presigned URL carries in its query, and query does not.
	header      http.Header
	query       url.Values
	signedQuery url.Values

	bucketName   string
	hostedBucket string // bucketName, if that came from the Host header
	key          string
	form         *form.Form // of a PostObject

	caller  *front.Caller
	client  *gateway.Client
	engines engines.Set
	chain   *signature.Chain
	bucket  bucket
	body    *payload.Body // once content has been called
}

// newRequest returns a request that can be answered even with an error.
func (s *server) newRequest(w http.ResponseWriter, h *http.Request) (*request, error) {
	r := &request{server: s, ctx: h.Context(), http: h, w: &response{ResponseWriter: w, status: http.StatusOK}, header: h.Header.Clone(), query: url.Values{}}
	w.Header().Set("X-Amz-Request-Id", rand.Text())
	// The console may be another port of this host, which a browser takes for the same site.
	// The sandbox gives a stored page an origin of its own, and runs no script in it.
	w.Header().Set("Content-Security-Policy", "sandbox")
	w.Header().Set("X-Content-Type-Options", "nosniff")

	r.hostedBucket = s.hostedBucket(h.Host)
	r.bucketName = r.hostedBucket
	r.key = strings.TrimPrefix(h.URL.Path, "/")
	if r.hostedBucket == "" {
		r.bucketName, r.key, _ = strings.Cut(r.key, "/")
	}
	return r, r.readQuery()
}

func (s *server) hostedBucket(hostAndPort string) string {
	host := strings.ToLower((&url.URL{Host: hostAndPort}).Hostname())
	name, isBelow := strings.CutSuffix(host, "."+s.domain)
	if s.domain == "" || !isBelow {
		return ""
	}
	return name
}

func (r *request) readQuery() (err error) {
	// A semicolon is no separator, though net/url refuses it for having been one.
	r.signedQuery, err = url.ParseQuery(strings.ReplaceAll(r.http.URL.RawQuery, ";", "%3B"))
	if err != nil {
		return s3err.InvalidURI.New("the query does not parse: %.100v", err)
	}
	for name, values := range r.signedQuery {
		switch {
		case len(values) > 1:
			return s3err.InvalidArgument.New("the query has %.60q more than once", name)
		case signature.IsParameter(name), name == "x-id": // SDKs name the operation with x-id.
		case !signature.IsHeader(name):
			r.query[name] = values
		case r.header.Values(name) == nil:
			r.header.Set(name, values[0])
		case r.header.Get(name) != values[0]:
			return s3err.InvalidArgument.New("the query and the header differ on %.60s", name)
		}
	}
	return nil
}

// path returns the path of the file that the key names.
func (r *request) path() (string, error) {
	if isFolderKey(r.key) {
		return "", s3err.InvalidArgument.New("a key that ends in a slash is a folder, which this operation does not take")
	}
	return objectkey.Path(r.bucket.Name, r.key)
}

func isFolderKey(key string) bool { return strings.HasSuffix(key, "/") }

// continueIfEmpty does for an empty body what net/http does on the first read of another.
// boto waits for it.
func (r *request) continueIfEmpty() {
	if r.http.ContentLength == 0 && r.http.ProtoAtLeast(1, 1) && strings.EqualFold(r.header.Get("Expect"), "100-continue") {
		r.w.ResponseWriter.WriteHeader(http.StatusContinue)
	}
}

// content returns the request's body, which ends only if it verifies and the key is still
// valid. It computes the given checksum, unless that is empty.
func (r *request) content(compute payload.Algorithm) (*payload.Body, error) {
	source := payload.Source{Header: r.header, Body: r.http.Body, Length: r.http.ContentLength, Chain: r.chain, Compute: compute}
	if r.form != nil {
		source.Body = r.form.File
		source.Length = -1
	}
	if r.operation.objectChecksum {
		source.Header = r.header.Clone()
		for _, a := range payload.Algorithms() {
			source.Header.Del(a.Header())
		}
	}
	source.Body = r.caller.Upload(source.Body)
	var err error
	r.body, err = payload.Open(source)
	return r.body, err
}

// readBody returns a verified body of up to limit bytes.
func (r *request) readBody(limit int64) ([]byte, error) {
	body, err := r.content("")
	if err != nil {
		return nil, err
	}
	tooLong := s3err.MaxMessageLengthExceeded.New("the body of %s can have %d bytes at most", r.operation.name, limit)
	if body.Size() > limit {
		return nil, tooLong
	}
	expected := body.Size()
	if expected < 0 {
		expected = limit
	}
	if err := r.awaitRoom(expected); err != nil {
		return nil, err
	}
	document, err := io.ReadAll(io.LimitReader(body, limit+1))
	if int64(len(document)) > limit {
		return nil, tooLong
	}
	return document, err
}

// readXML decodes a verified body of up to limit bytes. See xmlbody.Decode.
func (r *request) readXML(limit int64, into any) error {
	document, err := r.readBody(limit)
	if err != nil {
		return err
	}
	return xmlbody.Decode(document, into)
}

// flag reads a header that is true or false, and false if it is absent.
func (r *request) flag(name string) (bool, error) {
	switch strings.ToLower(cmp.Or(r.header.Get(name), "false")) {
	case "true":
		return true, nil
	case "false":
		return false, nil
	}
	return false, s3err.InvalidArgument.New("%s must be true or false", name)
}

//go:build unix

package s3

import (
	"bytes"
	"mime/multipart"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
	"github.com/minio/minio-go/v7"

	"github.com/decstore/decstore/test/harness"
)

const linkLife = time.Hour

func testPresigned(t *testing.T, e endpoint) {
	u := e.newBucket(t)
	const page = "<script>fetch('/v1/me')</script>"
	put := harness.Must(u.minio().PresignedPutObject(u.ctx, *u.bucket, "a page", linkLife))(t).String()
	u.fetch(http.MethodPut, put, page, "Content-Type", "text/html").is(t, 200, "")
	u.fetch(http.MethodPut, put, "x", "X-Amz-Copy-Source", u.path("other")).is(t, 403, "does not cover")
	u.fetch(http.MethodPut, put+"&tagging", "x").is(t, 403, "SignatureDoesNotMatch")
	u.fetch(http.MethodDelete, put, "").is(t, 403, "SignatureDoesNotMatch")

	link := u.presignGet("a page")
	got := u.fetch(http.MethodGet, link, "").is(t, 200, page)
	same(t, "the page's policy", got.header.Get("Content-Security-Policy"), "sandbox")
	if e.url == e.GatewayURL() {
		t.Error("S3 has the console's origin")
	}
	u.fetch(http.MethodGet, strings.Replace(link, "a%20page", "other", 1), "").is(t, 403, "SignatureDoesNotMatch")
	u.fetch(http.MethodGet, strings.Replace(link, "X-Amz-Expires=900", "X-Amz-Expires=9000", 1), "").is(t, 403, "SignatureDoesNotMatch")
}

// post submits a form, with some fields changed.
func (u user) post(url string, fields map[string]string, content string, changes ...string) answer {
	u.t.Helper()
	var body bytes.Buffer
	form := multipart.NewWriter(&body)
	for name, value := range fields {
		if len(changes) == 0 || changes[0] != name {
			harness.Check(u.t, form.WriteField(name, value))
		}
	}
	if len(changes) > 0 {
		harness.Check(u.t, form.WriteField(changes[0], changes[1]))
	}
	harness.Must(harness.Must(form.CreateFormFile("file", "scan.pdf"))(u.t).Write([]byte(content)))(u.t)
	harness.Check(u.t, form.Close())
	return u.fetch(http.MethodPost, url, body.String(), "Content-Type", form.FormDataContentType())
}

func testForms(t *testing.T, e endpoint) {
	u := e.newBucket(t)
	policy := minio.NewPostPolicy()
	for _, err := range []error{
		policy.SetBucket(*u.bucket), policy.SetKeyStartsWith("inbox/"), policy.SetExpires(time.Now().Add(linkLife)),
		policy.SetContentLengthRange(2, 10), policy.SetUserMetadata("from", "form"),
	} {
		harness.Check(t, err)
	}
	address, fields, err := u.minio().PresignedPostPolicy(u.ctx, policy)
	harness.Check(t, err)
	url := address.String()
	fields["key"] = "inbox/${filename}"
	u.post(url, fields, "much too long").is(t, 400, "EntityTooLarge")
	u.post(url, fields, "x").is(t, 400, "EntityTooSmall")
	u.post(url, fields, "content", "key", "elsewhere").is(t, 403, "AccessDenied")
	u.post(url, fields, "content", "x-amz-meta-more", "x").is(t, 403, "AccessDenied")
	u.post(url, fields, "content", "x-amz-signature", strings.Repeat("0", 64)).is(t, 403, "SignatureDoesNotMatch")
	same(t, "the number of keys", len(u.list()), 0)
	u.post(url, fields, "content").is(t, 204, "")
	u.has("inbox/scan.pdf", "content")
	same(t, "the metadata", u.head("inbox/scan.pdf").Metadata["from"], "form")

	signed := harness.Must(s3.NewPresignClient(u.Client).PresignPostObject(u.ctx, &s3.PutObjectInput{Bucket: u.bucket, Key: new("by aws")}))(t)
	u.post(signed.URL, signed.Values, "content").is(t, 204, "")
	u.has("by aws", "content")
}

func testCORS(t *testing.T, e endpoint) {
	u := e.newBucket(t)
	u.put("key", "content")
	link := u.presignGet("key")
	ask := func(origin, method string) answer {
		return u.fetch(http.MethodOptions, link, "", "Origin", origin, "Access-Control-Request-Method", method, "Access-Control-Request-Headers", "Range")
	}
	const origin = "https://app.example.com"
	ask(origin, "GET").is(t, 403, "AccessForbidden")
	rule := types.CORSRule{AllowedOrigins: []string{"https://*.example.com"}, AllowedMethods: []string{"GET"}, AllowedHeaders: []string{"*"}}
	harness.Must(u.PutBucketCors(u.ctx, &s3.PutBucketCorsInput{Bucket: u.bucket, CORSConfiguration: &types.CORSConfiguration{CORSRules: []types.CORSRule{rule}}}))(t)
	same(t, "the rules", len(harness.Must(u.GetBucketCors(u.ctx, &s3.GetBucketCorsInput{Bucket: u.bucket}))(t).CORSRules), 1)

	same(t, "the allowed headers", ask(origin, "GET").is(t, 200, "").header.Get("Access-Control-Allow-Headers"), "range")
	ask(origin, "PUT").is(t, 403, "AccessForbidden")
	ask("https://example.com.invalid", "GET").is(t, 403, "AccessForbidden")
	same(t, "the allowed origin", u.fetch(http.MethodGet, link, "", "Origin", origin).header.Get("Access-Control-Allow-Origin"), origin)
	u.fetch(http.MethodGet, u.url+u.path("key"), "", "Origin", origin).is(t, 403, "AccessDenied")
	harness.Must(u.DeleteBucketCors(u.ctx, &s3.DeleteBucketCorsInput{Bucket: u.bucket}))(t)
	ask(origin, "GET").is(t, 403, "AccessForbidden")
}

package signature

import (
	"bufio"
	"errors"
	"net/http"
	"net/http/httputil"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/minio/minio-go/v7/pkg/signer"

	"github.com/decstore/decstore/gateway/s3/internal/s3err"
)

const (
	accessKey = "KEY"
	secret    = "the secret"
)

// signers are another implementation's, so that both ends cannot be wrong alike.
var signers = map[string]func(http.Request) *http.Request{
	"header": func(r http.Request) *http.Request { return signer.SignV4(r, accessKey, secret, "", "any-region") },
	"URL": func(r http.Request) *http.Request {
		return signer.PreSignV4(r, accessKey, secret, "", "any-region", 600)
	},
	"old URL": func(r http.Request) *http.Request { return signer.PreSignV2(r, accessKey, secret, 600, false) },
}

// wire returns a signed request as a server receives it.
func wire(t testing.TB, sign func(http.Request) *http.Request) string {
	r, err := http.NewRequest(http.MethodPut, "http://localhost/bucket/a%20b%2B%C3%BC?partNumber=1&uploadId=u", nil)
	if err != nil {
		t.Fatal(err)
	}
	r.Header.Set("X-Amz-Meta-Note", "one")
	r.Header.Set("X-Amz-Content-Sha256", UnsignedPayload)
	text, err := httputil.DumpRequestOut(sign(*r), false)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func verify(text, secret string, now time.Time) error {
	r, err := http.ReadRequest(bufio.NewReader(strings.NewReader(text)))
	if err != nil {
		return s3err.BadRequest
	}
	query, _ := url.ParseQuery(r.URL.RawQuery)
	claim, err := Read(Request{Request: r, Query: query}, now)
	if err != nil {
		return err
	}
	_, err = claim.Verify(secret)
	return err
}

func TestASignatureCoversItsRequest(t *testing.T) {
	for name, sign := range signers {
		text := wire(t, sign)
		if err := verify(text, secret, time.Now()); err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		if err := verify(text, "another", time.Now()); !errors.Is(err, s3err.SignatureDoesNotMatch) {
			t.Errorf("%s with another secret: %v", name, err)
		}
		for _, change := range [][2]string{
			{"PUT", "DELETE"}, {"/bucket", "/other"}, {"a%20b", "a%20c"}, {"partNumber=1", "partNumber=2"}, {"?", "?prefix=a&"},
			{"Note: one", "Note: two"}, {"Host:", "X-Amz-Acl: private\r\nHost:"}, {"?", "?x-amz-acl=private&"},
		} {
			if verify(strings.Replace(text, change[0], change[1], 1), secret, time.Now()) == nil {
				t.Errorf("%s verifies with %q for %q", name, change[1], change[0])
			}
		}
	}
}

func TestTimes(t *testing.T) {
	for _, c := range []struct {
		signer string
		later  time.Duration
		want   error
	}{
		{"header", 14 * time.Minute, nil},
		{"header", 17 * time.Minute, s3err.RequestTimeTooSkewed},
		{"header", -17 * time.Minute, s3err.RequestTimeTooSkewed},
		{"URL", 8 * time.Minute, nil},
		{"URL", 11 * time.Minute, s3err.AccessDenied},
		{"URL", -17 * time.Minute, s3err.AccessDenied},
		{"old URL", 11 * time.Minute, s3err.AccessDenied},
		{"old URL", -8 * 24 * time.Hour, s3err.AccessDenied},
	} {
		if err := verify(wire(t, signers[c.signer]), secret, time.Now().Add(c.later)); !errors.Is(err, c.want) {
			t.Errorf("%s, %s later: %v", c.signer, c.later, err)
		}
	}
}

func FuzzRead(f *testing.F) {
	for _, sign := range signers {
		f.Add(wire(f, sign))
	}
	f.Fuzz(func(t *testing.T, text string) {
		if _, hasCode := errors.AsType[s3err.Code](verify(text, "a secret that signed nothing", time.Now())); !hasCode {
			t.Error("the request is not refused with a code")
		}
	})
}

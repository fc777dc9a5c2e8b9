package cors

import (
	"net/http"
	"testing"

	"github.com/decstore/decstore/gateway/s3/internal/xmlbody"
)

const document = `<CORSConfiguration>
	<CORSRule><AllowedOrigin>https://*.example.com</AllowedOrigin><AllowedMethod>PUT</AllowedMethod><AllowedHeader>X-Amz-*</AllowedHeader></CORSRule>
	<CORSRule><AllowedOrigin>*</AllowedOrigin><AllowedMethod>GET</AllowedMethod><MaxAgeSeconds>60</MaxAgeSeconds></CORSRule>
</CORSConfiguration>`

func TestAllow(t *testing.T) {
	var rules Configuration
	if err := xmlbody.Decode([]byte(document), &rules); err != nil || rules.Check() != nil {
		t.Fatal(err, rules.Check())
	}
	for _, c := range []struct{ origin, method, headers, want string }{
		{"https://a.example.com", "PUT", "x-amz-date, X-AMZ-ACL", "https://a.example.com"},
		{"https://a.example.com", "PUT", "x-amz-date, range", ""},
		{"https://example.com", "PUT", "", ""},
		{"http://a.example.com", "PUT", "", ""},
		{"https://a.example.com", "DELETE", "", ""},
		{"https://a.example.org", "GET", "", "*"},
	} {
		answer := http.Header{}
		allowed := rules.Allow(answer, c.origin, c.method, c.headers)
		if allowed != (c.want != "") || answer.Get("Access-Control-Allow-Origin") != c.want {
			t.Errorf("%+v gives %v", c, answer)
		}
	}
}

func FuzzRules(f *testing.F) {
	f.Add(document, "https://a.example.com", "PUT", "x-amz-date")
	f.Fuzz(func(t *testing.T, text, origin, method, headers string) {
		var rules Configuration
		if xmlbody.Decode([]byte(text), &rules) != nil || rules.Check() != nil {
			return
		}
		if rules.Allow(http.Header{}, origin, method, headers) && isUnknownMethod(method) {
			t.Errorf("%q is allowed", method)
		}
	})
}

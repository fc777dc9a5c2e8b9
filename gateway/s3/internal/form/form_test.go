package form

import (
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/decstore/decstore/gateway/s3/internal/s3err"
)

const contentType = "multipart/form-data; boundary=b"

var now = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)

// body has a file of four bytes.
func body(policy string) string {
	var text strings.Builder
	for _, field := range [][2]string{
		{`"Key"`, "in/${filename}"}, {`"Content-Type"`, "image/png"}, {`"x-ignore-me"`, "x"},
		{`"policy"`, base64.StdEncoding.EncodeToString([]byte(policy))}, {`"file"; filename="a.png"`, "four"},
	} {
		fmt.Fprintf(&text, "--b\r\nContent-Disposition: form-data; name=%s\r\n\r\n%s\r\n", field[0], field[1])
	}
	return text.String() + "--b--\r\n"
}

func submit(text string) (*Form, error) {
	f, err := Read(contentType, strings.NewReader(text))
	if err != nil {
		return nil, err
	}
	if err := f.Enforce("bucket", now); err != nil {
		return nil, err
	}
	_, err = io.Copy(io.Discard, f.File)
	return f, err
}

func policyWith(conditions string) string {
	return `{"expiration": "2030-01-01T00:00:01Z", "conditions": [["starts-with", "$content-type", "image/"], ` + conditions + `]}`
}

const enough = `{"bucket": "bucket"}, ["eq", "$key", "in/a.png"]`

var policies = map[string]error{
	policyWith(enough): nil,
	policyWith(enough + `, ["content-length-range", 4, "4"]`): nil,

	policyWith(enough + `, ["content-length-range", 0, 3]`):         s3err.EntityTooLarge,
	policyWith(enough + `, ["content-length-range", 5, 9]`):         s3err.EntityTooSmall,
	policyWith(enough + `, ["content-length-range", -1, 9]`):        s3err.InvalidPolicyDocument,
	policyWith(enough + `, ["ends-with", "$key", "png"]`):           s3err.InvalidPolicyDocument,
	policyWith(enough + `, {}`):                                     s3err.InvalidPolicyDocument,
	policyWith(enough + `, {"acl": "private"}`):                     s3err.AccessDenied,
	policyWith(`{"bucket": "other"}, ["eq", "$key", "in/a.png"]`):   s3err.AccessDenied,
	policyWith(`["eq", "$key", "in/a.png"]`):                        s3err.AccessDenied,
	policyWith(`{"bucket": "bucket"}`):                              s3err.AccessDenied,
	strings.Replace(policyWith(enough), ":01Z", ":00Z", 1):          s3err.AccessDenied,
	strings.Replace(policyWith(enough), "expiration", "expires", 1): s3err.InvalidPolicyDocument,
}

func TestPolicies(t *testing.T) {
	for policy, want := range policies {
		if _, err := submit(body(policy)); !errors.Is(err, want) {
			t.Errorf("%s gives %v, not %v", policy, err, want)
		}
	}
}

func TestForms(t *testing.T) {
	good := body(policyWith(enough))
	for _, c := range []struct {
		text string
		want error
	}{
		{strings.Replace(good, "image/png", "image/png,text/html", 1), s3err.AccessDenied},
		{strings.Replace(good, "x-ignore-me", "key", 1), s3err.InvalidArgument},
		{strings.Replace(good, `"file"`, `"other"`, 1), s3err.InvalidArgument},
		{strings.Replace(good, "image/png", strings.Repeat("x", MaxHead), 1), s3err.MaxMessageLengthExceeded},
		{strings.Replace(good, "four", strings.Repeat("x", 2*MaxHead), 1), nil},
		{strings.TrimSuffix(good, "\r\n--b--\r\n"), io.ErrUnexpectedEOF},
	} {
		if _, err := submit(c.text); !errors.Is(err, c.want) {
			t.Errorf("got %v, not %v", err, c.want)
		}
	}
}

func FuzzForm(f *testing.F) {
	f.Add(body(policyWith(enough)))
	f.Fuzz(func(t *testing.T, text string) {
		if form, err := submit(text); err == nil && (form.Fields["key"] == "" || form.Fields["policy"] == "") {
			t.Errorf("%q is accepted", form.Fields)
		}
	})
}

func FuzzPolicy(f *testing.F) {
	for policy := range policies {
		f.Add(policy)
	}
	f.Fuzz(func(t *testing.T, policy string) {
		_, err := submit(body(policy))
		if _, hasCode := errors.AsType[s3err.Code](err); err != nil && !hasCode {
			t.Errorf("%v has no code", err)
		}
	})
}

package s3

import (
	"encoding/xml"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/decstore/decstore/gateway/s3/internal/xmlbody"
)

func FuzzCompletion(f *testing.F) {
	const part = `<Part><PartNumber>1</PartNumber><ETag>"00"</ETag><ChecksumCRC32>AAAAAA==</ChecksumCRC32></Part>`
	for _, parts := range []string{"", part, part + part, part + strings.Replace(part, "1", "2", 1)} {
		f.Add("<CompleteMultipartUpload>" + parts + "</CompleteMultipartUpload>")
	}
	f.Fuzz(func(t *testing.T, document string) {
		var c completion
		if xmlbody.Decode([]byte(document), &c) != nil || c.check() != nil {
			return
		}
		numbers := make([]int, len(c.Part))
		for i, p := range c.Part {
			numbers[i] = p.PartNumber
		}
		if len(numbers) == 0 || !slices.Equal(numbers, slices.Compact(slices.Sorted(slices.Values(numbers)))) {
			t.Errorf("the parts %v are accepted", numbers)
		}
		if _, err := chooseParts(nil, c.Part); err == nil {
			t.Errorf("parts that were never sent give the ETag %q", c.etag())
		}
	})
}

func FuzzCopyRange(f *testing.F) {
	for _, text := range []string{"", "bytes=0-0", "bytes=2-9", "bytes=3-10", "bytes=5-4", "bytes=0-", "bytes=0-1,3-4"} {
		f.Add(text, uint32(10))
	}
	f.Fuzz(func(t *testing.T, text string, size uint32) {
		offset, length, err := copyRange(http.Header{"X-Amz-Copy-Source-Range": {text}}, int64(size))
		if err == nil && (offset < 0 || length < 0 || offset+length > int64(size)) {
			t.Errorf("%q of %d bytes is %d from %d on", text, size, length, offset)
		}
	})
}

// A listed key must reach the client as it is, or be refused by its XML parser.
func FuzzListedKey(f *testing.F) {
	for _, key := range []string{"a b+c/%2F", "<&>]]>", "line\r\n\t", "\x01", "e\u0301"} {
		f.Add(key)
	}
	f.Fuzz(func(t *testing.T, key string) {
		if !utf8.ValidString(key) {
			return
		}
		if decoded, err := url.QueryUnescape(selection{encoding: "url"}.text(key).XML); decoded != key {
			t.Errorf("%q is encoded as %q: %v", key, decoded, err)
		}
		document, _ := xml.Marshal(commonPrefix{selection{}.text(key)})
		var read struct{ Prefix string }
		if err := xml.Unmarshal(document, &read); err == nil && read.Prefix != key {
			t.Errorf("%q is read as %q", key, read.Prefix)
		}
		if after, err := parseToken(tokenAfter(key)); after != key {
			t.Errorf("the token after %q gives %q: %v", key, after, err)
		}
		if _, err := parseToken(key); err == nil && !strings.HasPrefix(key, tokenPrefix) {
			t.Errorf("%q passes for a token", key)
		}
	})
}

package s3

import (
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/decstore/decstore/gateway"
)

func FuzzCopySource(f *testing.F) {
	f.Add("/bucket/a%20b%3FversionId=x?versionId=null")
	f.Add("bucket/key?versionId=7." + strings.Repeat("a", 32))
	f.Fuzz(func(t *testing.T, header string) {
		name, err := parseSource(header)
		if err != nil {
			return
		}
		written := url.PathEscape(name.bucket + "/" + name.key)
		if name.versionID != "" {
			written += "?versionId=" + name.versionID
		}
		if again, err := parseSource(written); err != nil || again != name {
			t.Errorf("%+v reads back as %+v, %v", name, again, err)
		}
		if ref, ok := parseVersionID("", name.versionID); ok && numberedID(gateway.Info{Version: ref.Version, ETag: ref.ETag}) != name.versionID {
			t.Errorf("the id %s names %+v", name.versionID, ref)
		}
	})
}

func FuzzTags(f *testing.F) {
	f.Add("a=1&b=%26&c")
	f.Add("a=1&a=2")
	f.Fuzz(func(t *testing.T, header string) {
		tags, err := tagsInHeader(header)
		if err != nil {
			return
		}
		again, err := checkTags(taggingOf(tags).TagSet.Tag, maxObjectTags)
		if err != nil || !maps.Equal(tags, again) {
			t.Errorf("%q reads back as %q, %v", tags, again, err)
		}
	})
}

// Any program of any organisation can write attributes.
func FuzzStoredMetadata(f *testing.F) {
	f.Add("note", "text")
	f.Add("a\r\nSet-Cookie", "b\r\n")
	f.Add(ownPrefix+"content-security-policy", "none")
	f.Add(ownPrefix+"expires", "0")
	f.Fuzz(func(t *testing.T, name, value string) {
		h := http.Header{}
		setMetadata(h, &gateway.Attributes{ContentType: value, Metadata: map[string]string{name: value}})
		for header, values := range h {
			header = strings.ToLower(header)
			isExpected := strings.HasPrefix(header, "x-amz-m") || lists("content-type "+strings.Join(storedHeaders, " "), header)
			if !isExpected || !isHeader(header, values[0]) {
				t.Errorf("attributes set %q to %q", header, values)
			}
		}
	})
}

func TestAHistoryKeepsNothingLong(t *testing.T) {
	long := strings.Repeat("a", 1000)
	kept := essentials(&gateway.Attributes{
		ContentType: long, Tags: map[string]string{long: long}, Metadata: map[string]string{long: long, nullName: long},
		Checksums: map[string]string{etagName: emptyETag, ownPrefix + "crc32": long},
	})
	info := gateway.Info{Attributes: kept}
	if strings.Contains(fmt.Sprint(*kept), long) || etagOf(info) != emptyETag || !isMarkedNull(info) {
		t.Errorf("it keeps %.80v", *kept)
	}
}

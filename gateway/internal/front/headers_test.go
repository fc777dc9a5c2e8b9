package front

import (
	"mime"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"
)

func TestParseRange(t *testing.T) {
	whole := Span{0, 10, false}
	for header, want := range map[string]Span{
		"": whole, "lines=1-2": whole, "bytes=0-1,4-5": whole,
		"bytes=0-0": {0, 1, true}, "bytes=9-9": {9, 1, true}, "bytes=3-": {3, 7, true}, "bytes=3-10": {3, 7, true},
		"bytes=-4": {6, 4, true}, "bytes=-11": {0, 10, true}, "Bytes=1-99999999999999999999": {1, 9, true},
	} {
		if got, err := ParseRange(header, 10); got != want || err != nil {
			t.Errorf("%q: got %v, %v, want %v", header, got, err, want)
		}
	}
	for _, spec := range []string{"10-", "10-20", "99999999999999999999-", "-0", "5-4", "", "-", "5", "a-b", "+1-2", "--1"} {
		if got, err := ParseRange("bytes="+spec, 10); err == nil {
			t.Errorf("%q: got %v", spec, got)
		}
	}
}

func FuzzParseRange(f *testing.F) {
	f.Add("bytes=0-0", int64(0))
	f.Add("bytes=-5", int64(0))
	f.Add("bytes=2-9223372036854775807", int64(1)<<40)
	f.Fuzz(func(t *testing.T, header string, size int64) {
		size = max(0, size)
		s, err := ParseRange(header, size)
		if err != nil {
			return
		}
		inside := s.Offset >= 0 && s.Length >= 0 && s.Length <= size-s.Offset
		emptyRange := s.Partial && s.Length == 0
		shortWhole := !s.Partial && s.Length != size
		if !inside || emptyRange || shortWhole {
			t.Errorf("%q of %d bytes gives %+v", header, size, s)
		}
	})
}

func FuzzMatches(f *testing.F) {
	f.Add(`"a", W/"b"`)
	f.Add(`,,"`)
	f.Fuzz(func(t *testing.T, header string) {
		if matchesWeakly([]string{header, "*"}, "") {
			t.Error("a file that does not exist matches")
		}
		if !matchesStrongly([]string{header + `, "e7"`}, "e7") {
			t.Error("a listed tag does not match")
		}
		if !strings.Contains(header, "e7") && !strings.Contains(header, "*") && matchesStrongly([]string{header, `W/"e7"`}, "e7") {
			t.Error("a weak tag matches strongly")
		}
	})
}

func FuzzAttachment(f *testing.F) {
	for _, name := range []string{"a b.pdf", "é%41+#", `x"; filename="y.html`, "a\r\nSet-Cookie: x=y", "doc\u202efdp.exe", `..\..\x`} {
		f.Add(name)
	}
	f.Fuzz(func(t *testing.T, name string) {
		if !utf8.ValidString(name) || name == "" {
			return
		}
		unsafe := func(r rune) bool { return unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r) || r == '\\' }
		header := Attachment(name)
		kind, params, err := mime.ParseMediaType(header)
		if err != nil || kind != "attachment" || len(params) != 1 || strings.ContainsFunc(header, func(r rune) bool { return r < ' ' || r > '~' }) {
			t.Fatalf("%q gives %q: %v", name, header, err)
		}
		got := params["filename"]
		needlessChange := got != name && !strings.ContainsFunc(name, unsafe)
		if strings.ContainsFunc(got, unsafe) || needlessChange {
			t.Errorf("%q is saved as %q", name, got)
		}
	})
}

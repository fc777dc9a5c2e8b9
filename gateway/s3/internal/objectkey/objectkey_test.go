package objectkey

import (
	"strings"
	"testing"

	"github.com/decstore/decstore/internal/record"
)

// The names are stored, so they must never change.
var names = map[string]string{
	"report.pdf":     "report.pdf",
	"M\u00fcller":    "M\u00fcller",
	"Mu\u0308ller":   "Mu%CC%88ller",
	"Mu%CC%88ller":   "Mu%25CC%2588ller",
	"100%25 a%20b":   "100%25 a%20b",
	"\u304b\u3099 %": "\u304b%E3%82%99 %25",
	"\u212b":         "%E2%84%AB",
	"a\x00":          "a%00",
}

func TestNames(t *testing.T) {
	for segment, want := range names {
		if got := Name(segment); got != want || Segment(got) != segment {
			t.Errorf("%+q has the name %+q, which gives back %+q", segment, got, Segment(got))
		}
	}
}

func FuzzKeys(f *testing.F) {
	for segment, name := range names {
		f.Add(segment + "/" + name + "/")
	}
	f.Add("a//b")
	f.Add(strings.Repeat("\uff9e", 40))
	f.Add("a" + strings.Repeat("\u0301", 40))
	f.Add("\u1112\u1161\u11ab")
	f.Fuzz(func(t *testing.T, text string) {
		if name, err := record.CleanName(text); err == nil && Name(Segment(name)) != name {
			t.Errorf("the name %+q lists as %+q, which is stored as %+q", name, Segment(name), Name(Segment(name)))
		}
		path, err := Path("bucket", text)
		if err != nil {
			return
		}
		cleaned, err := record.SplitPath(path)
		if err != nil || record.JoinPath(cleaned) != strings.TrimSuffix(path, "/") || Key(path) != text {
			t.Errorf("the key %+q has the path %+q, which is stored as %+q (%v) and lists as %+q", text, path, cleaned, err, Key(path))
		}
	})
}

//go:build unix

package localtree

import (
	"slices"
	"strings"
	"testing"

	"github.com/decstore/decstore/internal/fault"
)

func TestPatterns(t *testing.T) {
	for glob, want := range map[string]string{
		"*.tmp": "a.tmp b/c/d.tmp", "/*.tmp": "a.tmp", "./a.tmp": "a.tmp", "c": "b/c/d.tmp c", "c/": "b/c/d.tmp", "b/*": "b/c/d.tmp b/é",
		"b/**/*.tmp": "b/c/d.tmp", "b/**": "b/c/d.tmp b/é", "e\u0301": "b/é", "[!ab].tmp": "b/c/d.tmp", "A.TMP": "",
	} {
		patterns := must(ParsePatterns([]string{glob}))
		got := slices.DeleteFunc([]string{"a.tmp", "b/c/d.tmp", "b/é", "c"}, func(name string) bool { return !patterns.Exclude(name, false) })
		if strings.Join(got, " ") != want {
			t.Errorf("%q excludes %q, want %q", glob, got, want)
		}
	}
	for _, bad := range []string{"", "/", "[a", "a//b", "../a", `a\`} {
		if _, err := ParsePatterns([]string{bad}); !fault.Is(err, fault.Invalid) {
			t.Errorf("%q: %v", bad, err)
		}
	}
}

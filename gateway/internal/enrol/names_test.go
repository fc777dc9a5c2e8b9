package enrol

import (
	"strings"
	"testing"
)

func TestNameIsMadeFromTheFirstUsableHint(t *testing.T) {
	for want, hints := range map[string][]string{
		"first.last":            {"First.Last@example.com", "other"},
		"head-of-legal":         {"", "../", " Head of  Legal "},
		"юрист":                 {"Юрист"},
		"user-administrator":    {"Administrator@example.com"},
		"user-auditor":          {"-auditor"},
		"role-legal":            {"role:legal@org2"},
		strings.Repeat("x", 32): {strings.Repeat("x", 500)},
		"person":                {"", "!"},
	} {
		if got := stemOf(hints); got != want {
			t.Errorf("%q gives %q, want %q", hints, got, want)
		}
	}
}

package erasure

import (
	"slices"
	"strings"
	"testing"

	"github.com/decstore/decstore/internal/fault"
)

func TestParse(t *testing.T) {
	for text, want := range map[string]shape{
		"xor":        {"xor", 2, 3, 1},
		" RS-04+2":   {"rs-4+2", 4, 6, 2}, //nolint:gocritic // as typed, with a space
		"raid6-30":   {"raid6-30", 30, 32, 2},
		"xorlog-2":   {"xorlog-2", 2, 5, 2},
		"xorlog-8":   {"xorlog-8", 8, 13, 2},
		"xorlog-9":   {"xorlog-9", 9, 15, 2},
		"xorhalf-3":  {"xorhalf-3", 3, 5, 2},
		"xorhalf-4":  {"xorhalf-4", 4, 7, 2},
		"xorhalf-8":  {"xorhalf-8", 8, 11, 2},
		"xorhalf-28": {"xorhalf-28", 28, 32, 2},
		"rrns-4+3":   {"rrns-4+3", 4, 7, 3},
		"copy-3":     {"copy-3", 1, 3, 2},
		"xorlog-25":  {"xorlog-25", 25, 32, 2},
	} {
		code := mustParse(t, text)
		if got := (shape{code.Name(), code.Data(), code.Total(), code.Tolerance()}); got != want {
			t.Errorf("%q: %+v, want %+v", text, got, want)
		}
	}
}

func TestEveryFamilyIsListed(t *testing.T) {
	var families []string
	for _, name := range smallCodes {
		families = append(families, Family(mustParse(t, name)))
	}
	families = slices.Compact(families)
	if !slices.Equal(families, Families()) {
		t.Errorf("the tests have %q, and Families has %q", families, Families())
	}
}

func TestParseRefuses(t *testing.T) {
	for hint, names := range map[string][]string{
		"rs-K+M": {
			"", "lrc-4+2", "xor-2", "xor-", "rs", "rs-4", "rs-4+0", "rs-0+2", "rs--4+2", "rs-4++2", "rs-4+2+1", "rs-K+M",
			"raid6-4+2", "xorlog-1", "xorhalf-1", "xorhalf-4+2", "rrns-1+2", "copy-1", "copy-99999999999999999999",
		},
		"the limit is 32": {"rs-30+3", "raid6-31", "xorlog-26", "xorhalf-29", "xorhalf-65535", "rrns-2+31", "copy-33", "rs-65535+65535"},
	} {
		for _, name := range names {
			if _, err := Parse(name); !fault.Is(err, fault.Invalid) || !strings.Contains(err.Error(), hint) {
				t.Errorf("%q: %v, want a refusal with %q", name, err, hint)
			}
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, name := range smallCodes {
		f.Add(name, []byte("a stripe of data"), uint32(5))
	}
	f.Fuzz(func(t *testing.T, name string, data []byte, lost uint32) {
		code, err := Parse(name)
		if err != nil {
			return
		}
		if mustParse(t, code.Name()) != code {
			t.Fatalf("%q is not canonical", code.Name())
		}
		checkLoss(t, code, data, encode(t, code, data), lost&(1<<code.Total()-1))
	})
}

package archive

import (
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/decstore/decstore/internal/record"
)

func TestNamesAreSafeOnEverySystem(t *testing.T) {
	long := strings.Repeat("я", 200)
	for stored, want := range map[string]string{
		"Договор №1.pdf": "Договор №1.pdf", "契約／2026.pdf": "契約／2026.pdf", ".profile": ".profile", "console.txt": "console.txt", "a..b": "a..b",
		`..\..\evil`: ".._.._evil", "C:evil": "C_evil", "file:stream": "file_stream", "a\nb": "a_b", "cod\u202efdp.exe": "cod_fdp.exe",
		".. ": "_.._", "...": "_.._", ".\u200c.": "_.\u200c_", "．．": "_．．", "..／evil": ".._evil", "．．¥evil": "．．_evil",
		"NUL": "_NUL", "com1.txt": "_com1.txt", "LPT¹": "_LPT¹", "aux .c": "_aux .c", "end.": "end_", "end ": "end_",
		long + ".pdf": long[:250] + "~.pdf",
	} {
		if got := new(namer).next(stored); got != want {
			t.Errorf("%q becomes %q, want %q", stored, got, want)
		}
	}
}

func TestNamesThatASystemConfusesAreNumbered(t *testing.T) {
	var n namer
	var got []string
	for _, stored := range []string{"s/", "s/A.txt", "s/D/", "s/D/x", "s/a (2).txt", "s/a.TXT", "s/a.txt", "s/d", "s/e*/f/x", "s/e*/y", "s/e?/f/x"} {
		got = append(got, n.next(stored))
	}
	want := []string{"s/", "s/A.txt", "s/D/", "s/D/x", "s/a (2).txt", "s/a (3).TXT", "s/a (4).txt", "s/d (2)", "s/e_/f/x", "s/e_/y", "s/e_ (2)/f/x"}
	if !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func FuzzNames(f *testing.F) {
	f.Add(`..\a`, ".._A")
	f.Add("con", strings.Repeat(".", 300))
	f.Add("nul"+strings.Repeat(" ", 300)+"x", "a."+strings.Repeat("é", 200))
	f.Fuzz(func(t *testing.T, a, b string) {
		var n namer
		seen := map[string]bool{}
		for _, stored := range []string{a, b, a} {
			stored, err := record.CleanName(stored)
			if err != nil {
				return
			}
			name := n.next(stored)
			unsafe := strings.ContainsAny(name, forbidden+"/") || strings.TrimRight(name, ". ") != name || isDevice(name)
			if unsafe || name == "" || len(name) > maxName || !utf8.ValidString(name) || seen[strings.ToLower(name)] {
				t.Fatalf("%q becomes %q, after %v", stored, name, seen)
			}
			seen[strings.ToLower(name)] = true
		}
	})
}

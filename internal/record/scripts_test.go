package record

import (
	"crypto/x509"
	"crypto/x509/pkix"
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"

	"golang.org/x/text/unicode/norm"
)

func namesFor(common string) []string {
	return MemberNames(&x509.Certificate{Subject: pkix.Name{CommonName: common}}, "o")
}

// These are stored, so they must never change.
func TestNamesInOtherScripts(t *testing.T) {
	for _, c := range []struct{ common, stored, shown string }{
		{"Иван", "xn--k0a2cf9b@o", "Иван@o"},
		{"И. Петров@example.com", "xn----urbw0fo8cnp2535d@o", "И.-Петров@o"},
		{"山田太郎", "xn--sss19e964abiz@o", "山田太郎@o"},
		{"محمد", "xn--sgbe8db@o", "محمد@o"},
		{"अनिल", "xn--l1b4e4a1c@o", "अनिल@o"},
		{"Дар'я", "xn---ba8d42de08-c8i87aohki7533b@o", "Дар-я.ba8d42de08@o"},
		{"🙂", "d06f1525f7@o", "d06f1525f7@o"},
		{
			"Константин Константинович Константинопольский-Задунайский",
			"xn----060f89c7f3-q1jbb26acc9a2idbd2ibbcbbebnhfe4gilschckc0t8337j@o", "Константин-Константинович-Константи.060f89c7f3@o",
		},
		{"José", "Jos-@o", "Jos-@o"},
	} {
		stored := namesFor(c.common)[0]
		if stored != c.stored || ReadableName(stored) != c.shown {
			t.Errorf("%q is stored as %s and shown as %s", c.common, stored, ReadableName(stored))
		}
	}
}

func TestEveryNameIsAWordOfItsOwn(t *testing.T) {
	alphabet := []rune("aZ9._- '/\x00\n\u202e\u200c\u2024\u0301éИи山田محअि🙂")
	firstRelease := regexp.MustCompile(`[^A-Za-z0-9._-]`)
	random := rand.New(rand.NewPCG(1, 2))
	owners := map[string]string{}
	for range 1000 {
		runes := make([]rune, 1+random.IntN([]int{3, 80}[random.IntN(2)]))
		for i := range runes {
			runes[i] = alphabet[random.IntN(len(alphabet))]
		}
		common := string(runes)
		names := namesFor(common)
		former := firstRelease.ReplaceAllString(common, "-")
		if word.MatchString(former) && names[0] != former+"@o" {
			t.Fatalf("%q enrolled as %s, and now as %s", common, former, names[0])
		}
		if isASCII(common) {
			continue
		}
		for _, name := range names {
			if _, err := OrgOf(name); err != nil {
				t.Fatalf("%q: %v", common, err)
			}
			shown := ReadableName(name)
			if LedgerName(shown) != name || strings.ContainsAny(shown, "\x00\n\u202e/ ") {
				t.Fatalf("%q is stored as %s and shown as %q", common, name, shown)
			}
		}
		if !word.MatchString(former) && LedgerName(common+"@o") != names[0] {
			t.Fatalf("typing %q does not give %s", common, names[0])
		}
		last := names[len(names)-1]
		common = norm.NFC.String(common)
		if owner, taken := owners[last]; taken && owner != common {
			t.Fatalf("%q and %q share %s", owner, common, last)
		}
		owners[last] = common
	}
}

func TestOnlyOurOwnEncodingIsDecoded(t *testing.T) {
	// The last is Punycode for a name with a right-to-left override.
	for _, name := range []string{"user1@o", "role:xn--k0a2cf9b@o", "xn--@o", "xn--admin-@o", "xn--k0a2cf9b", "xn--K0A2CF9B@o", "xn--ab-g4t@o"} {
		if got := ReadableName(name); got != name {
			t.Errorf("%s is shown as %q", name, got)
		}
	}
	if got := ReadableNames("xn--k0a2cf9b@o is not in role:r@o"); got != "Иван@o is not in role:r@o" {
		t.Error(got)
	}
}

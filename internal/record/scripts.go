package record

import (
	"crypto/sha256"
	"crypto/x509"
	"encoding/hex"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/net/idna"
	"golang.org/x/text/unicode/norm"
)

// A member's name on the ledger is always a word of ASCII, which every release accepts.
// A name in another script is stored as Punycode: Иван@org1 is xn--k0a2cf9b@org1.

const (
	// PunycodePrefix starts every such name.
	PunycodePrefix = "xn--"
	// encodedDot stands for a dot inside Punycode, which would otherwise start again at each.
	encodedDot = "\u2024"
	maxWord    = 64
	// tagBytes is how much of a hash tells apart names that are otherwise spelt alike.
	tagBytes = 5
)

var encodedMember = regexp.MustCompile(`\bxn--[A-Za-z0-9._-]+@`)

// MemberName returns the name under which a certificate of org enrols, unless someone
// else has it: the first of MemberNames.
func MemberName(cert *x509.Certificate, org string) string { return MemberNames(cert, org)[0] }

// MemberNames returns the names under which a certificate of org may enrol, in order of
// preference. Each is made from its common name up to any @. A common name in ASCII has
// only one. Any other has more, so that two people need never share a name.
func MemberNames(cert *x509.Certificate, org string) []string {
	common, _, _ := strings.Cut(cert.Subject.CommonName, "@")
	dashed := notInWord.ReplaceAllString(common, "-")
	if isASCII(common) {
		return []string{dashed + "@" + org}
	}
	var names []string
	if word.MatchString(dashed) {
		names = append(names, dashed+"@"+org)
	}
	common = norm.NFC.String(common)
	return slices.Compact(append(names, encode(common)+"@"+org, encodeTagged(common)+"@"+org))
}

// LedgerName returns the ledger's form of a member's name as someone typed it. It leaves
// anything else as it is, for OrgOf to judge.
func LedgerName(typed string) string {
	local, org, found := strings.Cut(typed, "@")
	if !found || isASCII(local) || IsRole(typed) || !utf8.ValidString(local) {
		return typed
	}
	return encode(norm.NFC.String(local)) + "@" + org
}

// ReadableName is the reverse of LedgerName.
func ReadableName(name string) string {
	if !strings.HasPrefix(name, PunycodePrefix) {
		return name
	}
	local, org, _ := strings.Cut(name, "@")
	decoded, err := idna.Punycode.ToUnicode(local)
	readable := strings.ReplaceAll(decoded, encodedDot, ".") + "@" + org
	if err != nil || LedgerName(readable) != name {
		return name
	}
	return readable
}

// ReadableNames applies ReadableName to the members that a message mentions.
func ReadableNames(message string) string {
	return encodedMember.ReplaceAllStringFunc(message, ReadableName)
}

// Resembles reports whether someone who types a name may mean the member with another
// on the ledger: the two differ by case, or the member has dashes for letters outside ASCII.
func Resembles(typed, stored string) bool {
	local, org, _ := strings.Cut(ReadableName(LedgerName(typed)), "@")
	dashed := notInWord.ReplaceAllString(local, "-")
	return strings.EqualFold(local+"@"+org, ReadableName(stored)) || strings.EqualFold(dashed+"@"+org, stored)
}

// encode returns the word for a name in NFC. It is tagged if it has to lose anything but spaces.
func encode(name string) string {
	spelt := spell(name)
	encoded := punycode(spelt)
	if spelt == strings.ReplaceAll(name, " ", "-") && word.MatchString(encoded) {
		return encoded
	}
	return encodeTagged(name)
}

// encodeTagged returns a word for as much of a name as fits before a hash of all of it.
func encodeTagged(name string) string {
	sum := sha256.Sum256([]byte(name))
	tag := hex.EncodeToString(sum[:tagBytes])
	runes := []rune(spell(name))
	for kept := min(len(runes), maxWord); kept > 0; kept-- {
		encoded := punycode(string(runes[:kept]) + "." + tag)
		if word.MatchString(encoded) {
			return encoded
		}
	}
	return tag
}

// spell puts a dash for everything that is not part of a word in some script.
func spell(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.In(r, unicode.Letter, unicode.Mark, unicode.Digit) || r == '.' || r == '_' {
			return r
		}
		return '-'
	}, name)
}

// punycode returns "" for a name that cannot be encoded.
func punycode(name string) string {
	if isASCII(name) {
		return name
	}
	encoded, err := idna.Punycode.ToASCII(strings.ReplaceAll(name, ".", encodedDot))
	if err != nil {
		return ""
	}
	return encoded
}

func isASCII(s string) bool {
	return !strings.ContainsFunc(s, func(r rune) bool { return r > unicode.MaxASCII })
}

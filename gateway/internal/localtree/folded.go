package localtree

import (
	"strings"
	"unicode"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
)

// Folded is the same for any two names that Windows or macOS takes for one.
func Folded(name string) string {
	name = strings.TrimRight(WithoutInvisibles(name), ". ")
	return norm.NFD.String(cases.Fold().String(strings.ToUpper(name)))
}

// WithoutInvisibles drops the joiners and marks that some file systems pass over.
func WithoutInvisibles(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.Is(unicode.Cf, r) {
			return -1
		}
		return r
	}, name)
}

package enrol

import (
	"context"
	"errors"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/gateway/internal/call"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/pki"
	"github.com/decstore/decstore/internal/record"
)

const (
	maxStem = 32
	// maxNamesakes bounds the numbers that are tried after a name that is taken.
	maxNamesakes = 200
)

// AddPerson enrols a plain user under a name made from the first usable hint, such as an
// e-mail address. If that is taken, or is easily taken for another member's, it gets a number.
func (i Issuer) AddPerson(ctx context.Context, org string, hints ...string) (gateway.Member, error) {
	stem := stemOf(hints)
	here := i.Dir.Members()
	for number := 1; number <= maxNamesakes; number++ {
		name := stem + "@" + org
		if number > 1 {
			name = stem + "-" + strconv.Itoa(number) + "@" + org
		}
		if slices.ContainsFunc(here, func(other string) bool { return record.Resembles(name, other) }) {
			continue
		}
		member, err := i.add(ctx, name, pki.Client, checkDistinct)
		if !errors.Is(err, ErrTaken) {
			return member, err
		}
	}
	return gateway.Member{}, fault.New(fault.Conflict, "%d members are named like %s; ask an admin to add one for you", maxNamesakes, stem)
}

// checkDistinct is checkFree for a name that no admin sees, and so nobody can be warned of.
// It finds the members whose keys are not in the folder.
func checkDistinct(ctx context.Context, l *ledger.Client, name string) error {
	if err := checkFree(ctx, l, name); err != nil {
		return err
	}
	members, err := call.All(ctx, l, record.Members)
	if slices.ContainsFunc(members, func(m record.Member) bool { return record.Resembles(name, m.Name) }) {
		return fault.New(fault.Conflict, "%w: %s is easily taken for another member", ErrTaken, name)
	}
	return err
}

// stemOf returns what goes before the @. People choose their own names at some providers,
// so none can take one that passes for an admin's or an auditor's.
func stemOf(hints []string) string {
	for _, hint := range hints {
		local, _, _ := strings.Cut(strings.ToLower(norm.NFC.String(hint)), "@")
		letters := []rune(strings.Join(strings.FieldsFunc(local, isSeparator), "-"))
		stem := strings.Trim(string(letters[:min(len(letters), maxStem)]), "._-")
		if strings.HasPrefix(stem, "admin") || strings.HasPrefix(stem, "auditor") {
			stem = "user-" + stem
		}
		if _, err := record.OrgOf(record.LedgerName(stem + "@org")); err == nil {
			return stem
		}
	}
	return "person"
}

func isSeparator(r rune) bool {
	return !unicode.In(r, unicode.Letter, unicode.Digit, unicode.Mark) && r != '.' && r != '_'
}

package openid

import (
	"slices"
	"strings"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// Rule allows some people to be enrolled in an organisation.
type Rule struct {
	Org         string
	kind, value string
}

// ParseRule reads [ORG=]KIND[:VALUE]. A rule that names no organisation is for org.
func ParseRule(text, org string) (Rule, error) {
	rule := Rule{Org: org}
	rest := text
	if named, after, ok := strings.Cut(text, "="); ok && record.CheckWord("", named) == nil {
		rule.Org = named
		rest = after
	}
	rule.kind, rule.value, _ = strings.Cut(rest, ":")
	wellFormed := false
	switch rule.kind {
	case "all":
		wellFormed = rest == "all"
	case "domain":
		wellFormed = rule.value != "" && !strings.ContainsAny(rule.value, "@*, ")
	case "email":
		wellFormed = strings.Count(rule.value, "@") == 1 && !strings.ContainsAny(rule.value, "*, ")
	case "group":
		wellFormed = rule.value != ""
	}
	if !wellFormed {
		return Rule{}, fault.New(fault.Invalid, "--oidc-allow takes one of domain:example.com, email:ADDRESS, group:NAME and all, not %.80q", text)
	}
	return rule, nil
}

// Allows trusts an address only if the provider has verified it.
func (r Rule) Allows(c Claims) bool {
	switch r.kind {
	case "domain":
		_, domain, _ := strings.Cut(c.Email, "@")
		return c.EmailVerified && sameASCII(domain, r.value)
	case "email":
		return c.EmailVerified && sameASCII(c.Email, r.value)
	case "group":
		return slices.Contains(c.Groups, r.value)
	}
	return r.kind == "all"
}

// sameASCII ignores case, but does not take the Kelvin sign for a K as EqualFold alone would.
func sameASCII(a, b string) bool { return len(a) == len(b) && strings.EqualFold(a, b) }

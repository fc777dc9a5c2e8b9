// Package cors is a bucket's rules for which web pages may read the answers to their requests.
// A rule lets no request through that its signature does not.
package cors

import (
	"encoding/xml"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/decstore/decstore/gateway/s3/internal/s3err"
)

const maxRules = 100

// Configuration is S3's document.
type Configuration struct {
	XMLName xml.Name `xml:"CORSConfiguration"`
	Rules   []Rule   `xml:"CORSRule"`
}

// Rule allows some methods and headers to some origins. Origins and headers may hold one "*".
type Rule struct {
	ID            string   `xml:",omitempty"`
	Origins       []string `xml:"AllowedOrigin"`
	Methods       []string `xml:"AllowedMethod"`
	Headers       []string `xml:"AllowedHeader"`
	Exposed       []string `xml:"ExposeHeader"`
	MaxAgeSeconds *uint32
}

// Check refuses what S3 refuses.
func (c Configuration) Check() error {
	if len(c.Rules) == 0 || len(c.Rules) > maxRules {
		return s3err.MalformedXML.New("a configuration has from 1 to %d rules", maxRules)
	}
	for _, rule := range c.Rules {
		switch {
		case len(rule.Origins) == 0 || len(rule.Methods) == 0:
			return s3err.MalformedXML.New("a rule needs an AllowedOrigin and an AllowedMethod")
		case slices.ContainsFunc(rule.Methods, isUnknownMethod):
			return s3err.InvalidRequest.New("a rule can allow GET, HEAD, PUT, POST and DELETE")
		case slices.ContainsFunc(slices.Concat(rule.Origins, rule.Headers), hasTwoWildcards):
			return s3err.InvalidRequest.New("an origin or a header can hold only one *")
		}
	}
	return nil
}

func isUnknownMethod(method string) bool {
	return !slices.Contains([]string{http.MethodGet, http.MethodHead, http.MethodPut, http.MethodPost, http.MethodDelete}, method)
}

func hasTwoWildcards(pattern string) bool { return strings.Count(pattern, "*") > 1 }

// Allow sets the headers of an answer by the first rule that fits, and reports whether one
// does. headers is the Access-Control-Request-Headers of a preflight.
func (c Configuration) Allow(answer http.Header, origin, method, headers string) bool {
	answer.Set("Vary", "Origin, Access-Control-Request-Headers, Access-Control-Request-Method")
	names := strings.FieldsFunc(strings.ToLower(headers), func(r rune) bool { return r == ',' || r == ' ' })
	for _, rule := range c.Rules {
		isRefused := func(name string) bool { return !matchesAny(rule.Headers, name) }
		if matchesAny(rule.Origins, origin) && slices.Contains(rule.Methods, method) && !slices.ContainsFunc(names, isRefused) {
			rule.describe(answer, origin, names)
			return true
		}
	}
	return false
}

func (r Rule) describe(answer http.Header, origin string, headers []string) {
	if slices.Contains(r.Origins, "*") {
		answer.Set("Access-Control-Allow-Origin", "*")
	} else {
		answer.Set("Access-Control-Allow-Origin", origin)
		answer.Set("Access-Control-Allow-Credentials", "true")
	}
	answer.Set("Access-Control-Allow-Methods", strings.Join(r.Methods, ", "))
	if len(headers) > 0 {
		answer.Set("Access-Control-Allow-Headers", strings.Join(headers, ", "))
	}
	if len(r.Exposed) > 0 {
		answer.Set("Access-Control-Expose-Headers", strings.Join(r.Exposed, ", "))
	}
	if r.MaxAgeSeconds != nil {
		answer.Set("Access-Control-Max-Age", strconv.FormatUint(uint64(*r.MaxAgeSeconds), 10))
	}
}

func matchesAny(patterns []string, text string) bool {
	text = strings.ToLower(text)
	return slices.ContainsFunc(patterns, func(pattern string) bool {
		before, after, isWild := strings.Cut(strings.ToLower(pattern), "*")
		if !isWild {
			return text == before
		}
		rest, starts := strings.CutPrefix(text, before)
		return starts && strings.HasSuffix(rest, after)
	})
}

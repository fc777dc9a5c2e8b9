package signature

import (
	"cmp"
	"net/url"
	"slices"
	"strconv"
	"strings"
)

// canonicalRequest is the text whose hash Version 4 signs.
func canonicalRequest(r Request, path string, headers []string, payloadHash string) string {
	lines := []string{r.Method, cmp.Or(path, "/"), canonicalQuery(r.Query)}
	for _, name := range headers {
		lines = append(lines, name+":"+canonicalHeader(r, name))
	}
	return strings.Join(append(lines, "", strings.Join(headers, ";"), payloadHash), "\n")
}

func canonicalQuery(query url.Values) string {
	var pairs [][2]string
	for name, values := range query {
		if name == "X-Amz-Signature" {
			continue
		}
		for _, value := range values {
			pairs = append(pairs, [2]string{encode(name), encode(value)})
		}
	}
	slices.SortFunc(pairs, func(a, b [2]string) int { return slices.Compare(a[:], b[:]) })
	joined := make([]string, len(pairs))
	for i, pair := range pairs {
		joined[i] = pair[0] + "=" + pair[1]
	}
	return strings.Join(joined, "&")
}

// canonicalHeader also gives the headers that net/http keeps elsewhere.
func canonicalHeader(r Request, name string) string {
	values := slices.Clone(r.Header.Values(name))
	switch {
	case name == "host":
		return r.Host
	case name == "transfer-encoding":
		return strings.Join(r.TransferEncoding, ",")
	case name == "content-length" && values == nil:
		return strconv.FormatInt(r.ContentLength, 10)
	}
	for i, value := range values {
		values[i] = strings.Join(strings.FieldsFunc(value, isBlank), " ")
	}
	return strings.Join(values, ",")
}

func isBlank(r rune) bool { return r == ' ' || r == '\t' }

// encode leaves only letters, digits and "-._~".
func encode(text string) string { return strings.ReplaceAll(url.QueryEscape(text), "+", "%20") }

func encodePath(path string) string { return strings.ReplaceAll(encode(path), "%2F", "/") }

//go:build unix

package rest

import (
	"bytes"
	"encoding/json"
	"io"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"sync"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/openapi3filter"
	"github.com/getkin/kin-openapi/routers"

	"github.com/decstore/decstore/test/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

var description = sync.OnceValues(func() (*openapi3.T, error) {
	return openapi3.NewLoader().LoadFromFile("../../gateway/rest/openapi.yaml")
})

// succeeded holds the operations that have been seen to work as described.
var succeeded sync.Map

// caller makes requests, and checks each answer against the OpenAPI file.
type caller struct {
	t          testing.TB
	url, token string
	http       *http.Client
}

func as(t testing.TB, n *harness.Net, member string) caller {
	t.Helper()
	transport := &http.Transport{}
	t.Cleanup(transport.CloseIdleConnections)
	client := &http.Client{Transport: transport, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	return caller{t, n.GatewayURL(), harness.Must(n.CreateToken(member))(t), client}
}

type answer struct {
	t      testing.TB
	status int
	header http.Header
	body   []byte
}

// request builds "METHOD /path", with headers given as name, value.
func (c caller) request(line string, body io.Reader, headers ...string) *http.Request {
	method, path, _ := strings.Cut(line, " ")
	r := harness.Must(http.NewRequestWithContext(c.t.Context(), method, c.url+path, body))(c.t)
	if c.token != "" {
		r.Header.Set("Authorization", "Bearer "+c.token)
	}
	takesJSON := method == http.MethodPost || method == http.MethodPatch || path == "/v1/me/mail"
	if takesJSON && body != nil {
		r.Header.Set("Content-Type", "application/json")
	}
	for i := 0; i < len(headers); i += 2 {
		r.Header.Set(headers[i], headers[i+1])
	}
	return r
}

func (c caller) try(line, body string, headers ...string) answer {
	c.t.Helper()
	var content io.Reader
	if body != "" {
		content = strings.NewReader(body)
	}
	r := c.request(line, content, headers...)
	response, err := c.http.Do(r)
	harness.Check(c.t, err)
	defer response.Body.Close()
	a := answer{c.t, response.StatusCode, response.Header, harness.Must(io.ReadAll(response.Body))(c.t)}
	r.Body = io.NopCloser(strings.NewReader(body))
	c.validate(r, a)
	return a
}

// do fails the test unless the answer has the status wanted.
func (c caller) do(want int, line, body string, headers ...string) answer {
	c.t.Helper()
	a := c.try(line, body, headers...)
	if a.status != want {
		c.t.Fatalf("%.200s %q: got %d, want %d: %.300s", line, headers, a.status, want, a.body)
	}
	return a
}

func (c caller) validate(r *http.Request, a answer) {
	c.t.Helper()
	doc := harness.Must(description())(c.t)
	route, params := findRoute(doc, r)
	if route == nil {
		var body any
		harness.Check(c.t, json.Unmarshal(a.body, &body))
		harness.Check(c.t, doc.Components.Schemas["Error"].Value.VisitJSON(body))
		return
	}
	options := &openapi3filter.Options{AuthenticationFunc: openapi3filter.NoopAuthenticationFunc, IncludeResponseStatus: true, SkipSettingDefaults: true}
	input := &openapi3filter.RequestValidationInput{Request: r, PathParams: params, Route: route, Options: options}
	if a.status < 300 || a.status == http.StatusSeeOther {
		harness.Check(c.t, openapi3filter.ValidateRequest(c.t.Context(), input))
		succeeded.Store(route.Operation.OperationID, true)
	}
	output := &openapi3filter.ResponseValidationInput{RequestValidationInput: input, Status: a.status, Header: a.header, Options: options}
	harness.Check(c.t, openapi3filter.ValidateResponse(c.t.Context(), output.SetBodyBytes(a.body)))
}

// findRoute is needed because OpenAPI's routers let no parameter hold a slash.
func findRoute(doc *openapi3.T, r *http.Request) (*routers.Route, map[string]string) {
	for template, item := range doc.Paths.Map() {
		prefix, _, _ := strings.Cut(template, "{")
		if item.GetOperation(r.Method) == nil || !strings.HasPrefix(r.URL.Path, prefix) {
			continue
		}
		pattern := regexp.MustCompile("(?s)^" + strings.NewReplacer("/{path}", "(?P<path>/.*)", "{", "(?P<", "}", ">[^/]+)").Replace(template) + "$")
		if match := pattern.FindStringSubmatch(r.URL.Path); match != nil {
			params := map[string]string{}
			for i, name := range pattern.SubexpNames()[1:] {
				params[name] = match[i+1]
			}
			return &routers.Route{Spec: doc, Path: template, PathItem: item, Method: r.Method, Operation: item.GetOperation(r.Method)}, params
		}
	}
	return nil, nil
}

func (a answer) is(body string) answer {
	a.t.Helper()
	if string(a.body) != body {
		a.t.Errorf("got %d bytes, %.300q, want %d, %.300q", len(a.body), a.body, len(body), body)
	}
	return a
}

func (a answer) says(texts ...string) answer {
	a.t.Helper()
	for _, text := range texts {
		if !bytes.Contains(a.body, []byte(text)) {
			a.t.Errorf("%.600s does not hold %s", a.body, text)
		}
	}
	return a
}

func (a answer) has(header, value string) answer {
	a.t.Helper()
	if got := a.header.Get(header); got != value {
		a.t.Errorf("%s is %q, want %q", header, got, value)
	}
	return a
}

func decode[T any](a answer) (v T) {
	a.t.Helper()
	harness.Check(a.t, json.Unmarshal(a.body, &v))
	return v
}

func escape(path string) string { return (&url.URL{Path: path}).EscapedPath() }

//go:build unix

package release

import (
	"path/filepath"
	"slices"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"

	"github.com/decstore/decstore/test/harness"
)

// The description stands for the gateway here. Other tests hold the gateway to it:
// gateway/rest compares the routes, and test/rest checks every answer.
func TestRoutesStay(t *testing.T) {
	t.Parallel()
	released, today := builds(t)
	before := routesOf(t, released)
	now := routesOf(t, today)
	routeFacts(before).mustHoldIn(t, routeFacts(now),
		"GET /v1/files/{path} query limit is integer",
		"POST /v1/spaces takes application/json.log_reads is boolean",
		"GET /v1/status answers 200 application/json.nodes[].state may be draining",
		"GET /v1/me answers default application/json.error.kind is always there")

	for name, old := range before {
		current, ok := now[name]
		if !ok {
			continue
		}
		for _, input := range current.required() {
			if !slices.Contains(old.required(), input) {
				t.Errorf("%s now requires %s", name, input)
			}
		}
	}
}

type route struct {
	*openapi3.Operation
	parameters openapi3.Parameters // its own and its path's
}

func routesOf(t *testing.T, b build) map[string]route {
	t.Helper()
	doc := harness.Must(openapi3.NewLoader().LoadFromFile(filepath.Join(b.source, "gateway", "rest", "openapi.yaml")))(t)
	routes := map[string]route{}
	for path, item := range doc.Paths.Map() {
		for method, operation := range item.Operations() {
			routes[method+" "+path] = route{operation, slices.Concat(item.Parameters, operation.Parameters)}
		}
	}
	return routes
}

// required names what a request must have.
func (r route) required() []string {
	var inputs []string
	for _, p := range r.parameters {
		if p.Value.Required {
			inputs = append(inputs, p.Value.In+" "+p.Value.Name)
		}
	}
	if r.RequestBody == nil {
		return inputs
	}
	if r.RequestBody.Value.Required {
		inputs = append(inputs, "a body")
	}
	if body := r.RequestBody.Value.Content["application/json"]; body != nil {
		for _, field := range body.Schema.Value.Required {
			inputs = append(inputs, "the field "+field)
		}
	}
	return inputs
}

func routeFacts(routes map[string]route) facts {
	f := facts{}
	for name, r := range routes {
		f.add("%s is a route", name)
		for _, p := range r.parameters {
			f.addSchema(name+" "+p.Value.In+" "+p.Value.Name, p.Value.Schema, false)
		}
		if r.RequestBody != nil {
			f.addContent(name+" takes", r.RequestBody.Value.Content, false)
		}
		for status, response := range r.Responses.Map() {
			answer := name + " answers " + status
			f.add("%s", answer)
			for header := range response.Value.Headers {
				f.add("%s with the header %s", answer, header)
			}
			f.addContent(answer, response.Value.Content, true)
		}
	}
	return f
}

func (f facts) addContent(subject string, content openapi3.Content, isAnswer bool) {
	for mediaType, media := range content {
		f.add("%s %s", subject, mediaType)
		f.addSchema(subject+" "+mediaType, media.Schema, isAnswer)
	}
}

func (f facts) addSchema(subject string, ref *openapi3.SchemaRef, isAnswer bool) {
	if ref == nil {
		return
	}
	schema := ref.Value
	for _, kind := range schema.Type.Slice() {
		f.add("%s is %s", subject, kind)
	}
	for _, value := range schema.Enum {
		f.add("%s may be %v", subject, value)
	}
	if schema.Default != nil {
		f.add("%s defaults to %v", subject, schema.Default)
	}
	for _, part := range schema.AllOf {
		f.addSchema(subject, part, isAnswer)
	}
	f.addSchema(subject+"[]", schema.Items, isAnswer)
	for name, property := range schema.Properties {
		f.addSchema(subject+"."+name, property, isAnswer)
		if isAnswer && slices.Contains(schema.Required, name) {
			f.add("%s.%s is always there", subject, name)
		}
	}
}

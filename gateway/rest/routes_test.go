package rest

import (
	"encoding/json"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/gin-gonic/gin"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/decstore/decstore/gateway/internal/front"
)

var parameter = regexp.MustCompile(`[:*](\w+)`)

func testRouter(dir string) *gin.Engine {
	log := slog.New(slog.DiscardHandler)
	return newServer(dir, front.NewGate(dir, front.Limits{}, log, prometheus.NewRegistry()), log).router()
}

func TestDescriptionHasExactlyTheRoutes(t *testing.T) {
	doc, err := openapi3.NewLoader().LoadFromData(description)
	if err == nil {
		err = doc.Validate(t.Context())
	}
	if err != nil {
		t.Fatal(err)
	}
	var described, served []string
	for path, item := range doc.Paths.Map() {
		for method := range item.Operations() {
			described = append(described, method+" "+path)
		}
	}
	for _, route := range testRouter(t.TempDir()).Routes() {
		served = append(served, route.Method+" "+parameter.ReplaceAllString(route.Path, "{$1}"))
	}
	slices.Sort(described)
	slices.Sort(served)
	if !slices.Equal(described, served) {
		t.Errorf("described:\n%q\nserved:\n%q", described, served)
	}
}

func TestNoRouteWorksWithoutAValidToken(t *testing.T) {
	tokens := testTokens(t)
	valid, token := create(t, tokens, time.Hour)
	expired, _ := create(t, tokens, time.Nanosecond)
	revoked, _ := create(t, tokens, time.Hour)
	if _, err := tokens.Revoke(revoked); err != nil {
		t.Fatal(err)
	}
	credentials := map[string]http.Header{
		"none":            {},
		"empty":           {"Authorization": {"Bearer "}},
		"unknown":         {"Authorization": {"Bearer " + valid + "A"}},
		"expired":         {"Authorization": {"Bearer " + expired}},
		"revoked":         {"Authorization": {"Bearer " + revoked}},
		"its id":          {"Authorization": {"Bearer " + token.ID}},
		"its hash":        {"Authorization": {"Bearer " + digest(valid)}},
		"another scheme":  {"Authorization": {"Basic " + valid}},
		"token as cookie": {"Cookie": {"decstore-80=" + valid}, http.CanonicalHeaderKey(consoleHeader): {"1"}},
	}
	router := testRouter(string(tokens))
	unrouted := gin.RoutesInfo{{Method: "GET", Path: "/v1"}, {Method: "GET", Path: "/v1/metrics"}, {Method: "OPTIONS", Path: "/v1/me"}}
	for _, route := range append(router.Routes(), unrouted...) {
		if route.Path == "/healthz" || route.Path == "/openapi.yaml" || strings.HasPrefix(route.Path, "/signin") {
			continue
		}
		for name, header := range credentials {
			r := httptest.NewRequest(route.Method, "http://localhost:80"+parameter.ReplaceAllString(route.Path, "x")+"?token="+valid, nil)
			r.Header = header
			w := httptest.NewRecorder()
			router.ServeHTTP(w, r)
			var body struct{ Error problem }
			err := json.Unmarshal(w.Body.Bytes(), &body)
			if err != nil || w.Code != http.StatusUnauthorized || body.Error.Kind != "denied" || !strings.HasPrefix(w.Header().Get("WWW-Authenticate"), "Bearer") {
				t.Errorf("%s %s with %s: %d %s", route.Method, route.Path, name, w.Code, w.Body)
			}
		}
	}
}

func TestPublicRoutesAnswerOnlyToLoopbackNames(t *testing.T) {
	router := testRouter(t.TempDir())
	for url, want := range map[string]int{
		"http://127.0.0.1:1/":                 200,
		"http://[::1]:1/healthz":              200,
		"http://LOCALHOST/openapi.yaml":       200,
		"https://files.example/":              200,
		"http://localhost/metrics":            404,
		"http://files.example/":               421,
		"http://localhost.example:1/healthz":  421,
		"http://127.0.0.1.example:1/v1/files": 421,
	} {
		w := httptest.NewRecorder()
		router.ServeHTTP(w, httptest.NewRequest(http.MethodGet, url, nil))
		if w.Code != want {
			t.Errorf("%s: %d, want %d", url, w.Code, want)
		}
	}
}

// The folder holds no connection, so not even a missed refusal could open a port.
func TestBadConfigurationIsRefused(t *testing.T) {
	for _, test := range []struct {
		cfg  Config
		want string
	}{
		{Config{Listen: ":0"}, "needs --tls-cert"},
		{Config{Listen: "0.0.0.0:0"}, "needs --tls-cert"},
		{Config{Listen: ""}, "needs --tls-cert"},
		{Config{Listen: "127.0.0.1"}, "missing port"},
		{Config{Listen: "127.0.0.1:0", KeyFile: "key.pem"}, "go together"},
		{Config{Listen: "127.0.0.1:0", Limits: Limits{Transfers: -1}}, "negative"},
		{Config{Listen: "127.0.0.1:0"}, "there is no network"},
	} {
		test.cfg.Dir = t.TempDir()
		if err := Run(t.Context(), test.cfg); err == nil || !strings.Contains(err.Error(), test.want) {
			t.Errorf("%+v: got %v, want %q", test.cfg, err, test.want)
		}
	}
}

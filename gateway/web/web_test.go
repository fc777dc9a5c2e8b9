package web

import (
	"io/fs"
	"net/http"
	"net/http/httptest"
	"path"
	"regexp"
	"strings"
	"testing"
)

func request(method, target string, header http.Header) *httptest.ResponseRecorder {
	r, w := httptest.NewRequest(method, target, nil), httptest.NewRecorder()
	r.Header = header
	Handler().ServeHTTP(w, r)
	return w
}

func eachFile(t *testing.T, check func(name, content string)) {
	t.Helper()
	err := fs.WalkDir(static, "static", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		content, err := static.ReadFile(name)
		check(strings.TrimPrefix(name, "static"), string(content))
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
}

func TestEveryFileIsServedWithItsTypeAndThePolicy(t *testing.T) {
	eachFile(t, func(name, content string) {
		w := request(http.MethodGet, name, nil)
		if w.Code != http.StatusOK || w.Body.String() != content || w.Header().Get("Content-Type") == "" {
			t.Errorf("%s: status %d, type %q", name, w.Code, w.Header().Get("Content-Type"))
		}
		got := w.Header().Get("Content-Security-Policy")
		for _, rule := range []string{"default-src 'none'", "frame-ancestors 'none'", "require-trusted-types-for 'script'"} {
			if !strings.Contains(got, rule) || strings.Contains(got, "unsafe") {
				t.Errorf("%s has the policy %q", name, got)
			}
		}
		if again := request(http.MethodGet, name, http.Header{"If-None-Match": {w.Header().Get("ETag")}}); again.Code != http.StatusNotModified {
			t.Errorf("%s is sent again with status %d", name, again.Code)
		}
	})
}

func TestOnlyFilesAreServed(t *testing.T) {
	for _, c := range []struct {
		method, target string
		want           int
	}{
		{http.MethodGet, "/", http.StatusOK},
		{http.MethodHead, "/", http.StatusOK},
		{http.MethodPost, "/", http.StatusMethodNotAllowed},
		{http.MethodGet, "/js", http.StatusNotFound},
		{http.MethodGet, "/js/", http.StatusNotFound},
		{http.MethodGet, "/../web.go", http.StatusNotFound},
		{http.MethodGet, "/missing.js", http.StatusNotFound},
	} {
		if got := request(c.method, c.target, nil).Code; got != c.want {
			t.Errorf("%s %s gives %d, want %d", c.method, c.target, got, c.want)
		}
	}
}

// No build step would catch a wrong import, and the browser tests may be skipped.
func TestEveryReferenceIsToAnEmbeddedFile(t *testing.T) {
	reference := regexp.MustCompile(`(?:\bfrom |\bimport\(|\bsrc=|\bhref=|@import )"([^"]+)"`)
	eachFile(t, func(name, content string) {
		for _, match := range reference.FindAllStringSubmatch(content, -1) {
			if _, err := fs.Stat(static, path.Join("static", path.Dir(name), match[1])); err != nil {
				t.Errorf("%s refers to %s: %v", name, match[1], err)
			}
		}
	})
}

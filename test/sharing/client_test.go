package sharing

import (
	"bytes"
	"io"
	"slices"
	"strings"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/test/harness"
)

var (
	gently = gateway.GrantOptions{}
	force  = gateway.GrantOptions{Force: true}
)

// put stores small files, and returns them.
func (m *member) put(paths ...string) harness.Files {
	m.w.Helper()
	files := harness.Files{}
	for _, path := range paths {
		files[path] = 1000
	}
	files.Put(m.w, m.Client)
	m.w.ok(nil)
	return files
}

func (m *member) tryPut(path, content string) error {
	_, err := m.Put(m.w.Context(), path, strings.NewReader(content), gateway.PutOptions{})
	return err
}

func (m *member) tryGet(path string) error {
	_, err := m.Get(m.w.Context(), path, io.Discard)
	return err
}

func (m *member) grant(path, who string, right gateway.Right) {
	m.w.Helper()
	m.w.ok(m.Grant(m.w.Context(), path, who, right, gently))
}

func (m *member) revoke(path, who string) gateway.Revocation {
	m.w.Helper()
	result, err := m.Revoke(m.w.Context(), path, who, gently)
	m.w.ok(err)
	return result
}

func (m *member) rekey() {
	m.w.Helper()
	_, err := m.Rekey(m.w.Context(), m.home)
	m.w.ok(err)
}

// reads checks the content of every version of a file, from the first on.
func (m *member) reads(path string, versions ...string) {
	m.w.Helper()
	for i, want := range versions {
		var got bytes.Buffer
		f := harness.Must(m.Open(m.w.Context(), path, i+1))(m.w)
		harness.Check(m.w, f.WriteRange(m.w.Context(), &got, 0, f.Info.Size))
		if got.String() != want {
			m.w.Errorf("%s reads version %d of %s as %q, want %q", m.name, i+1, path, &got, want)
		}
	}
}

// lists checks a listing, whole and in pages of one and of two. Folders end in a slash.
func (m *member) lists(path string, recursive bool, want ...string) {
	m.w.Helper()
	slices.Sort(want)
	for limit := range 3 {
		var got []string
		for opts := (gateway.ListOptions{Recursive: recursive, Limit: limit}); ; {
			page := harness.Must(m.List(m.w.Context(), path, opts))(m.w)
			if limit > 0 && len(page.Entries) > limit {
				m.w.Errorf("a page of %s has %d entries, over the limit of %d", path, len(page.Entries), limit)
			}
			for _, entry := range page.Entries {
				if entry.Type == gateway.TypeFolder {
					entry.Path += "/"
				}
				got = append(got, entry.Path)
			}
			if opts.Cursor = page.Next; page.Next == "" {
				break
			}
		}
		if slices.Sort(got); !slices.Equal(got, want) {
			m.w.Errorf("%s lists %s (recursive %t, limit %d) as %q, want %q", m.name, path, recursive, limit, got, want)
		}
	}
}

func (w *world) sameGrants(what string, got []gateway.Grant, want ...gateway.Grant) {
	w.Helper()
	if len(got) != len(want) || slices.ContainsFunc(want, func(g gateway.Grant) bool { return !slices.Contains(got, g) }) {
		w.Errorf("%s: got %v, want %v", what, got, want)
	}
}

// run runs the command line as the member.
func (m *member) run(args ...string) harness.Result {
	return harness.Command(m.w, m.w.net.Dir(), nil, append([]string{"--as", m.name}, args...)...)
}

// exits checks a command's exit code, and that it said each of the texts on standard error.
func (w *world) exits(result harness.Result, code int, texts ...string) {
	w.Helper()
	if result.Code != code || slices.ContainsFunc(texts, func(text string) bool { return !strings.Contains(result.Stderr, text) }) {
		w.Errorf("got %+v, want exit code %d and %q", result, code, texts)
	}
	w.ok(nil)
}

// second drops the result of a call that is made only for its error.
func second(_ any, err error) error { return err }

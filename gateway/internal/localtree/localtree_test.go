//go:build unix

package localtree

import (
	"errors"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/decstore/decstore/gateway/internal/bulk"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestPutStoresWhatItCanAndNamesTheRest(t *testing.T) {
	dir := t.TempDir()
	for _, name := range []string{"a", "changes", "goes", "z"} {
		must(0, os.WriteFile(filepath.Join(dir, name), []byte(name), 0o600))
	}
	want := []string{"changes", "goes"}
	if runtime.GOOS == "linux" { // elsewhere the two are one file
		must(0, os.WriteFile(filepath.Join(dir, "\u00e9"), nil, 0o600))
		must(0, os.WriteFile(filepath.Join(dir, "e\u0301"), nil, 0o600))
		want = []string{"changes", "e\u0301", "goes", "\u00e9"}
	}
	store := newMemoryStore()
	store.before = func(_, path string) error {
		if path == "/s/f/changes" {
			return os.Truncate(filepath.Join(dir, "changes"), 100)
		}
		return nil
	}
	opts := Options{Planned: func(int, int64) { must(0, os.Remove(filepath.Join(dir, "goes"))) }}
	result, err := Put(t.Context(), store, dir, "/s/f", opts)
	outcome, ok := errors.AsType[*bulk.Error](err)
	if !ok {
		t.Fatal(err)
	}
	var failed []string
	for _, f := range outcome.Failed {
		failed = append(failed, strings.TrimPrefix(f.Path, dir+"/"))
	}
	stored := map[string]string{"a": "a", "z": "z"}
	if !slices.Equal(failed, want) || result.Files != 2 || !maps.Equal(store.contents(), stored) {
		t.Errorf("%q failed, and %d files were stored: %q", failed, result.Files, store.contents())
	}
}

// reachable lists the files under dir that another user could get to.
func reachable(dir string) (names []string) {
	must(0, filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if path == dir || err != nil {
			return err
		}
		if !entry.IsDir() {
			names = append(names, entry.Name())
		} else if must(entry.Info()).Mode().Perm()&0o077 == 0 {
			return filepath.SkipDir
		}
		return nil
	}))
	return names
}

// What a folder holds while a draft is written is what a kill would leave.
func TestADraftIsOutOfReachUntilItIsPublished(t *testing.T) {
	for kind, create := range map[string]func(*os.Root, string, fs.FileMode) (*draft, error){"usual": newDraft, "hidden": newHiddenDraft} {
		dir := t.TempDir()
		root := must(os.OpenRoot(dir))
		defer root.Close()
		modified := time.Unix(1e9, 0)
		var earlier []string
		for _, content := range []string{"first", "abandoned", "second"} {
			d := must(create(root, "file", 0o640))
			must(d.WriteString(content))
			if got := reachable(dir); !slices.Equal(got, earlier) {
				t.Errorf("%s, %s: others can reach %q", kind, content, got)
			}
			leavesNothing := kind == "usual" && runtime.GOOS == "linux"
			if entries := must(os.ReadDir(dir)); leavesNothing && len(entries) != len(earlier) {
				t.Errorf("%s, %s: a kill would leave %v", kind, content, entries)
			}
			want := "first"
			if content != "abandoned" {
				must(0, d.publish(modified))
				want = content
			}
			d.tidy()
			entries := must(os.ReadDir(dir))
			if got := string(must(root.ReadFile("file"))); got != want || len(entries) != 1 || must(entries[0].Info()).Mode()&^0o640 != 0 {
				t.Errorf("%s, %s: the file has %q, in %v", kind, content, got, entries)
			}
			if got := must(root.Stat("file")).ModTime(); !got.Equal(modified) {
				t.Errorf("%s, %s: it is dated %s", kind, content, got)
			}
			earlier = []string{"file"}
		}
	}
}

func TestNoLinkThatAppearsAfterTheScanIsFollowed(t *testing.T) {
	transfers := map[string]func(p *pair, opts Options) error{
		"put": func(p *pair, opts Options) error {
			_, err := Put(t.Context(), p.store, p.dir, "/s/f", opts)
			return err
		},
		"put of several": func(p *pair, opts Options) error {
			_, err := PutAll(t.Context(), p.store, []string{p.local("in"), p.local("a")}, "/s/f", opts)
			return err
		},
		"sync": func(p *pair, opts Options) error {
			_, err := p.try(t.Context(), SyncOptions{Options: opts})
			return err
		},
	}
	secrets := files{"own/key.json": "secret", "own/sub/key.json": "secret"}
	outside := newPair(t, true, secrets, nil)
	for _, swap := range []struct{ name, target string }{
		{"in", outside.local("own")}, {"in", "own"}, {"in/sub", outside.local("own")}, {"in/sub", "../own"}, {"in/sub/key.json", "../../own/key.json"},
	} {
		for kind, transfer := range transfers {
			p := newPair(t, true, files{"a": "1", "in/sub/key.json": "decoy"}, nil)
			p.write(true, secrets)
			err := transfer(p, Options{Own: p.local("own"), Planned: func(int, int64) {
				must(0, os.Rename(p.local(swap.name), p.local("moved")))
				must(0, os.Symlink(swap.target, p.local(swap.name)))
			}})
			if err == nil || !strings.Contains(err.Error(), "has been replaced") || !maps.Equal(p.store.contents(), files{"a": "1"}) {
				t.Errorf("%s with %v stored %q: %v", kind, swap, p.store.contents(), err)
			}
		}
	}
}

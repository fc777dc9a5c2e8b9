//go:build unix

package localtree

import (
	"context"
	"errors"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/decstore/decstore/gateway/internal/bulk"
	"github.com/decstore/decstore/gateway/internal/catalog"
)

// files is contents by path. One that ends in a slash is an empty folder.
type files = map[string]string

var (
	longAgo   = time.Date(2001, 2, 3, 4, 5, 7, 123456789, time.UTC)
	errBroken = errors.New("broken")
	deleting  = SyncOptions{Delete: true}
)

// pair is a local folder and the stored folder /s/f, and a direction between them.
type pair struct {
	*testing.T
	dir, known string
	store      *memoryStore
	pushing    bool
}

func newPair(t *testing.T, pushing bool, source, target files) *pair {
	p := &pair{T: t, dir: t.TempDir(), known: t.TempDir(), store: newMemoryStore(), pushing: pushing}
	p.write(pushing, source)
	p.write(!pushing, target)
	return p
}

func bothWays(t *testing.T, source, target files, test func(p *pair)) {
	t.Run("push", func(t *testing.T) { test(newPair(t, true, source, target)) })
	t.Run("pull", func(t *testing.T) { test(newPair(t, false, source, target)) })
}

func (p *pair) local(name string) string { return filepath.Join(p.dir, name) }

func (p *pair) write(local bool, contents files) {
	for name, content := range contents {
		switch {
		case !local:
			must(0, p.store.set("/s/f/"+name, content, &catalog.Attributes{Modified: longAgo}))
		case strings.HasSuffix(name, "/"):
			must(0, os.MkdirAll(p.local(name), 0o700))
		default:
			must(0, os.MkdirAll(filepath.Dir(p.local(name)), 0o700))
			must(0, os.WriteFile(p.local(name), []byte(content), 0o600))
			must(0, os.Chtimes(p.local(name), longAgo, longAgo))
		}
	}
}

func localContents(dir string) files {
	all := files{}
	must(0, fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		switch path := filepath.Join(dir, name); {
		case err != nil || name == ".":
		case entry.Type().IsRegular():
			all[name] = string(must(os.ReadFile(path)))
		case !entry.IsDir():
			all[name] = "a link"
		case len(must(os.ReadDir(path))) == 0:
			all[name+"/"] = ""
		}
		return err
	}))
	return all
}

func (p *pair) try(ctx context.Context, opts SyncOptions) (SyncResult, error) {
	opts.Known = p.known
	if p.pushing {
		return Push(ctx, p.store, p.dir, "/s/f", opts)
	}
	return Pull(ctx, p.store, "/s/f", p.dir, opts)
}

// sync takes the numbers of files that must be copied, skipped, deleted and failed.
func (p *pair) sync(opts SyncOptions, want ...int) SyncResult {
	p.Helper()
	result, err := p.try(p.Context(), opts)
	got := []int{result.Copied, result.Skipped, result.Deleted, 0}
	if outcome, ok := errors.AsType[*bulk.Error](err); ok {
		got[3] = len(outcome.Failed)
	} else if err != nil {
		p.Fatal(err)
	}
	if !slices.Equal(got, want) {
		p.Fatalf("copied, skipped, deleted and failed are %v, want %v: %v", got, want, err)
	}
	return result
}

func (p *pair) refused(opts SyncOptions, text string) {
	p.Helper()
	if _, err := p.try(p.Context(), opts); err == nil || !strings.Contains(err.Error(), text) {
		p.Fatalf("got %v, want %q", err, text)
	}
}

func (p *pair) targetIs(want files) {
	p.Helper()
	got := p.store.contents()
	if !p.pushing {
		got = localContents(p.dir)
	}
	if !maps.Equal(got, want) {
		p.Fatalf("the target has %q, want %q", got, want)
	}
}

// onCopy runs do when a file's copy begins.
func (p *pair) onCopy(name string, do func() error) {
	p.store.before = func(call, path string) error {
		if (call == "put" || call == "open") && path == "/s/f/"+name {
			return do()
		}
		return nil
	}
}

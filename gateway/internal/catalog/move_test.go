package catalog_test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/decstore/decstore/gateway/internal/access"
	"github.com/decstore/decstore/gateway/internal/bulk"
	"github.com/decstore/decstore/gateway/internal/catalog"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/ledger/ledgertest"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
)

const batchTimeout = 2 * time.Second

// slowSpace is a space on a channel where a transaction is judged by the state when it was
// sent, and takes effect a batch timeout later.
type slowSpace struct {
	ledgertest.Fake
	catalog.Resolver
	root seal.Path

	mu    sync.Mutex
	files map[string]string // by opaque path, the name that each file had at first
}

func newSlowSpace(names ...string) *slowSpace {
	s := &slowSpace{root: seal.NewSpace("s"), files: map[string]string{}}
	for _, name := range names {
		s.files[s.opaque(name)] = name
	}
	ledgertest.Handle(&s.Fake, record.List, func(in record.Listing) (rows record.Rows[record.Entry], _ error) {
		for path := range s.state() {
			if below, found := strings.CutPrefix(path, in.Path+"/"); found {
				rows.Rows = append(rows.Rows, record.Entry{Path: below, Version: 1})
			}
		}
		return rows, nil
	})
	ledgertest.Handle(&s.Fake, record.Open, func([]record.Opening) (record.Opened, error) {
		return record.Opened{Files: []record.OpenFile{{Folder: true}}}, nil
	})
	// The space is protected, so a version needs no real key to be moved.
	ledgertest.Handle(&s.Fake, record.Versions, func(record.AccessPage) (record.Rows[record.Version], error) {
		return record.Rows[record.Version]{Rows: []record.Version{{Number: 1, Key: record.WrappedKey{Epoch: 1}}}}, nil
	})
	return s
}

func (s *slowSpace) opaque(name string) string {
	return s.root.Descend(strings.Split(name, "/")...).Opaque
}

func (s *slowSpace) state() map[string]string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return maps.Clone(s.files)
}

func (s *slowSpace) Submit(ctx context.Context, fn string, args ...[]byte) (ledger.Commit, error) {
	before := s.state()
	tx := new(ledgertest.Fake)
	ledgertest.Handle(tx, record.Rename, func(in record.Renaming) (record.Renamed, error) {
		if before[in.To.Path] != "" {
			return record.Renamed{}, fault.New(fault.Conflict, "a file exists at the new path")
		}
		s.files[in.To.Path] = before[in.From.Path]
		delete(s.files, in.From.Path)
		return record.Renamed{Done: true}, nil
	})
	ledgertest.Handle(tx, record.Remove, func(in []record.Removal) ([]string, error) {
		for _, removal := range in {
			delete(s.files, removal.Path)
		}
		return make([]string, len(in)), nil
	})
	time.Sleep(batchTimeout)
	s.mu.Lock()
	defer s.mu.Unlock()
	return tx.Submit(ctx, fn, args...)
}

func (s *slowSpace) target(names []string) access.Target {
	return access.Target{Path: s.root.Descend(names[1:]...), Space: record.Space{Epoch: 1, Protected: true}}
}

func (s *slowSpace) WithTarget(_ context.Context, names []string, _ accesstree.Right, use func(access.Target) error) error {
	return use(s.target(names))
}

func (s *slowSpace) WithTargets(_ context.Context, from, to []string, _ accesstree.Right, use func(from, to access.Target) error) error {
	return use(s.target(from), s.target(to))
}

func numbered(folder string, count int) (names []string) {
	for i := range count {
		names = append(names, fmt.Sprint(folder, "/", i))
	}
	return names
}

func TestAMoveWaitsOnlyForWhatIsInItsWay(t *testing.T) {
	for name, c := range map[string]struct {
		files    []string
		from, to string
		commits  time.Duration
	}{
		"200 files":          {numbered("a", 200), "a/", "b/", 1},
		"up, through itself": {slices.Concat(numbered("a", 20), numbered("a/a", 20), numbered("a/a/a", 20)), "a/", "", 3},
		"up two levels":      {[]string{"a/b/x", "a/b/a/x", "a/b/a/b/x"}, "a/b/", "", 2},
	} {
		synctest.Test(t, func(t *testing.T) {
			s := newSlowSpace(c.files...)
			start := time.Now()
			moved, err := catalog.New(t.Context(), s, s).Move(t.Context(), "/s/"+c.from, "/s/"+c.to)
			if commits := time.Since(start) / batchTimeout; err != nil || moved != len(c.files) || commits != c.commits {
				t.Fatalf("%s: moved %d in %d commits one after another, %v", name, moved, commits, err)
			}
			for _, file := range c.files {
				if found := s.files[s.opaque(c.to+strings.TrimPrefix(file, c.from))]; found != file {
					t.Errorf("%s: where %s should be is %q", name, file, found)
				}
			}
		})
	}
}

func TestAMoveNamesTheFilesThatStay(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newSlowSpace(append(numbered("a", 200), "b/7")...)
		moved, err := catalog.New(t.Context(), s, s).Move(t.Context(), "/s/a", "/s/b")
		partial, _ := errors.AsType[*bulk.Error](err)
		if moved != 199 || partial == nil || len(partial.Failed) != 1 || partial.Failed[0].Path != "/s/a/7" || len(s.files) != 201 {
			t.Errorf("moved %d, and %d files are left: %v", moved, len(s.files), err)
		}
	})
}

func TestRemovalsAreInFlightTogether(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newSlowSpace(numbered("a", 1000)...)
		start := time.Now()
		removed, err := catalog.New(t.Context(), s, s).Remove(t.Context(), "/s/a", catalog.RemoveOptions{Recursive: true})
		if commits := time.Since(start) / batchTimeout; err != nil || removed != 1000 || len(s.files) > 0 || commits > 2 {
			t.Errorf("removed %d in %d commits one after another, %v", removed, commits, err)
		}
	})
}

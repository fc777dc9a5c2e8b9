//go:build unix

package localtree

import (
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/decstore/decstore/gateway/internal/catalog"
	"github.com/decstore/decstore/gateway/internal/steady"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
)

// memoryStore is the space /s. It lists two entries to a page.
type memoryStore struct {
	// before runs at the start of each call, with its name and its path, and may fail it.
	before func(call, path string) error
	// unreadable is how many names each page leaves out.
	unreadable int
	spaceID    record.ID

	mu      sync.Mutex
	entries map[string]storedFake
	writes  int
	// Each write is a block. Those from forkedAt on, unless it is 0, have other hashes, and
	// those before snapshot cannot be shown.
	forkedAt, snapshot uint64
}

type storedFake struct {
	entry   catalog.Entry
	content string
}

func (f storedFake) Entry() catalog.Entry { return f.entry }

func (f storedFake) WriteRange(_ context.Context, w io.Writer, _, _ int64) error {
	_, err := io.WriteString(w, f.content)
	return err
}

func newMemoryStore() *memoryStore {
	return &memoryStore{entries: map[string]storedFake{}, before: func(string, string) error { return nil }}
}

// set stores a file, or a folder if the path ends in a slash.
func (s *memoryStore) set(path, content string, attributes *catalog.Attributes) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	asFolder := strings.TrimSuffix(path, "/") + "/"
	for other := range s.entries {
		fileAbove := strings.HasPrefix(path, other+"/")
		if fileAbove || (path != asFolder && strings.HasPrefix(other, asFolder)) {
			return fault.New(fault.Conflict, "%s is in the way of %s", other, path)
		}
	}
	s.writes++
	entry := catalog.Entry{Path: path, Type: catalog.TypeFile, Size: int64(len(content)), ETag: fmt.Sprint(s.writes), Modified: time.Now(), Attributes: attributes}
	if path == asFolder {
		entry = catalog.Entry{Path: strings.TrimSuffix(path, "/"), Type: catalog.TypeFolder}
	}
	s.entries[path] = storedFake{entry, content}
	return nil
}

// contents returns what is below /s/f, as localContents does.
func (s *memoryStore) contents() map[string]string {
	all := map[string]string{}
	for path, f := range s.entries {
		all[strings.TrimPrefix(path, "/s/f/")] = f.content
	}
	return all
}

// Put watches what it is given, as the client does.
func (s *memoryStore) Put(ctx context.Context, path string, content io.Reader, _ int64, attributes *catalog.Attributes) error {
	content, err := steady.Watch(ctx, content)
	if err != nil {
		return err
	}
	if err := s.before("put", path); err != nil {
		return err
	}
	data, err := io.ReadAll(content)
	if err != nil {
		return err
	}
	return s.set(path, string(data), attributes)
}

func (s *memoryStore) MakeFolder(_ context.Context, path string) error {
	return s.set(path+"/", "", nil)
}

func (s *memoryStore) UnmakeFolder(ctx context.Context, path string) error {
	return s.Remove(ctx, path+"/", "")
}

func (s *memoryStore) Remove(_ context.Context, path, etag string) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.entries[path].entry.ETag != etag {
		return fault.New(fault.Precondition, "%s has another version", path)
	}
	s.writes++
	delete(s.entries, path)
	return nil
}

func (s *memoryStore) List(_ context.Context, path string, opts catalog.ListOptions) (catalog.Page, error) {
	if err := s.before("list"+opts.Cursor, path); err != nil {
		return catalog.Page{}, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	var entries []catalog.Entry
	for _, other := range slices.Sorted(maps.Keys(s.entries)) {
		if strings.HasPrefix(other+"/", path+"/") {
			entries = append(entries, s.entries[other].entry)
		}
	}
	if len(entries) == 0 && path != "/s" {
		return catalog.Page{}, fault.New(fault.NotFound, "no such file or folder")
	}
	from, _ := strconv.Atoi(opts.Cursor)
	page := catalog.Page{Entries: entries[from:min(from+2, len(entries))], Unreadable: s.unreadable}
	if from+2 < len(entries) {
		page.Next = strconv.Itoa(from + 2)
	}
	return page, nil
}

func (s *memoryStore) Check(_ context.Context, path string, _ accesstree.Right) error {
	return s.before("check", path)
}

func (s *memoryStore) SpaceID(context.Context, string) (record.ID, error) { return s.spaceID, nil }

func (s *memoryStore) Open(_ context.Context, path string) (Source, error) {
	if err := s.before("open", path); err != nil {
		return nil, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.entries[path], nil
}

func (s *memoryStore) Height(context.Context) (uint64, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return uint64(s.writes) + 1, nil
}

func (s *memoryStore) BlockHash(_ context.Context, number uint64) (record.Hash, error) {
	if number < s.snapshot {
		return record.Hash{}, fault.New(fault.Unavailable, "%w", &ledger.SnapshotError{First: s.snapshot})
	}
	forked := s.forkedAt != 0 && number >= s.forkedAt
	return sha256.Sum256(fmt.Append(nil, number, forked)), nil
}

// backUp returns a function that takes the store back to its present state.
func (s *memoryStore) backUp() (restore func()) {
	entries := maps.Clone(s.entries)
	writes := s.writes
	return func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.entries = maps.Clone(entries)
		s.writes = writes
		s.forkedAt = uint64(writes) + 1
	}
}

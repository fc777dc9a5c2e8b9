package archive

import (
	"archive/zip"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"maps"
	"strings"
	"testing"
	"time"

	"github.com/decstore/decstore/gateway/internal/catalog"
	"github.com/decstore/decstore/gateway/internal/localtree"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

var (
	errBroken = errors.New("broken")
	stored    = time.Date(2026, 3, 4, 5, 6, 8, 0, time.UTC)
)

// fakeStore holds contents by path. A path that ends in a slash is a folder.
type fakeStore struct {
	files      map[string]string
	attributes map[string]*catalog.Attributes
	// readable is the path at and below which the member may read.
	readable string
	// One file fails to open, and one fails halfway through.
	unopenable, cutShort string
}

func (s *fakeStore) entry(path string) catalog.Entry {
	if folder, ok := strings.CutSuffix(path, "/"); ok {
		return catalog.Entry{Path: folder, Type: catalog.TypeFolder}
	}
	return catalog.Entry{Path: path, Type: catalog.TypeFile, Size: int64(len(s.files[path])), Modified: stored, Attributes: s.attributes[path]}
}

func (s *fakeStore) Files(_ context.Context, root string) iter.Seq2[catalog.Entry, error] {
	return func(yield func(catalog.Entry, error) bool) {
		for path := range s.files {
			if strings.HasPrefix(path+"/", root+"/") && !yield(s.entry(path), nil) {
				return
			}
		}
	}
}

func (s *fakeStore) Check(_ context.Context, path string, _ accesstree.Right) error {
	if !strings.HasPrefix(path, s.readable) {
		return fault.New(fault.Denied, "%s is denied", path)
	}
	return nil
}

func (s *fakeStore) Open(_ context.Context, path string) (localtree.Source, error) {
	file := fetched{entry: s.entry(path), content: []byte(s.files[path])}
	switch path {
	case s.unopenable:
		return nil, errBroken
	case s.cutShort:
		return halfFile{file}, nil
	}
	return file, nil
}

type halfFile struct{ fetched }

func (f halfFile) WriteRange(ctx context.Context, w io.Writer, offset, length int64) error {
	return errors.Join(f.fetched.WriteRange(ctx, w, offset, length/2), errBroken)
}

func write(t *testing.T, store Store, memory *Memory, folder string, only ...string) ([]byte, error) {
	t.Helper()
	var out bytes.Buffer
	a, err := List(t.Context(), store, memory, folder, Choice{Only: only, Exclude: []string{"*.tmp"}})
	if err == nil {
		err = a.Write(t.Context(), &out, nil)
		a.Close()
	}
	return out.Bytes(), err
}

func unpack(data []byte) map[string]string {
	files := map[string]string{}
	for _, f := range must(zip.NewReader(bytes.NewReader(data), int64(len(data)))).File {
		files[f.Name] = string(must(io.ReadAll(must(f.Open()))))
	}
	return files
}

func wantFree(t *testing.T, memory *Memory) {
	t.Helper()
	if !memory.budget.TryAcquire(memory.size) {
		t.Fatal("memory was not given back")
	}
	memory.budget.Release(memory.size)
}

func TestAFolderOrASelectionComesWhole(t *testing.T) {
	large := strings.Repeat("large", smallSize)
	store := &fakeStore{files: map[string]string{
		"/s/deal/": "", "/s/deal/Договор.pdf": "terms", "/s/deal/a/large": large, "/s/deal/a/none": "", "/s/deal/empty/": "",
		"/s/dealer": "other", "/s/deal/old.tmp/file": "excluded",
	}}
	for _, memory := range []*Memory{NewMemory(), newMemory(0)} { // with and without room to fetch ahead
		want := map[string]string{"deal/": "", "deal/Договор.pdf": "terms", "deal/a/large": large, "deal/a/none": "", "deal/empty/": ""}
		if got := unpack(must(write(t, store, memory, "/s/deal/"))); !maps.Equal(got, want) {
			t.Errorf("the folder has %.20q", got)
		}
		want = map[string]string{"deal/": "", "deal/Договор.pdf": "terms", "deal/empty/": ""}
		if got := unpack(must(write(t, store, memory, "/s/deal", "empty", "Договор.pdf", "empty"))); !maps.Equal(got, want) {
			t.Errorf("the selection has %.20q", got)
		}
		wantFree(t, memory)
	}
}

func TestTimesAndTheExecutableBitAreKept(t *testing.T) {
	modified := time.Date(2001, 2, 3, 4, 5, 7, 0, time.UTC)
	store := &fakeStore{
		files:      map[string]string{"/s/ancient": "", "/s/run": ""},
		attributes: map[string]*catalog.Attributes{"/s/ancient": {Modified: time.Unix(-1e9, 0)}, "/s/run": {Modified: modified, Executable: true}},
	}
	data := must(write(t, store, NewMemory(), "/s"))
	files := must(zip.NewReader(bytes.NewReader(data), int64(len(data)))).File
	if ancient := files[1]; !ancient.Modified.Equal(stored) || ancient.Mode() != 0o644 {
		t.Errorf("a time that ZIP cannot state gives %s, %s", ancient.Modified, ancient.Mode())
	}
	if run := files[2]; !run.Modified.Equal(modified) || run.Mode() != 0o755 {
		t.Errorf("the program has %s, %s", run.Modified, run.Mode())
	}
}

func TestRefusalsComeBeforeTheFirstByte(t *testing.T) {
	store := &fakeStore{files: map[string]string{"/s/a/open/1": "1", "/s/b/secret": "2"}, readable: "/s/a/open"}
	must(write(t, store, NewMemory(), "/s/a"))
	for _, test := range []struct {
		folder string
		only   []string
		want   fault.Kind
	}{
		{"/s", nil, fault.Denied}, {"/s/a/open/1", nil, fault.Conflict}, {"/", nil, fault.Invalid},
		{"/s/a", []string{".."}, fault.Invalid}, {"/s", []string{"a/open"}, fault.Invalid}, {"/s/a", []string{""}, fault.Invalid},
	} {
		if data, err := write(t, store, NewMemory(), test.folder, test.only...); !fault.Is(err, test.want) || len(data) > 0 {
			t.Errorf("%+v: %d bytes and %v", test, len(data), err)
		}
	}
}

func TestAFailureEndsInsideAFile(t *testing.T) {
	const signature = "PK\x03\x04"
	files := map[string]string{"/s/a": strings.Repeat("a", 100_000), "/s/large": strings.Repeat("l", 2*smallSize), "/s/small": "small", "/s/z": "z"}
	for _, path := range []string{"/s/large", "/s/small"} {
		for _, store := range []*fakeStore{{files: files, unopenable: path}, {files: files, cutShort: path}} {
			memory := NewMemory()
			data, err := write(t, store, memory, "/s")
			if _, unzipErr := zip.NewReader(bytes.NewReader(data), int64(len(data))); !errors.Is(err, errBroken) || unzipErr == nil {
				t.Fatalf("%s: the error is %v, and unpacking gives %v", path, err, unzipErr)
			}
			last := string(data[bytes.LastIndex(data, []byte(signature)):])
			if finished := strings.Contains(last, "PK\x07\x08"); finished || !strings.Contains(last, path[1:]) {
				t.Errorf("%s: the last entry is %.60q, finished: %t", path, last, finished)
			}
			wantFree(t, memory)
		}
	}
	if data, err := write(t, &fakeStore{files: files, unopenable: "/s/a"}, NewMemory(), "/s"); err == nil || len(data) > 0 {
		t.Errorf("a failure of the first file gives %d bytes and %v", len(data), err)
	}
}

func TestListsShareBoundedMemory(t *testing.T) {
	store := &fakeStore{files: map[string]string{"/s/few/1": ""}}
	for i := range 2000 {
		store.files[fmt.Sprint("/s/many/", i)] = ""
	}
	tight := newMemory(100 << 10)
	if _, err := write(t, store, tight, "/s/many"); !fault.Is(err, fault.Invalid) {
		t.Errorf("a list that can never fit: %v", err)
	}
	wantFree(t, tight)

	whole := newMemory(2 << 20)
	memory := whole.part(1 << 20)
	first := must(List(t.Context(), store, memory, "/s/many", Choice{}))
	if _, err := write(t, store, memory, "/s/many"); !fault.Is(err, fault.Unavailable) {
		t.Errorf("a second large list: %v", err)
	}
	must(write(t, store, memory, "/s/few"))
	must(write(t, store, whole.part(1<<20), "/s/many")) // as another member
	first.Close()
	wantFree(t, whole)
	if got := unpack(must(write(t, store, memory, "/s/many"))); len(got) != 2001 {
		t.Errorf("once the first has ended, the second has %d entries", len(got))
	}
}

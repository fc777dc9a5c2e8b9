package inspect

import (
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"sync"
	"testing"
)

// logAnswer is every page of a query, and the error that ended it.
type logAnswer struct {
	LogPage
	failure string
}

func readLog(t *testing.T, a *Auditor, f Filter) (answer logAnswer) {
	for {
		page, err := a.Log(t.Context(), f)
		if err != nil {
			answer.failure = err.Error()
			return answer
		}
		answer.Entries = append(answer.Entries, page.Entries...)
		answer.Notes = append(answer.Notes, page.Notes...)
		if page.Next == "" {
			return answer
		}
		f.Cursor = page.Next
	}
}

// wantAsFromBlocks compares the answer from an index with that from the blocks alone, and with the acts that were made.
func (w *logWorld) wantAsFromBlocks(t *testing.T, dir string, f Filter) {
	t.Helper()
	got := readLog(t, w.auditor(dir), f)
	if want := readLog(t, w.auditor(""), f); !reflect.DeepEqual(got, want) {
		t.Errorf("%+v\nfrom the index: %.600s\nfrom the blocks: %.600s", f, fmt.Sprint(got), fmt.Sprint(want))
	}
	refused := w.oldest > 0 && !f.NewestFirst
	if want := w.expected(f); !refused && !slices.Equal(got.Entries, want) {
		t.Errorf("%+v gives %d entries, want %d (%s)", f, len(got.Entries), len(want), got.failure)
	}
}

// harm does to one file of the index what a disk, a person or a crash might.
func (w *logWorld) harm(t *testing.T, dir string) {
	files, _ := filepath.Glob(filepath.Join(dir, "*"))
	if len(files) == 0 {
		return
	}
	file := pick(w.dice, files)
	data, err := os.ReadFile(file)
	if err != nil || len(data) == 0 {
		return
	}
	switch w.dice.IntN(6) {
	case 0:
		err = os.Remove(file)
	case 1:
		err = os.WriteFile(file, data[:w.dice.IntN(len(data))], 0o600)
	case 2:
		err = os.WriteFile(pick(w.dice, files), data, 0o600)
	default:
		data[w.dice.IntN(min(len(data), pick(w.dice, []int{120, 400, len(data)})))] ^= 1 << w.dice.IntN(8)
		err = os.WriteFile(file, data, 0o600)
	}
	if err != nil {
		t.Fatal(err)
	}
}

func TestTheIndexAnswersAsTheBlocksDo(t *testing.T) {
	seeds := uint64(4)
	if os.Getenv("DECSTORE_TEST_LONG") != "" {
		seeds = 200
	}
	for seed := range seeds {
		w := newLogWorld(seed)
		dir := t.TempDir()
		for step := range 40 {
			switch w.dice.IntN(8) {
			case 0, 1:
				w.grow(w.dice.IntN(8))
			case 2, 3:
				w.harm(t, dir)
			case 4: // it may come back to the same height with another history
				lost := w.dice.IntN(10)
				w.goBack(max(len(w.blocks)-lost, 20))
				w.grow(pick(w.dice, []int{0, lost, lost + 3}))
			case 5:
				w.joinFromSnapshot(pick(w.dice, []uint64{0, 0, 15}))
			}
			w.wantAsFromBlocks(t, dir, w.filter())
			if t.Failed() {
				t.Fatalf("with seed %d, at step %d", seed, step)
			}
		}
	}
}

func TestAnIndexedQueryFetchesOnlyTheEndsOfTheChain(t *testing.T) {
	w := newLogWorld(1)
	dir := t.TempDir()
	a := w.auditor(dir)
	for range 30 {
		w.grow(1)
		if err := a.Index.CatchUp(t.Context(), uint64(len(w.blocks))); err != nil {
			t.Fatal(err)
		}
	}
	if files, _ := os.ReadDir(dir); len(files) > 10 {
		t.Errorf("30 short readings left %d files", len(files))
	}
	w.fetched.Store(0)
	f := Filter{Member: "eve@b"}
	if got := readLog(t, a, f); len(got.Entries) == 0 || !slices.Equal(got.Entries, w.expected(f)) || w.fetched.Load() != 2 {
		t.Errorf("%d entries, from %d of %d blocks (%s)", len(got.Entries), w.fetched.Load(), len(w.blocks), got.failure)
	}
}

func TestAnIndexThatCannotBeWrittenIsDoneWithout(t *testing.T) {
	file := filepath.Join(t.TempDir(), "file") // unlike a folder's mode, this stops root too
	if err := os.WriteFile(file, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	newLogWorld(1).wantAsFromBlocks(t, filepath.Join(file, "index"), Filter{})
}

func TestReadersShareAnIndexThatIsBeingDeleted(t *testing.T) {
	w := newLogWorld(2)
	dir := filepath.Join(t.TempDir(), "index")
	for range 5 {
		w.grow(5)
		var readers sync.WaitGroup
		for range 4 {
			f := w.filter()
			readers.Go(func() { w.wantAsFromBlocks(t, dir, f) })
		}
		readers.Go(func() { _ = os.RemoveAll(dir) }) // it fails if a reader adds a file meanwhile
		readers.Wait()
	}
}

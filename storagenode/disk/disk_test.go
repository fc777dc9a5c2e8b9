package disk

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"

	"github.com/decstore/decstore/internal/fault"
)

func TestShardsSurviveReopening(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "disks", "7")
	// More buffers than one system call takes, the largest shard, and an empty one.
	shards := append(series(700), sized(700, 3, 4<<20+5), sized(701, 1, 0))
	d := openDir(t, dir, 1<<30)
	must(t, d.Put(shards))
	wantExactly(t, d, shards...)
	wantExactly(t, openDir(t, dir, 1<<30), shards...) // as after a kill
	must(t, d.Close())

	d = openDir(t, dir, 1<<30)
	shards = append(shards, version(702, 1))
	must(t, d.Put(shards))
	wantExactly(t, d, shards...)
	if u := d.Usage(); u.Generation != 3 || u.Dead != 0 {
		t.Errorf("usage %+v", u)
	}
	onlyFile(t, dir, dataSuffix)
}

func TestReadAtRanges(t *testing.T) {
	d, shards := openMem(t, newMemFS()), series(2)
	must(t, d.Put(shards))
	p := make([]byte, 10)
	must(t, d.ReadAt(idOf(0), p, 990))
	if !bytes.Equal(p, shards[0].Data[990:]) {
		t.Error("wrong bytes")
	}
	must(t, d.ReadAt(idOf(0), nil, 1000))
	for _, off := range []int64{-1, 991, 1<<63 - 1} {
		wantKind(t, d.ReadAt(idOf(0), p, off), fault.Invalid)
	}
	wantKind(t, d.ReadAt(idOf(2), p, 0), fault.NotFound)
}

func TestRefusedPutStoresNothing(t *testing.T) {
	d, s := openDir(t, t.TempDir(), 2*(1000+Overhead)), series(3)
	must(t, d.Put([]Shard{s[0], s[0]}))
	otherRoot, otherGeneration, wrongSize := s[0], s[0], s[1]
	otherRoot.Root[0]++
	otherGeneration.Generation++
	wrongSize.Size++
	wantKind(t, d.Put([]Shard{s[1], otherRoot}), fault.Conflict)
	wantKind(t, d.Put([]Shard{s[1], otherGeneration}), fault.Conflict)
	wantKind(t, d.Put([]Shard{s[1], version(1, 2)}), fault.Conflict)
	wantKind(t, d.Put([]Shard{wrongSize}), fault.Invalid)
	wantKind(t, d.Put(s), fault.Full)
	wantExactly(t, d, s[0])

	must(t, d.Put(s[:2]))
	must(t, d.Restore([]Shard{otherRoot, s[2]}))
	must(t, d.Put(s[1:])) // repeats need no room
	wantExactly(t, d, otherRoot, s[1], s[2])
}

func TestDropKeepsLaterGenerations(t *testing.T) {
	d := openMem(t, newMemFS())
	must(t, d.Put([]Shard{version(0, 4), version(1, 5)}))
	if n, err := d.Drop([]ID{idOf(0), idOf(0), idOf(1), idOf(2)}, 5); n != 1 || err != nil {
		t.Fatal(n, err)
	}
	wantExactly(t, d, version(1, 5))
}

func TestCompactFreesDeadBytes(t *testing.T) {
	dir, s := t.TempDir(), append(series(9), version(9, 8))
	d := openDir(t, dir, 1<<30)
	must(t, d.Put(s))
	wantDead := func(all bool, dead int64) {
		t.Helper()
		must(t, d.Compact(all))
		if got := d.Usage().Dead; got != dead {
			t.Fatalf("%d dead bytes, want %d", got, dead)
		}
	}
	drop(t, d, s[0])
	wantDead(false, 1000+Overhead)
	wantDead(true, 0)
	drop(t, d, s[1:8]...)
	wantDead(false, 0)
	wantExactly(t, d, s[8:]...)
	drop(t, d, s[8:]...)
	wantDead(false, 0)
	must(t, d.Close())

	if info, err := os.Stat(onlyFile(t, dir, "")); err != nil || info.Size() != 0 {
		t.Errorf("an emptied disk keeps %v, %v", info, err)
	}
	if u := openDir(t, dir, 0).Usage(); u != (Usage{Generation: 8}) {
		t.Errorf("usage %+v", u)
	}
}

func TestRestClosesIdleFiles(t *testing.T) {
	fs := newMemFS()
	d := openMem(t, fs)
	must(t, d.Put(series(2)))
	for _, want := range []int{1, 0} {
		if d.Rest(); fs.handles != want {
			t.Fatalf("%d files are open, want %d", fs.handles, want)
		}
	}
	wantExactly(t, d, series(2)...)
	must(t, d.Close())
	if openMem(t, fs); fs.handles != 0 {
		t.Errorf("Close and Open left %d files open", fs.handles)
	}
}

func TestDestroyRemovesEverything(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "disk")
	must(t, os.MkdirAll(filepath.Join(dir, "trees", "a"), 0o700))
	d := openDir(t, dir, 1<<20)
	must(t, d.Put(series(1)))
	must(t, d.Destroy())
	if _, err := os.Stat(dir); !os.IsNotExist(err) {
		t.Errorf("the folder is left: %v", err)
	}
	_, dropErr := d.Drop(nil, 0)
	d.Rest()
	wantExactly(t, d)
	for _, err := range []error{
		d.Put(series(1)), d.Restore(series(1)), d.ReadAt(idOf(0), nil, 0), dropErr,
		d.Compact(true), d.Mend(), d.Close(), d.Destroy(),
	} {
		wantKind(t, err, fault.Stale)
	}
}

func TestOpenRefusesAnotherFormat(t *testing.T) {
	dir := t.TempDir()
	must(t, os.WriteFile(filepath.Join(dir, "v2-00000001.data"), nil, 0o600))
	_, err := Open(dir, 1<<20)
	wantKind(t, err, fault.Invalid)
}

func TestEverythingAtOnce(t *testing.T) {
	folder, err := openFolder(t.TempDir())
	must(t, err)
	d, err := open(folder, 1<<30, 8000)
	must(t, err)
	kept := series(8)
	must(t, d.Put(kept))
	report := func(err error) {
		if err != nil {
			t.Error(err)
		}
	}
	var writers, others sync.WaitGroup
	for w := range 4 {
		writers.Go(func() {
			for i := range 15 {
				s := version(100+w, uint64(i))
				report(d.Put([]Shard{s, kept[i%8]}))
				report(d.Restore(kept[w : w+2]))
				_, err := d.Drop([]ID{s.ID}, 100)
				report(err)
			}
		})
	}
	done := make(chan struct{})
	for _, task := range []func(){
		func() { report(d.Compact(true)) },
		func() { report(d.Mend()); d.Rest() },
		func() {
			if lines := d.Check(); len(lines) > 0 {
				t.Error(lines)
			}
			for _, s := range kept {
				if got, _ := fetch(d, s.ID); !slices.Equal(got.Data, s.Data) {
					t.Errorf("shard %x was misread", s.ID)
				}
			}
		},
	} {
		others.Go(func() {
			for {
				select {
				case <-done:
					return
				default:
					task()
				}
			}
		})
	}
	writers.Wait()
	close(done)
	others.Wait()
	must(t, d.Close())
	wantExactly(t, openDir(t, folder.path, 1<<30), kept...)
}

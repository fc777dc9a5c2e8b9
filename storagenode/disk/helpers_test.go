package disk

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"github.com/decstore/decstore/internal/fault"
)

func idOf(n int) (id ID) {
	binary.BigEndian.PutUint64(id[:], uint64(n))
	return id
}

// sized returns a shard whose contents follow from its arguments.
func sized(n int, generation uint64, size int) Shard {
	s := Shard{Info{ID: idOf(n), Generation: generation, Size: size}, make([]byte, size)}
	copy(s.Root[:], s.ID[:])
	s.Root[31] = byte(generation)
	_, _ = rand.NewChaCha8(s.Root).Read(s.Data)
	return s
}

func version(n int, generation uint64) Shard {
	return sized(n, generation, 40+(n*131+int(generation)*57)%400)
}

// series returns count shards of 1,000 bytes, numbered from 0.
func series(count int) []Shard {
	shards := make([]Shard, count)
	for n := range shards {
		shards[n] = sized(n, 1, 1000)
	}
	return shards
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantKind(t *testing.T, err error, kind fault.Kind) {
	t.Helper()
	if !fault.Is(err, kind) {
		t.Fatalf("got %q (%v), want %q", fault.KindOf(err), err, kind)
	}
}

func openMem(t testing.TB, fs *memFS) *Disk {
	t.Helper()
	d, err := open(fs, 1<<30, 2500)
	must(t, err)
	return d
}

func openDir(t testing.TB, dir string, capacity int64) *Disk {
	t.Helper()
	d, err := Open(dir, capacity)
	must(t, err)
	t.Cleanup(func() { _ = d.Close() })
	return d
}

func fetch(d *Disk, id ID) (Shard, bool) {
	info, ok := d.Stat(id)
	s := Shard{info, make([]byte, info.Size)}
	return s, ok && d.ReadAt(id, s.Data, 0) == nil
}

// wantExactly checks that d holds these shards and no others.
func wantExactly(t *testing.T, d *Disk, shards ...Shard) {
	t.Helper()
	var live int64
	for _, s := range shards {
		if got, ok := fetch(d, s.ID); !ok || got.Info != s.Info || !bytes.Equal(got.Data, s.Data) {
			t.Fatalf("shard %x is wrong or missing (found: %v)", s.ID, ok)
		}
		live += Overhead + int64(s.Size)
	}
	if u, listed := d.Usage(), len(d.List()); u.Shards != len(shards) || listed != len(shards) || u.Live != live {
		t.Fatalf("usage %+v and %d listed, want %d shards and %d bytes", u, listed, len(shards), live)
	}
}

func drop(t *testing.T, d *Disk, shards ...Shard) {
	t.Helper()
	var ids []ID
	for _, s := range shards {
		ids = append(ids, s.ID)
	}
	if n, err := d.Drop(ids, 100); n != len(ids) || err != nil {
		t.Fatalf("dropped %d of %d: %v", n, len(ids), err)
	}
}

// onlyFile returns the path of the one file in dir with a suffix.
func onlyFile(t *testing.T, dir, suffix string) string {
	t.Helper()
	paths, err := filepath.Glob(filepath.Join(dir, "*"+suffix))
	if err != nil || len(paths) != 1 {
		t.Fatalf("%s files: %v, %v", suffix, paths, err)
	}
	return paths[0]
}

func flip(t *testing.T, path string, off int) {
	t.Helper()
	data, err := os.ReadFile(path)
	must(t, err)
	data[off] ^= 1
	must(t, os.WriteFile(path, data, 0o600))
}

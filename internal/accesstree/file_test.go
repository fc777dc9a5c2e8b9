package accesstree

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantFile(t *testing.T, path string, want Tree) {
	t.Helper()
	got, err := Load(path)
	if err != nil || !bytes.Equal(got.Encode(), want.Encode()) {
		t.Fatalf("loaded root %x (%v), want %x", got.Root(), err, want.Root())
	}
}

func TestAppendKeepsTheFileCurrentAndSmall(t *testing.T) {
	path, rng := filepath.Join(t.TempDir(), "trees", "ann"), seeded(1)
	var tree Tree
	wantFile(t, path, tree)
	var before []byte
	rewrites := 0
	for range 150 {
		changes := crowdedChanges(rng, rng.IntN(4))
		for i := range changes {
			changes[i].Path, changes[i].Key = changes[i].Path[:1], randomBytes(rng, 1300)
		}
		tree = must(tree.Apply(changes))
		check(t, Append(path, changes, tree))
		wantFile(t, path, tree)
		data := must(os.ReadFile(path))
		if !bytes.HasPrefix(data, before) {
			rewrites++
		}
		if before = data; int64(len(data)) > 2*tree.size()+logSlack {
			t.Fatalf("the file has grown to %d bytes", len(data))
		}
	}
	if rewrites < 1 || rewrites > 6 {
		t.Fatalf("150 appends rewrote the file %d times", rewrites)
	}
}

// sampleFile returns a file that adds one sample leaf in each of three records,
// the tree after each, and the offset from which each can be read.
func sampleFile() (data []byte, trees []Tree, ends []int) {
	trees, ends = []Tree{{}}, []int{0}
	for i, leaf := range sampleLeaves() {
		tree := must(trees[i].Apply([]Leaf{leaf}))
		record := changesRecord([]Leaf{leaf}, tree)
		if i == 0 {
			record = snapshotRecord(tree)
		}
		data = appendFrame(data, record)
		trees, ends = append(trees, tree), append(ends, len(data))
	}
	return data, trees, ends
}

func TestDamageDropsOnlyWhatFollowsIt(t *testing.T) {
	data, trees, ends := sampleFile()
	want := 0
	for at := range data {
		if at == ends[want+1] {
			want++
		}
		zeroed := append(bytes.Clone(data[:at]), make([]byte, len(data)-at)...)
		for _, damaged := range [][]byte{data[:at], flipped(data, 8*at), zeroed} {
			if tree, _ := replay(damaged); tree.Root() != trees[want].Root() {
				t.Fatalf("damage at byte %d did not give the tree of record %d", at, want)
			}
		}
	}
}

func TestAppendAfterDamage(t *testing.T) {
	data, trees, ends := sampleFile()
	stray := appendFrame(bytes.Clone(data), changesRecord(nil, trees[1]))
	for name, c := range map[string]struct {
		data []byte
		kept int
	}{
		"empty file":            {nil, 0},
		"torn snapshot":         {data[:30], 0},
		"damaged snapshot":      {flipped(data, 8*30), 0},
		"damage in the middle":  {flipped(data, 8*(ends[1]+30)), 1},
		"torn record":           {data[:len(data)-1], 2},
		"zeros after the end":   {append(bytes.Clone(data), make([]byte, 100)...), 3},
		"changes to other root": {stray, 3},
	} {
		t.Run(name, func(t *testing.T) {
			path := filepath.Join(t.TempDir(), "ann")
			check(t, os.WriteFile(path, c.data, 0o600))
			wantFile(t, path, trees[c.kept])
			changes := []Leaf{{Path: "U", Right: Read, Key: []byte("key four")}}
			after := must(trees[c.kept].Apply(changes))
			check(t, Append(path, changes, after))
			wantFile(t, path, after)
		})
	}
}

func TestUnreadableFileIsAnError(t *testing.T) {
	dir := t.TempDir()
	if _, err := Load(dir); err == nil {
		t.Error("loaded a folder")
	}
	if Append(dir, nil, Tree{}) == nil {
		t.Error("appended to a folder")
	}
}

func FuzzFile(f *testing.F) {
	data, trees, ends := sampleFile()
	f.Add(data, snapshotRecord(trees[3]))
	f.Add(data[:ends[1]], changesRecord(sampleLeaves(), trees[3]))
	f.Add([]byte{}, snapshotRecord(trees[3]))
	f.Fuzz(func(t *testing.T, start, record []byte) {
		endsInFrame(bytes.NewReader(start), int64(len(start)))
		// Framing the record lets it past the checksum, to the parsers.
		data := appendFrame(bytes.Clone(start), record)
		if !endsInFrame(bytes.NewReader(data), int64(len(data))) {
			t.Fatal("the last frame was not found")
		}
		tree, dropped := replay(data)
		again, rest := replay(data[:len(data)-len(dropped)])
		if again.Root() != tree.Root() || len(rest) > 0 {
			t.Fatal("the dropped bytes changed the result")
		}
	})
}

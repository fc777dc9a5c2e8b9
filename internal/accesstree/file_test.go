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

func wantFile(t *testing.T, path string, want Tree, wantBlock uint64) {
	t.Helper()
	got, block, err := Load(path)
	if err != nil || block != wantBlock || !bytes.Equal(got.Encode(), want.Encode()) {
		t.Fatalf("loaded root %x at block %d (%v), want %x at %d", got.Root(), block, err, want.Root(), wantBlock)
	}
}

func TestAppendKeepsTheFileCurrentAndSmall(t *testing.T) {
	path, rng := filepath.Join(t.TempDir(), "trees", "ann"), seeded(1)
	var tree Tree
	wantFile(t, path, tree, 0)
	var before []byte
	rewrites := 0
	for block := range uint64(150) {
		changes := crowdedChanges(rng, rng.IntN(4))
		for i := range changes {
			changes[i].Path, changes[i].Key = changes[i].Path[:1], randomBytes(rng, 1300)
		}
		tree = must(tree.Apply(changes))
		check(t, Append(path, changes, tree, block))
		wantFile(t, path, tree, block)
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

// sampleFile returns a file that adds one sample leaf in each of blocks 1 to 3,
// the tree at each block, and the offset from which each can be read.
func sampleFile() (data []byte, trees []Tree, ends []int) {
	trees, ends = []Tree{{}}, []int{0}
	for i, leaf := range sampleLeaves() {
		tree := must(trees[i].Apply([]Leaf{leaf}))
		record := changesRecord([]Leaf{leaf}, tree, uint64(i+1))
		if i == 0 {
			record = snapshotRecord(tree, 1)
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
			if tree, block, _ := replay(damaged); tree.Root() != trees[want].Root() || block != uint64(want) {
				t.Fatalf("damage at byte %d gave block %d, want %d", at, block, want)
			}
		}
	}
}

func TestAppendAfterDamage(t *testing.T) {
	data, trees, ends := sampleFile()
	stray := appendFrame(bytes.Clone(data), changesRecord(nil, trees[1], 9))
	for name, c := range map[string]struct {
		data  []byte
		block uint64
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
			wantFile(t, path, trees[c.block], c.block)
			changes := []Leaf{{"U", Read, []byte("key four")}}
			after := must(trees[c.block].Apply(changes))
			check(t, Append(path, changes, after, 10))
			wantFile(t, path, after, 10)
		})
	}
}

func TestUnreadableFileIsAnError(t *testing.T) {
	dir := t.TempDir()
	if _, _, err := Load(dir); err == nil {
		t.Error("loaded a folder")
	}
	if Append(dir, nil, Tree{}, 1) == nil {
		t.Error("appended to a folder")
	}
}

func FuzzFile(f *testing.F) {
	data, trees, ends := sampleFile()
	f.Add(data, snapshotRecord(trees[3], 3))
	f.Add(data[:ends[1]], changesRecord(sampleLeaves(), trees[3], 3))
	f.Add([]byte{}, snapshotRecord(trees[3], 3))
	f.Fuzz(func(t *testing.T, start, record []byte) {
		endsInFrame(bytes.NewReader(start), int64(len(start)))
		// Framing the record lets it past the checksum, to the parsers.
		data := appendFrame(bytes.Clone(start), record)
		if !endsInFrame(bytes.NewReader(data), int64(len(data))) {
			t.Fatal("the last frame was not found")
		}
		tree, block, dropped := replay(data)
		again, sameBlock, rest := replay(data[:len(data)-len(dropped)])
		if again.Root() != tree.Root() || sameBlock != block || len(rest) > 0 {
			t.Fatal("the dropped bytes changed the result")
		}
	})
}

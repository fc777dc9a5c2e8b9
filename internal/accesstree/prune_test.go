package accesstree

import (
	"bytes"
	"testing"

	"github.com/decstore/decstore/internal/codec"
	"github.com/decstore/decstore/internal/fault"
)

func TestApplyOnPrunedEqualsApplyOnWhole(t *testing.T) {
	for seed := range uint64(2000) {
		rng := seeded(seed)
		whole := model{}.apply(crowdedChanges(rng, rng.IntN(40))).tree()
		changes := crowdedChanges(rng, 1+rng.IntN(12))
		for _, l := range must(whole.Under("")) {
			if rng.IntN(4) == 0 {
				changes = append(changes, Leaf{Path: l.Path}, Leaf{Path: l.Path, Right: pick(rng, 0, Read), Key: nil})
			}
		}
		rng.Shuffle(len(changes), func(i, j int) { changes[i], changes[j] = changes[j], changes[i] })
		pruned := must(Decode(whole.Prune(pathsOf(changes), nil).Encode()))
		if pruned.Root() != whole.Root() {
			t.Fatalf("seed %d: pruning changed the root", seed)
		}
		got, err := pruned.Apply(changes)
		want := must(whole.Apply(changes))
		if err != nil || got.Root() != want.Root() || must(Decode(got.Encode())).Root() != want.Root() {
			t.Fatalf("seed %d: the pruned tree gave another root: %v", seed, err)
		}
	}
}

// agrees checks that all that pruned says about path is true of whole, and
// reports which questions it could answer.
func agrees(t *testing.T, pruned, whole Tree, path string) (get, under bool) {
	t.Helper()
	leaf, ok, getErr := pruned.Get(path)
	if want, has, _ := whole.Get(path); getErr == nil && (ok != has || !sameLeaf(leaf, want)) {
		t.Fatalf("Get(%q) = %v, %v; want %v, %v", path, leaf, ok, want, has)
	}
	leaves, underErr := pruned.Under(path)
	if underErr == nil && !sameLeaves(leaves, must(whole.Under(path))) {
		t.Fatalf("Under(%q) = %v", path, leaves)
	}
	for _, right := range []Right{0, Manage} {
		change := []Leaf{{Path: path, Right: right, Key: nil}}
		if got, err := pruned.Apply(change); err == nil && got.Root() != must(whole.Apply(change)).Root() {
			t.Fatalf("Apply(%v) gave another root", change)
		}
	}
	return getErr == nil, underErr == nil
}

func TestPrunedTreeIsRightOrRefuses(t *testing.T) {
	refusals := 0
	for seed := range uint64(300) {
		rng := seeded(seed)
		whole := model{}.apply(crowdedChanges(rng, rng.IntN(60))).tree()
		change, prefix := crowdedChanges(rng, 1), crowdedPath(rng)
		pruned := must(Decode(whole.Prune(pathsOf(change), []string{prefix}).Encode()))
		for range 2 { // before and after the change
			get, _ := agrees(t, pruned, whole, change[0].Path)
			if _, under := agrees(t, pruned, whole, prefix); !get || !under {
				t.Fatalf("seed %d: what was asked for is pruned", seed)
			}
			for range 15 {
				path := crowdedPath(rng)
				if get, _ := agrees(t, pruned, whole, path); !get {
					refusals++
				}
				agrees(t, pruned.Prune([]string{path}, nil), whole, path)
			}
			pruned, whole = must(pruned.Apply(change)), must(whole.Apply(change))
		}
	}
	if refusals == 0 {
		t.Fatal("nothing was pruned")
	}
}

func TestPruneLeavesOutOtherKeys(t *testing.T) {
	leaves := fileLeaves(seeded(1), 1001, 1300)
	tree := must(Build(leaves[1:]))
	for path, most := range map[string]int{leaves[0].Path: 800, "elsewhere": 800, leaves[1].Path: 1300 + 800} {
		if size := len(tree.Prune([]string{path}, nil).Encode()); size > most {
			t.Errorf("pruned to %s it has %d bytes, want at most %d", path, size, most)
		}
	}
	if !bytes.Equal(tree.Prune(nil, []string{""}).Encode(), tree.Encode()) {
		t.Error("the empty prefix did not keep everything")
	}
	_, err := tree.Prune(nil, nil).Prove(leaves[1].Path)
	wantKind(t, "proving a pruned leaf", err, fault.Invalid)
	_, err = tree.Prove(leaves[0].Path)
	wantKind(t, "proving an absent leaf", err, fault.NotFound)
}

func TestAlteredPrunedTreeLosesItsRoot(t *testing.T) {
	tree := sampleTree()
	pruned := tree.Prune([]string{"S/docs", "S/new"}, nil)
	data := pruned.Encode()
	forgeries := [][]byte{
		must(pruned.Apply([]Leaf{{Path: "S/new", Right: Manage, Key: nil}})).Encode(),
		must(pruned.Apply([]Leaf{{Path: "S/docs"}})).Encode(),
	}
	for bit := range 8 * len(data) {
		forgeries = append(forgeries, flipped(data, bit), data[:bit/8])
	}
	for _, forged := range forgeries {
		if got, err := Decode(forged); err == nil && got.Root() == tree.Root() {
			t.Fatalf("%x passes for the tree", forged)
		}
	}
}

func TestDecodeRefusesOtherShapes(t *testing.T) {
	leaf := func(path string) *node { return newLeaf(Leaf{Path: path, Right: Read, Key: nil}) }
	branch := func(bit int, left, right *node) []byte {
		return Tree{newBranch("", bit, [2]*node{left, right})}.Encode()
	}
	must(Decode(branch(6, leaf("a"), leaf("b"))))
	start := func() codec.Buffer { return codec.New(treeDomain).Int(1) }
	stub := newStub(Hash{1})
	for name, data := range map[string][]byte{
		"sides swapped":        branch(6, leaf("b"), leaf("a")),
		"a later bit":          branch(14, leaf("aa"), leaf("bb")),
		"one leaf twice":       branch(6, leaf("a"), leaf("a")),
		"a bit past any label": branch(labelBits, leaf("a"), stub),
		"a hidden empty tree":  Tree{newStub(Hash{})}.Encode(),
		"no right":             Tree{newLeaf(Leaf{Path: "a", Right: 0, Key: nil})}.Encode(),
		"a bad path":           Tree{leaf("a/")}.Encode(),
		"a long key":           Tree{newLeaf(Leaf{Path: "a", Right: Read, Key: make([]byte, maxWrappedKey+1)})}.Encode(),
		"a branch of stubs":    appendStub(appendStub(start().Int(formBranch).Int(0), stub), stub),
		"endless branches":     start().Fixed(bytes.Repeat([]byte{formBranch, 0}, 1<<20)),
		"trailing bytes":       append(sampleTree().Encode(), 0),
	} {
		_, err := Decode(data)
		wantKind(t, name, err, fault.Invalid)
	}
}

func FuzzDecode(f *testing.F) {
	whole := sampleTree()
	f.Add(Tree{}.Encode(), "S")
	f.Add(whole.Encode(), "S/docs")
	f.Add(whole.Prune([]string{"S/new"}, nil).Encode(), "S/new")
	f.Fuzz(func(t *testing.T, data []byte, path string) {
		tree, err := Decode(data)
		if err != nil {
			wantKind(t, "Decode", err, fault.Invalid)
			return
		}
		if !bytes.Equal(tree.Encode(), data) {
			t.Fatal("the tree has two encodings")
		}
		if leaves, err := tree.Under(""); err == nil && must(Build(leaves)).Root() != tree.Root() {
			t.Fatal("the leaves have two trees")
		}
		agrees(t, tree.Prune([]string{path}, nil), tree, path)
		if tree.Root() == whole.Root() {
			agrees(t, tree, whole, path)
		}
	})
}

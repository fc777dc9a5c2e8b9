package accesstree

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/decstore/decstore/internal/fault"
)

func TestRootDependsOnlyOnTheLeaves(t *testing.T) {
	for seed := range uint64(200) {
		rng := seeded(seed)
		history := crowdedChanges(rng, rng.IntN(80))
		leaves := model{}.apply(history).under("")
		want := must(Tree{}.Apply(history)).Root()
		rng.Shuffle(len(leaves), func(i, j int) { leaves[i], leaves[j] = leaves[j], leaves[i] })
		if must(Build(leaves)).Root() != want || must(Tree{}.Apply(leaves)).Root() != want {
			t.Fatalf("seed %d: the same leaves gave another root", seed)
		}
		if (want == Hash{}) != (len(leaves) == 0) {
			t.Fatalf("seed %d: %d leaves have root %x", seed, len(leaves), want)
		}
	}
}

func TestGetAndUnderAgreeWithAMap(t *testing.T) {
	for seed := range uint64(100) {
		rng := seeded(seed)
		m := model{}.apply(crowdedChanges(rng, rng.IntN(80)))
		tree := m.tree()
		must(tree.Apply(crowdedChanges(rng, 20))) // must leave tree as it is
		for range 30 {
			path := crowdedPath(rng)
			got, ok, err := tree.Get(path)
			if want, has := m[path]; err != nil || ok != has || !sameLeaf(got, want) {
				t.Fatalf("seed %d: Get(%q) = %v, %v, %v; want %v", seed, path, got, ok, err, want)
			}
			prefix := pick(rng, path, path, "")
			if got, want := must(tree.Under(prefix)), m.under(prefix); !sameLeaves(got, want) {
				t.Fatalf("seed %d: Under(%q) = %v, want %v", seed, prefix, got, want)
			}
		}
	}
}

func TestTreeSharesNoBytesWithItsCaller(t *testing.T) {
	leaves := sampleLeaves()
	built := must(Build(leaves))
	data := built.Encode()
	decoded := must(Decode(data))
	clear(leaves[0].Key)
	clear(data)
	for _, tree := range []Tree{built, decoded} {
		clear(must(tree.Under(""))[0].Key)
		if got := must(tree.Under("")); !sameLeaves(got, sampleLeaves()) {
			t.Fatalf("the tree changed to %v", got)
		}
	}
}

func TestBadLeavesAreRefused(t *testing.T) {
	bad := []Leaf{{Path: "S", Right: Manage + 1}, {Path: "S", Right: Read, Key: make([]byte, maxWrappedKey+1)}}
	for _, path := range []string{"", "/S", "S/", "S//a", "S\x00", "é", strings.Repeat("a", maxPath+1)} {
		bad = append(bad, Leaf{Path: path, Right: Read})
	}
	for _, l := range bad {
		_, err := Build([]Leaf{l})
		wantKind(t, "Build", err, fault.Invalid)
		_, err = sampleTree().Apply([]Leaf{l})
		wantKind(t, "Apply", err, fault.Invalid)
	}
	_, err := Build([]Leaf{{Path: "S", Right: 0}})
	wantKind(t, "a removal as a leaf", err, fault.Invalid)
	_, err = Build([]Leaf{{Path: "S", Right: Read}, {Path: "T", Right: Read}, {Path: "S", Right: Write}})
	wantKind(t, "one path twice", err, fault.Invalid)
}

func TestLeavesAtTheLimits(t *testing.T) {
	stem := strings.Repeat("a", maxPath-1)
	leaves := []Leaf{{Path: stem, Right: Read}, {Path: stem + "b", Right: Read, Key: make([]byte, maxWrappedKey)}, {Path: stem + "c", Right: Read}}
	tree := must(Decode(must(Build(leaves)).Encode()))
	for _, l := range leaves {
		if p := must(ReadProof(must(tree.Prove(l.Path)))); p.Root != tree.Root() {
			t.Fatal("the proof leads to another root")
		}
	}
	if got := must(must(Sync(Tree{}, tree.Root(), tree.Answer)).Under("")); !sameLeaves(got, leaves) {
		t.Fatal("the leaves changed on the way")
	}
}

func TestCovers(t *testing.T) {
	for path, want := range map[string]bool{
		"S/a": true, "S/a/b": true, "S/a/b/c": true, "S/ab": false, "S/a-/b": false, "S": false, "": false,
	} {
		if Covers("S/a", path) != want {
			t.Errorf("Covers(S/a, %q) is not %v", path, want)
		}
	}
	if Covers("", "") || Covers("", "/S") {
		t.Error("the empty string covers a path")
	}
}

func TestRightAsText(t *testing.T) {
	for right, name := range map[Right]string{0: "none", Read: "read", Write: "write", Manage: "manage"} {
		leaf, want := Leaf{Path: "S", Right: right, Key: []byte{1}}, `{"path":"S","right":"`+name+`","key":"AQ=="}`
		got := Leaf{Right: Write}
		if err := json.Unmarshal([]byte(want), &got); err != nil || !sameLeaf(got, leaf) {
			t.Errorf("%s reads as %v, %v", want, got, err)
		}
		if text := string(must(json.Marshal(leaf))); text != want {
			t.Errorf("got %s, want %s", text, want)
		}
	}
	for _, text := range []string{"none", "", "Read", "1"} {
		_, err := ParseRight(text)
		wantKind(t, text, err, fault.Invalid)
	}
	_, err := (Manage + 1).MarshalText()
	wantKind(t, "an unknown right", err, fault.Invalid)
}

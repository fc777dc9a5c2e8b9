package accesstree

import (
	"bytes"
	"errors"
	"strings"
	"testing"

	"github.com/decstore/decstore/internal/codec"
	"github.com/decstore/decstore/internal/fault"
)

type traffic struct{ rounds, bytes, largest int }

// syncTo syncs local with remote, checks the result, and counts both directions.
func syncTo(tb testing.TB, local, remote Tree) (got Tree, tr traffic) {
	tb.Helper()
	got, err := Sync(local, remote.Root(), func(request []byte) ([]byte, error) {
		answer, err := remote.Answer(request)
		tr = traffic{tr.rounds + 1, tr.bytes + len(request) + len(answer), max(tr.largest, len(answer))}
		return answer, err
	})
	if err != nil || got.Root() != remote.Root() || got.size() != remote.size() {
		tb.Fatalf("the sync gave another tree: %v", err)
	}
	return got, tr
}

func TestSyncFromAnyTree(t *testing.T) {
	for seed := range uint64(400) {
		rng := seeded(seed)
		local := model{}.apply(crowdedChanges(rng, rng.IntN(300))).tree()
		remote := must(pick(rng, local, local, Tree{}).Apply(crowdedChanges(rng, rng.IntN(30))))
		if seed%4 == 0 {
			local = local.Prune([]string{crowdedPath(rng)}, []string{crowdedPath(rng)})
		}
		if got, _ := syncTo(t, local, remote); !bytes.Equal(got.Encode(), remote.Encode()) {
			t.Fatalf("seed %d: the sync gave another tree", seed)
		}
	}
}

func TestSyncCost(t *testing.T) {
	const keySize = 1300
	leaves := fileLeaves(seeded(1), 4000, keySize)
	tree := must(Build(leaves))
	size := int(tree.size())
	for i := range leaves {
		leaves[i].Right = Write
	}
	for name, c := range map[string]struct {
		local         Tree
		rounds, bytes int
	}{
		"equal":             {tree, 0, 0},
		"one changed":       {must(tree.Apply(leaves[:1])), 4, 8 << 10},
		"one missing":       {must(tree.Apply([]Leaf{{Path: leaves[0].Path}})), 4, 8 << 10},
		"one more, far off": {must(tree.Apply([]Leaf{{Path: "elsewhere", Right: Read, Key: nil}})), 1, 3 << 10},
		"empty":             {Tree{}, 3, size + size/100},
		"all changed":       {must(Build(leaves)), 7, size + size/10},
	} {
		_, tr := syncTo(t, c.local, tree)
		if tr.rounds > c.rounds || tr.bytes > c.bytes || tr.largest > fullAnswer+4*keySize {
			t.Errorf("%s: %+v, want at most %d rounds and %d bytes", name, tr, c.rounds, c.bytes)
		}
	}
}

func TestSyncOfALopsidedTree(t *testing.T) {
	var leaves []Leaf
	for i := range 1000 {
		leaves = append(leaves, Leaf{Path: strings.Repeat("a", i+1), Right: Read, Key: nil})
	}
	tree := must(Build(leaves))
	local := must(tree.Apply([]Leaf{{Path: leaves[999].Path, Right: Write, Key: nil}}))
	if _, tr := syncTo(t, local, tree); tr.rounds > 20 {
		t.Fatalf("1000 levels took %d rounds", tr.rounds)
	}
}

// behind returns a tree from which the sync to sampleTree takes two rounds.
func behind() Tree { return must(sampleTree().Apply([]Leaf{{Path: "T", Right: Write, Key: nil}})) }

func TestSyncRefusesEveryAlteredAnswer(t *testing.T) {
	remote := sampleTree()
	for _, local := range []Tree{{}, behind()} {
		_, tr := syncTo(t, local, remote)
		for round := range tr.rounds {
			for bit := range 8 * tr.largest {
				calls := 0
				_, err := Sync(local, remote.Root(), func(request []byte) ([]byte, error) {
					answer := must(remote.Answer(request))
					if calls++; calls == round+1 {
						answer = flipped(answer, bit%(8*len(answer)))
					}
					return answer, nil
				})
				wantKind(t, "a flipped bit", err, fault.Damaged)
			}
		}
	}
}

func TestSyncRefusesAnswersThatStall(t *testing.T) {
	remote := sampleTree()
	start := func() codec.Buffer { return codec.New(answerDomain) }
	for name, answer := range map[string][]byte{
		"no bytes":         nil,
		"no subtree":       start().Int(0),
		"only the hash":    appendStub(start().Int(1), remote.top),
		"less than asked":  appendOutline(start().Int(1), remote.top, 0, 2),
		"another tree":     appendAll(start().Int(1), behind().top, 0),
		"padding":          appendOutline(start().Int(1), remote.top, 0, 2).Fixed(make([]byte, fullAnswer)),
		"endless branches": start().Int(1).Fixed(bytes.Repeat([]byte{formBranch, 7, 1, 0}, 1<<18)),
	} {
		calls := 0
		_, err := Sync(Tree{}, remote.Root(), func([]byte) ([]byte, error) { calls++; return answer, nil })
		if wantKind(t, name, err, fault.Damaged); calls != 1 {
			t.Errorf("%s: asked %d times", name, calls)
		}
	}
}

func TestSyncPassesOnErrorsFromFetch(t *testing.T) {
	down := errors.New("the node is down")
	if _, err := Sync(Tree{}, Hash{1}, func([]byte) ([]byte, error) { return nil, down }); !errors.Is(err, down) {
		t.Errorf("got %v", err)
	}
	_, err := Sync(Tree{}, sampleTree().Root(), behind().Answer)
	wantKind(t, "a copy with another root", err, fault.Stale)
	_, err = Sync(Tree{}, sampleTree().Root(), sampleTree().Prune(nil, nil).Answer)
	wantKind(t, "a pruned copy", err, fault.Invalid)
}

func requestFor(root Hash, route ...byte) []byte {
	return codec.New(requestDomain).Fixed(root[:]).Int(1).Bytes(route).Int(askOutline)
}

func TestAnswerRefusesRoutesOutOfTheTree(t *testing.T) {
	for _, route := range [][]byte{{2}, {1, 0}, {1, 0, 0}, make([]byte, MaxRequest)} {
		_, err := sampleTree().Answer(requestFor(sampleTree().Root(), route...))
		wantKind(t, "Answer", err, fault.Invalid)
	}
	_, err := Tree{}.Answer(requestFor(Hash{}))
	wantKind(t, "the empty tree", err, fault.Invalid)
}

func FuzzAnswer(f *testing.F) {
	tree := sampleTree()
	f.Add(requestFor(tree.Root()))
	f.Add(requestFor(tree.Root(), 0, 1))
	f.Fuzz(func(t *testing.T, request []byte) {
		answer, err := tree.Answer(request)
		if len(answer) > MaxAnswer || !fault.Is(err, "", fault.Invalid, fault.Stale) {
			t.Fatalf("%d bytes, %v", len(answer), err)
		}
	})
}

func FuzzSync(f *testing.F) {
	local, remote := behind(), sampleTree()
	f.Add(must(remote.Answer(requestFor(remote.Root()))), uint8(0))
	f.Add(must(remote.Answer(requestFor(remote.Root(), 1))), uint8(1))
	f.Fuzz(func(t *testing.T, answer []byte, round uint8) {
		calls := 0
		got, err := Sync(local, remote.Root(), func(request []byte) ([]byte, error) {
			if calls++; calls == int(round%2)+1 {
				return answer, nil
			}
			return remote.Answer(request)
		})
		if err != nil {
			wantKind(t, "Sync", err, fault.Damaged)
		} else if !bytes.Equal(got.Encode(), remote.Encode()) {
			t.Fatal("the sync gave another tree")
		}
	})
}

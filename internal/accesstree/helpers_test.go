package accesstree

import (
	"bytes"
	"encoding/base64"
	"encoding/binary"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/decstore/decstore/internal/fault"
)

// must is for steps that a test only builds on.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func seeded(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 1)) }

func pick[T any](rng *rand.Rand, from ...T) T { return from[rng.IntN(len(from))] }

func wantKind(t *testing.T, what string, err error, kind fault.Kind) {
	t.Helper()
	if fault.KindOf(err) != kind {
		t.Fatalf("%s: got %v (kind %q), want kind %q", what, err, fault.KindOf(err), kind)
	}
}

func randomBytes(rng *rand.Rand, n int) []byte {
	var b []byte
	for len(b) < n {
		b = binary.LittleEndian.AppendUint64(b, rng.Uint64())
	}
	return b[:n]
}

// crowdedPath draws from few names, which start alike and sort on both sides of
// the slash, so that paths often meet, nest and nearly match.
func crowdedPath(rng *rand.Rand) string {
	parts := make([]string, 1+rng.IntN(3))
	for i := range parts {
		parts[i] = pick(rng, "a", "ab", "a-", "b", "_")
	}
	return strings.Join(parts, "/")
}

// crowdedChanges returns grants and removals.
func crowdedChanges(rng *rand.Rand, n int) []Leaf {
	changes := make([]Leaf, n)
	for i := range changes {
		changes[i] = Leaf{Path: crowdedPath(rng), Right: pick(rng, 0, 0, Read, Write, Manage), Key: randomBytes(rng, rng.IntN(8))}
	}
	return changes
}

// fileLeaves returns grants on n files spread over the folders of one space.
func fileLeaves(rng *rand.Rand, n, keySize int) []Leaf {
	name := func() string { return base64.RawURLEncoding.EncodeToString(randomBytes(rng, 24)) }
	space, folders := name(), make([]string, 1+n/1000)
	for i := range folders {
		folders[i] = name()
	}
	leaves := make([]Leaf, n)
	for i := range leaves {
		leaves[i] = Leaf{Path: space + "/" + pick(rng, folders...) + "/" + name(), Right: Read, Key: randomBytes(rng, keySize)}
	}
	return leaves
}

// model is a tree as a plain map.
type model map[string]Leaf

func (m model) apply(changes []Leaf) model {
	for _, c := range changes {
		if m[c.Path] = c; c.Right == 0 {
			delete(m, c.Path)
		}
	}
	return m
}

func (m model) under(prefix string) (leaves []Leaf) {
	for _, path := range slices.Sorted(maps.Keys(m)) {
		if prefix == "" || strings.HasPrefix(path+"/", prefix+"/") {
			leaves = append(leaves, m[path])
		}
	}
	return leaves
}

func (m model) tree() Tree { return must(Build(slices.Collect(maps.Values(m)))) }

func sameLeaf(a, b Leaf) bool {
	return a.Path == b.Path && a.Right == b.Right && bytes.Equal(a.Key, b.Key)
}

func sameLeaves(a, b []Leaf) bool { return slices.EqualFunc(a, b, sameLeaf) }

func pathsOf(leaves []Leaf) (paths []string) {
	for _, l := range leaves {
		paths = append(paths, l.Path)
	}
	return paths
}

func flipped(data []byte, bit int) []byte {
	out := bytes.Clone(data)
	out[bit/8] ^= 1 << (bit % 8)
	return out
}

func sampleLeaves() []Leaf {
	return []Leaf{
		{Path: "S/docs", Right: Write, Key: []byte("key one")},
		{Path: "S/docs/a", Right: Manage, Key: []byte("key two")},
		{Path: "T", Right: Read, Key: []byte("key three")},
	}
}

func sampleTree() Tree { return must(Build(sampleLeaves())) }

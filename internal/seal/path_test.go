package seal

import (
	"encoding/hex"
	"slices"
	"strings"
	"testing"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// The vectors of this package are stored formats, and must never change.
const (
	spaceID    = "000102030405060708090a0b0c0d0e0f"
	docOpaque  = "SwqmRgW397jmkZB88dYcp5zKwln43TX_64almJFvgVQ/2BU-g23wBVidro4uAe5OevB0wOPodZoX25WshkDb6H8"
	docContent = "b9924771caca8a5a6bdcdafe1214c3909b8e1b826bc4976774862dc96aa6f7e6"
	dataHash   = "04eef261734bbe1a739515e70707c99c69a426109af4f9e7335f824868f999ad"
	docWrapped = "e9ed2611dc4b3b58f6c103a5fd4d03d329e323b4874bc3d4a9765a756cfadd1ff2b24dbc0bbc3551cb87003aa51cb291e854f56fc52fb9ebc1f0da4d"
)

var (
	root    = Path{Names: []string{"s"}, Opaque: spaceID, name: Key{1}, content: map[uint64]Key{1: {2}}, base: 1}
	doc     = root.Descend("reports", "é.pdf")
	dataKey = Key{3}
	shape   = record.Shape{Size: 5, Code: "xor", SegmentSize: 1 << 16, KeyHash: dataKey.Hash()}
)

func unhex(text string) []byte { return must(hex.DecodeString(text)) }

func TestPathVectors(t *testing.T) {
	if doc.Opaque != spaceID+"/"+docOpaque || must(root.Reveal(docOpaque)).String() != "/s/reports/é.pdf" {
		t.Errorf("the path is %s", doc.Opaque)
	}
	if key := must(doc.contentKey(1)); key != Key(unhex(docContent)) || dataKey.Hash().String() != dataHash {
		t.Errorf("the content key is %x, and the data key's hash %s", key, dataKey.Hash())
	}
	if key, _, err := doc.Unwrap(record.Version{Shape: shape, Key: record.WrappedKey{Epoch: 1, Key: unhex(docWrapped)}}); err != nil || key != dataKey {
		t.Errorf("the wrapped key opens as %x, %v", key, err)
	}
}

func TestNamesHideAllButTheirBlocks(t *testing.T) {
	last := func(p Path) string { return p.Opaque[strings.LastIndexByte(p.Opaque, '/')+1:] }
	sealed := []string{
		last(root.Descend("a")), last(root.Descend("A")), last(root.Descend("a-longer-name-16")),
		last(root.Descend("a", "a")), last(root.Descend("b", "a")), last(NewSpace("s").Descend("a")),
	}
	for i, name := range sealed {
		if len(name) != len(sealed[0]) || slices.IndexFunc(sealed, func(other string) bool { return other[24:] == name[24:] }) != i {
			t.Errorf("name %d stands out, or repeats, in %q", i, sealed)
		}
	}
}

func TestPathsShareNoMemory(t *testing.T) {
	folder := root.Descend("a", "b")
	first, second := folder.Descend("1"), folder.Descend("2")
	if first.String() != "/s/a/b/1" || second.String() != "/s/a/b/2" || !root.WithEpoch(2).HasEpoch(2) || root.HasEpoch(2) {
		t.Errorf("got %s and %s", first, second)
	}
}

func TestLongestPathsAreValidWhenOpaque(t *testing.T) {
	// A name of 16n+1 bytes has the most padding.
	names := slices.Repeat([]string{strings.Repeat("n", 65)}, record.MaxDepth-1)
	for i := range 5 {
		names[i] = names[i][:49]
	}
	for _, p := range []Path{root.Descend(names...), root.Descend(slices.Repeat([]string{strings.Repeat("n", 1022)}, 4)...)} {
		_, err := record.SpaceOf(p.Opaque)
		if err != nil || must(root.Reveal(p.Opaque[len(spaceID)+1:])).String() != p.String() {
			t.Errorf("a path of %d bytes gives %v", len(p.String()), err)
		}
	}
}

func TestRevealRefuses(t *testing.T) {
	first, second, _ := strings.Cut(docOpaque, "/")
	cases := map[string]string{
		"a name of another folder": second, "a changed tag": "A" + first[1:], "a changed body": first[:30] + "AAAA" + first[34:], "a tag alone": first[:22],
		"a line break": first + "\n", "padding": first + "=", "an empty name": first + "/", "plain text": "reports",
		"a path over the limit": root.Descend(slices.Repeat([]string{strings.Repeat("n", 1000)}, 5)...).Opaque[len(spaceID)+1:],
	}
	// Whoever holds the folder's key can seal any bytes.
	for _, name := range []string{"", ".", "..", "a/b", "a\x00b", "a\x00", "\xff", "e\u0301", strings.Repeat("n", record.MaxName+1)} {
		cases["the name "+name] = root.name.nameCipher().encrypt(name)
	}
	for what, relative := range cases {
		if p, err := root.Reveal(relative); !fault.Is(err, fault.Damaged) {
			t.Errorf("%.40q gives %.40q, %v", what, p, err)
		}
		if name, ok := root.NameRevealer()(relative); ok {
			t.Errorf("%.40q gives the name %.40q", what, name)
		}
	}
	if name, ok := root.NameRevealer()(first); !ok || name != "reports" {
		t.Errorf("a good name gives %q, %v", name, ok)
	}
}

func FuzzReveal(f *testing.F) {
	f.Add(docOpaque)
	f.Add("../e\u0301")
	f.Fuzz(func(t *testing.T, text string) {
		for _, relative := range []string{text, root.name.nameCipher().encrypt(text)} {
			p, err := root.Reveal(relative)
			if err != nil {
				continue
			}
			names, err := record.SplitPath(p.String())
			if err != nil || root.Descend(names[1:]...).Opaque != strings.TrimSuffix(spaceID+"/"+relative, "/") {
				t.Errorf("%q reveals %q, which does not lead back to it", relative, p)
			}
		}
	})
}

func TestUnwrapRefuses(t *testing.T) {
	later := root.WithEpoch(2).Descend(doc.Names[1:]...)
	good := record.Version{Shape: shape, Key: must(doc.Wrap(1, dataKey, shape))}
	for what, change := range map[string]func(*record.Version){
		"another size":         func(v *record.Version) { v.Size++ },
		"another code":         func(v *record.Version) { v.Code = "copy-2" },
		"another segment size": func(v *record.Version) { v.SegmentSize++ },
		"another epoch":        func(v *record.Version) { v.Key.Epoch = 2 },
		"a cut wrapping":       func(v *record.Version) { v.Key.Key = v.Key.Key[:5] },
		"no wrapping":          func(v *record.Version) { v.Key.Key = nil },
		"a key of other hash":  func(v *record.Version) { v.Key = must(doc.Wrap(1, Key{4}, shape)) },
		"the folder's":         func(v *record.Version) { v.Key = must(root.Descend("reports").Wrap(1, dataKey, shape)) },
		"a sibling's":          func(v *record.Version) { v.Key = must(root.Descend("reports", "b").Wrap(1, dataKey, shape)) },
	} {
		v := good
		change(&v)
		if _, _, err := later.Unwrap(v); !fault.Is(err, fault.Damaged) {
			t.Errorf("%s gives %v", what, err)
		}
	}
	v := record.Version{Shape: shape, Key: must(later.Wrap(2, dataKey, shape))}
	if _, _, err := doc.Unwrap(v); !fault.Is(err, fault.Denied) {
		t.Errorf("an epoch not held gives %v", err)
	}
	v.OtherKey = good.Key
	if key, used, err := doc.Unwrap(v); err != nil || key != dataKey || used.Epoch != 1 {
		t.Errorf("the other wrapping of a rename gives %v", err)
	}
}

package shard

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

var families = []string{"xor", "rs-3+2", "raid6-3", "xorlog-4", "xorhalf-4", "rrns-2+2", "copy-2"}

func layoutOf(t testing.TB, name string, size func(stripe int) int) Layout {
	code, err := erasure.Parse(name)
	if err != nil {
		t.Fatal(err)
	}
	return Layout{code, size(code.Data() * blockPlain)}
}

// encoded returns the stored shards of a segment whose sealed bytes are a fixed stream.
func encoded(t testing.TB, l Layout) (shards [][]byte, roots []record.Hash) {
	work, source := bytes.Repeat([]byte{0xaa}, l.WorkLen()), rand.NewChaCha8([32]byte{})
	roots, err := l.Encode(work, func(_ int, plain []byte) { _, _ = source.Read(plain[:len(plain)+TagSize]) })
	if err != nil {
		t.Fatal(err)
	}
	for i := range roots {
		var digests, blocks []byte
		for s := range l.Stripes() {
			digest := Digest(l.Slot(work, s, i))
			digests, blocks = append(digests, digest[:]...), append(blocks, l.Slot(work, s, i)...)
		}
		shards = append(shards, append(digests, blocks...))
	}
	return shards, roots
}

func TestLayoutVectors(t *testing.T) {
	for size, want := range map[int][3]int{ // stripes, the last block, the stored shard
		1:       {1, 9, 32 + 9},
		131071:  {1, 65544, 32 + 65544},
		131072:  {1, 65544, 32 + 65544},
		131073:  {2, 9, 64 + 65544 + 9},
		4 << 20: {32, 65544, 32 * (32 + 65544)},
	} {
		l := layoutOf(t, "xor", func(int) int { return size })
		if got := [3]int{l.Stripes(), l.BlockLen(l.Stripes() - 1), l.StoredLen()}; got != want {
			t.Errorf("%d bytes give %v, want %v", size, got, want)
		}
	}
}

func TestSegmentSizeFitsEveryDisk(t *testing.T) {
	for _, name := range append([]string{"rs-30+2"}, families...) {
		for _, disk := range []int64{record.MinDiskSize, record.DefaultDiskSize, 1 << 40} {
			l := layoutOf(t, name, func(int) int { return 0 })
			l.Size = SegmentSize(l.Code, disk)
			if l.Size%l.StripeSize() != 0 || l.Size < record.MinSegmentSize || l.Size > record.MaxSegmentSize || int64(l.StoredLen()) > disk/7 {
				t.Errorf("%s on a disk of %d has segments of %d and shards of %d", name, disk, l.Size, l.StoredLen())
			}
		}
	}
}

func TestRebuildEveryShardOfEveryFamily(t *testing.T) {
	for _, name := range families {
		for _, size := range []func(int) int{func(int) int { return 1 }, func(stripe int) int { return stripe }, func(stripe int) int { return stripe + 77 }} {
			l := layoutOf(t, name, size)
			shards, roots := encoded(t, l)
			for i, want := range shards {
				others := slices.Clone(shards)
				for lost := range l.Code.Tolerance() {
					others[(i+lost)%len(others)] = nil
				}
				if got, err := l.Rebuild(others, i, roots[i]); err != nil || !bytes.Equal(got, want) || !l.Intact(got, roots[i]) {
					t.Errorf("%s, %d bytes, shard %d: %v", name, l.Size, i, err)
				}
			}
		}
	}
}

func TestRebuildRefuses(t *testing.T) {
	for _, name := range families {
		l := layoutOf(t, name, func(int) int { return 1000 })
		shards, roots := encoded(t, l)
		few := make([][]byte, len(shards))
		copy(few[1:], shards[1:l.Code.Data()])
		if _, err := l.Rebuild(few, 0, roots[0]); !fault.Is(err, fault.Damaged) {
			t.Errorf("%s with too few shards gives %v", name, err)
		}
		shards[0] = nil
		shards[1][DigestSize] ^= 1
		if got, err := l.Rebuild(shards, 0, roots[0]); !fault.Is(err, fault.Damaged) && !l.Intact(got, roots[0]) {
			t.Errorf("%s copies damage into a rebuild (%v)", name, err)
		}
		if _, err := l.Rebuild(shards, 0, record.Hash{1}); !fault.Is(err, fault.Damaged) {
			t.Errorf("%s with another root gives %v", name, err)
		}
	}
}

func TestIntactRefuses(t *testing.T) {
	l := layoutOf(t, "xor", func(stripe int) int { return stripe + 1 })
	shards, roots := encoded(t, l)
	stored := shards[0]
	if !l.Intact(stored, roots[0]) || l.Intact(shards[1], roots[0]) || l.Intact(stored[:len(stored)-1], roots[0]) || l.Intact(append(slices.Clone(stored), 0), roots[0]) {
		t.Error("a whole, swapped, cut or extended shard is misjudged")
	}
	for _, at := range []int{0, l.DigestsLen() - 1, l.DigestsLen(), len(stored) - 1} {
		if stored[at] ^= 1; l.Intact(stored, roots[0]) {
			t.Errorf("a change at %d is missed", at)
		}
		stored[at] ^= 1
	}
}

func TestBuffers(t *testing.T) {
	Recycle(nil)
	Recycle(make([]byte, 5000)) // of no class, so it must not be handed out
	for _, n := range []int{0, 1, 4096, 4097, 5001, 5120, 5121, 8192, 8193, 1<<20 + 1} {
		b := Buffer(n)
		if len(b) != n || cap(b) > max(4096, n+n/4) {
			t.Errorf("asked for %d, got %d of %d", n, len(b), cap(b))
		}
		Recycle(b)
	}
}

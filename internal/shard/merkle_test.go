package shard

import (
	"bytes"
	"encoding/hex"
	"slices"
	"testing"

	"github.com/decstore/decstore/internal/record"
)

// These values are stored on ledgers, so they must never change.
func TestRootVectors(t *testing.T) {
	if got := Digest(nil); hex.EncodeToString(got[:]) != "af1349b9f5f9a1a6a0404dea36dcc9499bcb25c9adc112b7cc9a93cae41f3262" {
		t.Errorf("the digest is not BLAKE3: %x", got)
	}
	digests := make([]byte, 3*DigestSize)
	digests[0], digests[DigestSize], digests[2*DigestSize] = 1, 2, 3
	for count, want := range map[int]string{
		0: record.Hash{}.String(),
		1: "5df7c7804f1d1efb5e94ddd0db6adccd3541fe2c26c12053688b60ac764afee4",
		3: "af3792112d637cc88e902f4d9fa58c342ae3a6f25729af76fd509b67a228a2b6",
	} {
		if got := Root(digests[:count*DigestSize]); got.String() != want {
			t.Errorf("%d blocks give %s", count, got)
		}
	}
	if Root(digests) == Root(slices.Concat(digests, digests[2*DigestSize:])) {
		t.Error("repeating the last block keeps the root")
	}
}

// tiny returns a layout of count stripes, and the digests of blocks that hold only their index modulo 3.
func tiny(t testing.TB, count int) (l Layout, digests []byte) {
	for i := range count {
		digest := Digest(tinyBlock(i))
		digests = append(digests, digest[:]...)
	}
	return layoutOf(t, "xor", func(stripe int) int { return count * stripe }), digests
}

func tinyBlock(i int) []byte { return []byte{byte(i % 3)} }

func TestProofHoldsForItsBlockAndPlaceOnly(t *testing.T) {
	for count := 1; count <= 18; count++ {
		l, digests := tiny(t, count)
		longer, _ := tiny(t, count+1)
		root := Root(digests)
		for i := range count {
			proof, err := Prove(digests, i)
			if err != nil {
				t.Fatal(err)
			}
			for at := -1; at <= count; at++ {
				if l.Proves(root, at, tinyBlock(i), proof) != (at == i) {
					t.Errorf("block %d of %d is misjudged at %d", i, count, at)
				}
			}
			if l.Proves(root, i, tinyBlock(i+1), proof) || l.Proves(root, i, tinyBlock(i), proof[1:]) || longer.Proves(root, i, tinyBlock(i), proof) {
				t.Errorf("for block %d of %d, another block, a cut proof or another count passes", i, count)
			}
		}
	}
}

func FuzzProves(f *testing.F) {
	l, digests := tiny(f, 5)
	root, proofs := Root(digests), make([][]byte, 5)
	for i := range proofs {
		proofs[i], _ = Prove(digests, i)
		f.Add(i, tinyBlock(i), proofs[i])
	}
	f.Fuzz(func(t *testing.T, at int, block, proof []byte) {
		want := at >= 0 && at < len(proofs) && bytes.Equal(block, tinyBlock(at)) && bytes.Equal(proof, proofs[at])
		if l.Proves(root, at, block, proof) != want {
			t.Errorf("block %x at %d with the proof %x is misjudged", block, at, proof)
		}
	})
}

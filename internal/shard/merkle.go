package shard

import (
	"bytes"
	"crypto/sha256"
	"math/bits"

	"github.com/cbergoon/merkletree"

	"github.com/decstore/decstore/internal/codec"
	"github.com/decstore/decstore/internal/record"
)

// Matches reports whether block is the one at the given place in a list of digests.
func Matches(digests []byte, stripe int, block []byte) bool {
	return Digest(block) == [DigestSize]byte(digests[stripe*DigestSize:])
}

// leaf is a leaf's hash. The library separates no domains and repeats the last
// node of an odd level, so each leaf carries a tag, its index and the count.
type leaf [sha256.Size]byte

func newLeaf(digest []byte, index, count int) leaf {
	return codec.New("decstore/shard-block/1").Int(index).Int(count).Bytes(digest).Bytes(leafPadding).Sum()
}

// leafPadding makes a leaf's input longer than the 64 bytes of an inner node's.
var leafPadding = make([]byte, 8)

func (l leaf) CalculateHash() ([]byte, error) { return l[:], nil }

func (l leaf) Equals(other merkletree.Content) (bool, error) { return l == other, nil }

// tree returns nil if there are no digests.
func tree(digests []byte) *merkletree.MerkleTree {
	leaves := make([]merkletree.Content, len(digests)/DigestSize)
	for i := range leaves {
		leaves[i] = newLeaf(digests[i*DigestSize:][:DigestSize], i, len(leaves))
	}
	t, _ := merkletree.NewTree(leaves)
	return t
}

// Root returns the Merkle root of a shard from the digests of its blocks.
func Root(digests []byte) (root record.Hash) {
	if t := tree(digests); t != nil {
		copy(root[:], t.MerkleRoot())
	}
	return root
}

// Intact reports whether a stored shard is, digests and blocks, the one with that root.
func (l Layout) Intact(stored []byte, root record.Hash) bool {
	if len(stored) != l.StoredLen() || Root(stored[:l.DigestsLen()]) != root {
		return false
	}
	for s := range l.Stripes() {
		if !Matches(stored, s, l.Block(stored, s)) {
			return false
		}
	}
	return true
}

// Prove returns the sibling hashes from one block up to the root.
func Prove(digests []byte, stripe int) ([]byte, error) {
	t := tree(digests)
	path, _, err := t.GetMerklePath(t.Leafs[stripe].C)
	return bytes.Join(path, nil), err
}

// ProofLen returns the length of what Prove gives for any block of the layout.
func (l Layout) ProofLen() int { return max(1, bits.Len(uint(l.Stripes()-1))) * sha256.Size }

// Proves reports whether proof ties block, at its place, to the root.
func (l Layout) Proves(root record.Hash, stripe int, block, proof []byte) bool {
	if len(proof) != l.ProofLen() {
		return false
	}
	digest := Digest(block)
	hash := [sha256.Size]byte(newLeaf(digest[:], stripe, l.Stripes()))
	for ; len(proof) > 0; proof, stripe = proof[sha256.Size:], stripe/2 {
		left, right := hash[:], proof[:sha256.Size]
		if stripe%2 == 1 {
			left, right = right, left
		}
		hash = sha256.Sum256(bytes.Join([][]byte{left, right}, nil))
	}
	return hash == root
}

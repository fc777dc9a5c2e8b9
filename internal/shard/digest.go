package shard

import (
	"math/bits"

	"lukechampine.com/blake3/guts"
)

// Digest returns the BLAKE3 hash of a block. The library's own Sum256 starts
// goroutines at this size, which costs more than its AVX-512 kernel saves.
func Digest(block []byte) [DigestSize]byte {
	root := subtree(block, 0)
	root.Flags |= guts.FlagRoot
	sum := guts.WordsToBytes(guts.CompressNode(root))
	return [DigestSize]byte(sum[:])
}

// subtree hashes the part of a block that starts at the given chunk.
func subtree(part []byte, chunk uint64) guts.Node {
	if len(part) <= guts.MaxSIMD*guts.ChunkSize {
		return guts.CompressSlice(part, &guts.IV, chunk, 0)
	}
	left := 1 << (bits.Len(uint(len(part)-1)) - 1)
	return guts.ParentNode(
		guts.ChainingValue(subtree(part[:left], chunk)),
		guts.ChainingValue(subtree(part[left:], chunk+uint64(left/guts.ChunkSize))),
		&guts.IV, 0)
}

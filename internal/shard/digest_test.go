package shard

import (
	"math/rand/v2"
	"testing"

	"github.com/zeebo/blake3"
)

// The judge is a second implementation.
func TestDigestIsBLAKE3(t *testing.T) {
	data := make([]byte, 140<<10)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	for edge := 0; edge < len(data); edge += 1024 {
		for _, n := range []int{max(0, edge-1), edge, edge + 1, edge + 8, edge + 64, edge + 65} {
			if Digest(data[:n:n]) != blake3.Sum256(data[:n]) {
				t.Errorf("the digest of %d bytes is wrong", n)
			}
		}
	}
}

package accesstree

import (
	"testing"
	"time"
)

const wrappedKeySize = 1300

func BenchmarkBuildThousand(b *testing.B) {
	leaves := fileLeaves(seeded(1), 1000, wrappedKeySize)
	for b.Loop() {
		must(Build(leaves))
	}
	each := b.Elapsed() / time.Duration(b.N)
	b.ReportMetric(each.Seconds()*1000, "ms/build")
	if each >= 10*time.Millisecond {
		b.Fatalf("a build takes %v, and the target is under 10 ms", each)
	}
}

func BenchmarkMillionLeaves(b *testing.B) {
	// Only the changed leaf needs a key of full size: no other one is sent.
	leaves := fileLeaves(seeded(1), 1_000_000, 8)
	tree := must(Build(leaves))

	b.Run("proof", func(b *testing.B) {
		hashes := 0
		for _, l := range leaves[:10_000] {
			hashes += must(ReadProof(must(tree.Prove(l.Path)))).hashes
		}
		for i := 0; b.Loop(); i++ {
			must(ReadProof(must(tree.Prove(leaves[i%len(leaves)].Path))))
		}
		mean := float64(hashes) / 10_000
		b.ReportMetric(mean, "hashes/proof")
		if mean > 24 {
			b.Fatalf("a proof averages %.1f hashes, and the target is at most 24", mean)
		}
	})

	b.Run("sync", func(b *testing.B) {
		key := randomBytes(seeded(2), wrappedKeySize)
		var worst traffic
		for i := 0; b.Loop(); i++ {
			_, tr := syncTo(b, tree, must(tree.Apply([]Leaf{{Path: leaves[i%len(leaves)].Path, Right: Write, Key: key}})))
			worst.bytes, worst.rounds = max(worst.bytes, tr.bytes), max(worst.rounds, tr.rounds)
		}
		b.ReportMetric(float64(worst.bytes), "max-bytes/sync")
		b.ReportMetric(float64(worst.rounds), "max-rounds/sync")
		if worst.bytes >= 16<<10 {
			b.Fatalf("one changed leaf took %d bytes, and the target is under 16 KiB", worst.bytes)
		}
	})
}

package audit

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func draw(random *rand.Rand, size, total int) []int {
	s := NewSample[int](size)
	if random != nil {
		s.random = random
	}
	for i := range total {
		s.Offer(i)
	}
	return s.Items
}

func TestEveryItemIsAsLikely(t *testing.T) {
	const size, total, rounds = 3, 12, 20_000
	random, drawn := rand.New(rand.NewPCG(1, 2)), make([]int, total)
	for range rounds {
		items := draw(random, size, total)
		if slices.Sort(items); len(slices.Compact(items)) != size {
			t.Fatalf("drew %v", items)
		}
		for _, i := range items {
			drawn[i]++
		}
	}
	// Each count has a mean of 5,000 and a standard deviation of 61.
	if slices.Min(drawn) < 4750 || slices.Max(drawn) > 5250 {
		t.Errorf("the counts are %v", drawn)
	}
}

func TestSamplesDoNotRepeat(t *testing.T) {
	if slices.Equal(draw(nil, 50, 1000), draw(nil, 50, 1000)) {
		t.Error("two samples are the same")
	}
}

func TestBoundHolds(t *testing.T) {
	for _, total := range []int64{1, 2, 10, 461, 1000, 1_000_000} {
		for _, good := range []int64{0, 1, 9, 460} {
			good = min(good, total)
			bad, miss := int64(Bound(good, total)*float64(total)+1e-6)+1, 1.0
			for i := range good { // the exact chance of drawing none of the bad
				miss *= float64(max(total-bad-i, 0)) / float64(total-i)
			}
			if bad <= total && miss > 1-Confidence {
				t.Errorf("%d of %d miss %d bad ones with the chance %g", good, total, bad, miss)
			}
		}
	}
	if Bound(459, 1e9) > 0.01 || Bound(458, 1e9) <= 0.01 || Bound(5, 5) != 0 || Bound(0, 5) != 1 {
		t.Error("the bound is not the least that holds")
	}
}

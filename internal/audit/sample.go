package audit

import (
	crypto "crypto/rand"
	"math"
	"math/rand/v2"
)

// Confidence is the chance with which a sample exposes any loss above its Bound.
const Confidence = 0.99

// Sample is a uniform choice, without repeats, from a stream of unknown length.
// It never holds more than its size.
type Sample[T any] struct {
	Items []T
	Seen  int64

	size   int
	random *rand.Rand
}

// NewSample returns an empty sample whose choices nobody can foresee.
func NewSample[T any](size int) *Sample[T] {
	var seed [32]byte
	crypto.Read(seed[:])
	return &Sample[T]{size: size, random: rand.New(rand.NewChaCha8(seed))}
}

// Offer gives an item the same chance as every other.
func (s *Sample[T]) Offer(item T) {
	s.Seen++
	if len(s.Items) < s.size {
		s.Items = append(s.Items, item)
	} else if i := s.random.Int64N(s.Seen); i < int64(s.size) {
		s.Items[i] = item
	}
}

// Bound returns the largest share of total items that may be bad, given that good
// of them were drawn and none was bad: a larger share would have shown with at
// least the chance Confidence. It is 0 if all were drawn.
func Bound(good, total int64) float64 {
	if good >= total {
		return 0
	}
	// Drawing with repeats misses more often than drawing without, so this errs on the safe side.
	likely := 1 - math.Pow(1-Confidence, 1/float64(good))
	return min(likely, float64(total-good)/float64(total))
}

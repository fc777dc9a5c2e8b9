package shard

import (
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// Encode seals and codes the plaintext that starts each stripe of work, and
// returns the root of every shard. seal encrypts in place, adding TagSize bytes.
func (l Layout) Encode(work []byte, seal func(stripe int, plain []byte)) ([]record.Hash, error) {
	digests := make([]byte, l.Code.Total()*l.DigestsLen())
	for s := range l.Stripes() {
		stripe := l.Stripe(work, s)
		seal(s, stripe[:l.Plain(s)])
		if err := l.Code.Encode(stripe, l.Plain(s)+TagSize); err != nil {
			return nil, err
		}
		l.digestStripe(work, s, digests)
	}
	return l.rootsOf(digests), nil
}

// Roots returns the root of every shard in a buffer that Encode has filled.
func (l Layout) Roots(work []byte) []record.Hash {
	digests := make([]byte, l.Code.Total()*l.DigestsLen())
	for s := range l.Stripes() {
		l.digestStripe(work, s, digests)
	}
	return l.rootsOf(digests)
}

// digestStripe hashes a stripe's blocks into digests, which has those of one shard after another.
func (l Layout) digestStripe(work []byte, stripe int, digests []byte) {
	for i := range l.Code.Total() {
		digest := Digest(l.Slot(work, stripe, i))
		copy(digests[i*l.DigestsLen()+stripe*DigestSize:], digest[:])
	}
}

func (l Layout) rootsOf(digests []byte) []record.Hash {
	roots := make([]record.Hash, l.Code.Total())
	for i := range roots {
		roots[i] = Root(digests[i*l.DigestsLen():][:l.DigestsLen()])
	}
	return roots
}

// Rebuild computes one stored shard from others, which are nil where absent and
// must already be verified. It refuses a result that does not have the given root.
func (l Layout) Rebuild(others [][]byte, index int, root record.Hash) ([]byte, error) {
	have := make([]bool, len(others))
	stored := make([]byte, l.StoredLen())
	work := Buffer(l.Code.Total() * l.BlockLen(0))
	defer Recycle(work)
	for s := range l.Stripes() {
		n, sealed := l.BlockLen(s), l.Plain(s)+TagSize
		stripe := work[:len(others)*n]
		for i, other := range others {
			if have[i] = other != nil; have[i] {
				copy(stripe[i*n:], l.Block(other, s))
			}
		}
		if err := l.Code.Decode(stripe, sealed, have); err != nil {
			return nil, err
		}
		if err := l.Code.Encode(stripe, sealed); err != nil {
			return nil, err
		}
		copy(l.Block(stored, s), stripe[index*n:])
		digest := Digest(l.Block(stored, s))
		copy(stored[s*DigestSize:], digest[:])
	}
	if Root(stored[:l.DigestsLen()]) != root {
		return nil, fault.New(fault.Damaged, "the segment's writer recorded shards that do not belong together")
	}
	return stored, nil
}

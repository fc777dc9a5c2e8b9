package shard

import (
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// Encode seals and codes the plaintext that starts each stripe of work, and
// returns the root of every shard. seal encrypts in place, adding TagSize bytes.
func (l Layout) Encode(work []byte, seal func(stripe int, plain []byte)) ([]record.Hash, error) {
	total, each := l.Code.Total(), l.DigestsLen()
	digests := make([]byte, total*each)
	for s := range l.Stripes() {
		stripe := l.Stripe(work, s)
		seal(s, stripe[:l.Plain(s)])
		if err := l.Code.Encode(stripe, l.Plain(s)+TagSize); err != nil {
			return nil, err
		}
		for i := range total {
			digest := Digest(l.Slot(work, s, i))
			copy(digests[i*each+s*DigestSize:], digest[:])
		}
	}
	roots := make([]record.Hash, total)
	for i := range roots {
		roots[i] = Root(digests[i*each:][:each])
	}
	return roots, nil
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

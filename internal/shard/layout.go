// Package shard defines how a segment is cut into stripes and blocks, and the
// Merkle tree that ties each block of a shard to the ledger.
package shard

import "github.com/decstore/decstore/internal/erasure"

const (
	// blockPlain is the plaintext that one stripe puts on each data shard.
	blockPlain = 64 << 10
	// TagSize is what sealing adds to a stripe.
	TagSize = 16
	// DigestSize is the length of a block's digest.
	DigestSize = 32
	// usualSegment is small enough for a few segments of every transfer to be in
	// memory at once, and large enough to keep the ledger's share of the work low.
	usualSegment = 4 << 20
)

// SegmentSize returns the segment size for new versions: whole stripes, and shards
// of at most an eighth of a disk, so that little of a disk is left unusable.
func SegmentSize(code erasure.Code, diskSize int64) int {
	stripe := code.Data() * blockPlain
	return stripe * int(max(1, min(int64(usualSegment/stripe), diskSize/8/blockPlain)))
}

// Layout is the geometry of one segment. Each stripe is sealed and coded by itself
// and gives every shard one block. A stored shard is the digests of its blocks,
// then the blocks.
type Layout struct {
	Code erasure.Code
	Size int // of the plaintext
}

// StripeSize returns the plaintext in each stripe but the last.
func (l Layout) StripeSize() int { return l.Code.Data() * blockPlain }

// Stripes returns how many stripes there are, and so how many blocks each shard has.
func (l Layout) Stripes() int { return (l.Size + l.StripeSize() - 1) / l.StripeSize() }

// Plain returns the length of a stripe's plaintext.
func (l Layout) Plain(stripe int) int { return min(l.StripeSize(), l.Size-stripe*l.StripeSize()) }

// BlockLen returns the length of each of a stripe's blocks.
func (l Layout) BlockLen(stripe int) int { return l.Code.ShardLen(l.Plain(stripe) + TagSize) }

// Offset returns the total length of a shard's blocks before the given stripe,
// which may be Stripes().
func (l Layout) Offset(stripe int) int {
	if stripe == 0 {
		return 0
	}
	return (stripe-1)*l.BlockLen(0) + l.BlockLen(stripe-1)
}

// DigestsLen returns the length of the digests that start a stored shard.
func (l Layout) DigestsLen() int { return l.Stripes() * DigestSize }

// StoredLen returns the length of a stored shard.
func (l Layout) StoredLen() int { return l.DigestsLen() + l.Offset(l.Stripes()) }

// Block returns one block of a stored shard.
func (l Layout) Block(stored []byte, stripe int) []byte {
	return stored[l.DigestsLen()+l.Offset(stripe):][:l.BlockLen(stripe)]
}

// WorkLen returns the size of a buffer that holds every block of every stripe.
func (l Layout) WorkLen() int { return l.Code.Total() * l.Offset(l.Stripes()) }

// Stripe returns the part of such a buffer in which one stripe is sealed and coded.
func (l Layout) Stripe(work []byte, stripe int) []byte {
	n := l.Code.Total()
	return work[n*l.Offset(stripe):][:n*l.BlockLen(stripe)]
}

// Slot returns one shard's block of one stripe in such a buffer.
func (l Layout) Slot(work []byte, stripe, index int) []byte {
	n := l.BlockLen(stripe)
	return l.Stripe(work, stripe)[index*n:][:n]
}

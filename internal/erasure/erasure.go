// Package erasure cuts a stripe of data into shards, of which some may be lost.
//
// The bytes of a shard are a stored format, and a code's name is its version:
// a different layout or matrix needs a new name.
package erasure

import "github.com/decstore/decstore/internal/fault"

const (
	// Default names the code of a space that asks for no other.
	Default = "xor"
	// MaxShards is the most shards that a code may have.
	MaxShards = 32
	// Forms lists the names of codes, for help and for errors.
	Forms = "xor, rs-K+M, raid6-K, xorlog-K, xorhalf-K, rrns-K+M or copy-N"
)

// Code is an erasure code. It is safe for concurrent use and starts no goroutines.
//
// Encode and Decode work in place on a buffer of Total() slots of
// L = ShardLen(n) bytes each; shard i is buf[i*L:(i+1)*L]. To rebuild a lost
// shard, Decode and then Encode.
type Code interface {
	// Name returns the canonical spelling, which Parse accepts.
	Name() string
	// Data returns the number of shards that a read needs when none is lost.
	Data() int
	// Total returns the number of shards.
	Total() int
	// Tolerance returns how many shards may be lost, whichever they are.
	Tolerance() int
	// ShardLen returns the length of each shard of an n-byte stripe.
	ShardLen(n int) int
	// Encode turns the data in buf[:n] into shards. The result does not depend
	// on what the rest of buf held. Not every code leaves the data in buf[:n].
	Encode(buf []byte, n int) error
	// Choose returns, in ascending order, the cheapest shards among those available
	// that decode: Data() of them, or under xorhalf perhaps one more. It fails with
	// fault.Damaged if none do.
	Choose(available []bool) ([]int, error)
	// Decode restores the data to buf[:n] from the shards marked in have,
	// whatever the other slots hold. It fails with fault.Damaged if they do not
	// suffice. Either way it may overwrite any slot. Only rrns notices a wrong
	// shard, so the caller checks shards against their hashes first.
	Decode(buf []byte, n int, have []bool) error
}

// shape is what all codes have in common.
type shape struct {
	name                   string
	data, total, tolerance int
}

func (s shape) Name() string   { return s.name }
func (s shape) Data() int      { return s.data }
func (s shape) Total() int     { return s.total }
func (s shape) Tolerance() int { return s.tolerance }

// Choose serves the codes of which any Data() shards decode.
func (s shape) Choose(available []bool) ([]int, error) {
	return s.choose(available, func(int) bool { return true })
}

func (s shape) checkShardCount(available []bool) error {
	if len(available) != s.total {
		return fault.New(fault.Invalid, "code %s has %d shards, not %d", s.name, s.total, len(available))
	}
	return nil
}

// choose takes available shards in order, passing over those that add nothing.
func (s shape) choose(available []bool, adds func(shard int) bool) ([]int, error) {
	if err := s.checkShardCount(available); err != nil {
		return nil, err
	}
	chosen := make([]int, 0, s.data)
	for i, ok := range available {
		if ok && adds(i) {
			chosen = append(chosen, i)
			if len(chosen) == s.data {
				return chosen, nil
			}
		}
	}
	return nil, fault.New(fault.Damaged, "too many shards are lost: code %s needs %d and has %d of use", s.name, s.data, len(chosen))
}

// slotLen returns the length of each slot, having checked buf against it.
func slotLen(c Code, buf []byte, n int) (int, error) {
	if n < 0 || n > len(buf) || len(buf) != c.Total()*c.ShardLen(n) {
		return 0, fault.New(fault.Invalid, "a buffer of %d bytes does not fit a stripe of %d under code %s", len(buf), n, c.Name())
	}
	return c.ShardLen(n), nil
}

// prepare checks the arguments of Decode and picks the shards to decode from.
func prepare(c Code, buf []byte, n int, have []bool) (size int, chosen []int, err error) {
	if size, err = slotLen(c, buf, n); err != nil {
		return 0, nil, err
	}
	chosen, err = c.Choose(have)
	return size, chosen, err
}

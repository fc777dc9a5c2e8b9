package erasure

import "math/bits"

// xorlog is a matrix code whose coefficients are all 0 or 1. Some sets of
// Data() shards are dependent, so it has its own way to choose.
type xorlog struct{ *matrix }

func newXorlog(s shape) xorlog {
	return xorlog{newMatrix(s, func(int) [][]byte {
		rows := make([][]byte, s.total-s.data)
		for p := range rows {
			rows[p] = make([]byte, s.data)
			terms := xorlogTerms(s, s.data+p)
			for i := range rows[p] {
				rows[p][i] = byte(terms >> i & 1)
			}
		}
		return rows
	})}
}

// xorlogTerms returns the set of data shards whose XOR is the given shard.
// After the data come the sum of all, a sum for each bit of the index (lowest
// first) over the shards with that bit clear, and a copy of the last.
func xorlogTerms(s shape, shard int) (terms uint32) {
	switch {
	case shard < s.data:
		return 1 << shard
	case shard == s.data:
		return 1<<s.data - 1
	case shard == s.total-1:
		return 1 << (s.data - 1)
	}
	bit := shard - s.data - 1
	for i := range s.data {
		if i>>bit&1 == 0 {
			terms |= 1 << i
		}
	}
	return terms
}

// Choose keeps a shard only if it is no XOR of those before it, which Gaussian
// elimination over GF(2) tells.
func (c xorlog) Choose(available []bool) ([]int, error) {
	var basis [MaxShards]uint32 // indexed by lowest set bit
	return c.choose(available, func(shard int) bool {
		for terms := xorlogTerms(c.shape, shard); terms != 0; {
			pivot := bits.TrailingZeros32(terms)
			if basis[pivot] == 0 {
				basis[pivot] = terms
				return true
			}
			terms ^= basis[pivot]
		}
		return false
	})
}

func (c xorlog) Decode(buf []byte, n int, have []bool) error {
	size, chosen, err := prepare(c, buf, n, have)
	if err != nil {
		return err
	}
	return c.solve(buf, size, chosen)
}

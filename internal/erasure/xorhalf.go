package erasure

import (
	"crypto/subtle"
	"fmt"
	"math/bits"
	"slices"

	"github.com/decstore/decstore/internal/fault"
)

// halves is a set of half shards. Shard i is made of the halves 2i and 2i+1.
type halves uint64

// xorhalf is a systematic code in which every half of a parity shard is the XOR of
// some halves of the data.
type xorhalf struct {
	shape
	// terms gives, for each half of each shard, the data halves that it is the XOR of.
	terms [2 * MaxShards]halves
}

// newXorhalf gives each data half a multiple in GF(2^t): i+1 for the first
// half of shard i, and x times that for the second. Check b sums the halves whose
// multiple has bit b.
func newXorhalf(k int) *xorhalf {
	t := bits.Len(uint(k))
	t += t % 2
	c := &xorhalf{shape: shape{fmt.Sprintf("xorhalf-%d", k), k, k + 1 + t/2, 2}}
	if c.total > MaxShards {
		return c // Parse refuses it
	}
	sums := c.terms[2*k:]
	checks := c.terms[2*k+2:]
	for half := range 2 * k {
		c.terms[half] = 1 << half
		sums[half%2] |= 1 << half
		multiple := half/2 + 1
		if half%2 == 1 {
			multiple = timesX(multiple, t)
		}
		for b := range t {
			if multiple>>b&1 == 1 {
				checks[b] |= 1 << half
			}
		}
	}
	return c
}

// timesX multiplies in GF(2^t) modulo x^t + x + 1, which is irreducible for t = 2, 4 and 6.
func timesX(u, t int) int {
	u <<= 1
	if u>>t == 1 {
		u ^= 1<<t | 0b11
	}
	return u
}

// ShardLen is even, so that a shard has two halves.
func (c *xorhalf) ShardLen(n int) int { return 2 * ((n + 2*c.data - 1) / (2 * c.data)) }

func (c *xorhalf) Encode(buf []byte, n int) error {
	size, err := slotLen(c, buf, n)
	if err != nil {
		return err
	}
	clear(buf[n : c.data*size])
	sums := make([]xorSum, 0, 2*(c.total-c.data))
	for half := 2 * c.data; half < 2*c.total; half++ {
		sums = append(sums, xorSum{into: half, of: c.terms[half]})
	}
	computeSums(buf, size/2, sums)
	return nil
}

// Choose takes every data shard that is available, and the fewest parity shards that
// make up for the rest. A parity shard may be of use by one half only, so that can be
// one shard more than Data().
func (c *xorhalf) Choose(available []bool) ([]int, error) {
	if err := c.checkShardCount(available); err != nil {
		return nil, err
	}
	var data, parity []int
	for shard, ok := range available {
		switch {
		case ok && shard < c.data:
			data = append(data, shard)
		case ok:
			parity = append(parity, shard)
		}
	}
	for count := c.data - len(data); count <= len(parity); count++ {
		for subset := range uint(1) << len(parity) {
			if bits.OnesCount(subset) != count {
				continue
			}
			chosen := slices.Concat(data, pick(parity, subset))
			if _, ok := c.solve(chosen); ok {
				return chosen, nil
			}
		}
	}
	return nil, fault.New(fault.Damaged, "too many shards are lost: code %s cannot decode from the %d that are left", c.name, len(data)+len(parity))
}

// pick returns the items whose positions are the bits of subset.
func pick(items []int, subset uint) []int {
	var picked []int
	for i, item := range items {
		if subset>>i&1 == 1 {
			picked = append(picked, item)
		}
	}
	return picked
}

func (c *xorhalf) Decode(buf []byte, n int, have []bool) error {
	size, chosen, err := prepare(c, buf, n, have)
	if err != nil {
		return err
	}
	sums, _ := c.solve(chosen) // Choose has found that they suffice
	computeSums(buf, size/2, sums)
	return nil
}

// equation says that the XOR of some stored halves equals the XOR of some data halves.
type equation struct{ stored, data halves }

// solve expresses each missing data half in the halves of the given shards, by Gaussian
// elimination over GF(2). It reports false if they do not suffice.
func (c *xorhalf) solve(shards []int) ([]xorSum, bool) {
	var basis [2 * MaxShards]equation // indexed by the lowest data half
	reduce := func(e equation) equation {
		for e.data != 0 && basis[e.data.lowest()].data != 0 {
			known := basis[e.data.lowest()]
			e = equation{stored: e.stored ^ known.stored, data: e.data ^ known.data}
		}
		return e
	}
	for _, shard := range shards {
		for _, half := range []int{2 * shard, 2*shard + 1} {
			if e := reduce(equation{stored: 1 << half, data: c.terms[half]}); e.data != 0 {
				basis[e.data.lowest()] = e
			}
		}
	}
	var sums []xorSum
	for half := range 2 * c.data {
		e := reduce(equation{data: 1 << half})
		if e.data != 0 {
			return nil, false
		}
		isMissing := e.stored != 1<<half
		if isMissing {
			sums = append(sums, xorSum{into: half, of: e.stored})
		}
	}
	return sums, true
}

func (h halves) lowest() int { return bits.TrailingZeros64(uint64(h)) }

// xorSum sets one half to the XOR of others.
type xorSum struct {
	into int
	of   halves
}

// computeSums works on a buffer of halves of the given length.
func computeSums(buf []byte, length int, sums []xorSum) {
	half := func(i int) []byte { return buf[i*length:][:length] }
	terms := make([][]byte, 0, 2*MaxShards)
	for _, sum := range sums {
		terms = terms[:0]
		for rest := sum.of; rest != 0; rest &= rest - 1 {
			terms = append(terms, half(rest.lowest()))
		}
		xorInto(half(sum.into), terms)
	}
}

// xorInto sets dst to the XOR of the terms, whatever it held.
func xorInto(dst []byte, terms [][]byte) {
	switch len(terms) {
	case 0:
		clear(dst)
	case 1:
		copy(dst, terms[0])
	default:
		subtle.XORBytes(dst, terms[0], terms[1])
		for _, term := range terms[2:] {
			subtle.XORBytes(dst, dst, term)
		}
	}
}

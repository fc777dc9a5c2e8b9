package erasure

import (
	"math/big"
	"math/bits"
	"sync"
)

// gap stands for the modulus 2^64 - gap. As 2^64 is then congruent to a small
// number, reduction needs no division.
type gap uint64

// gaps gives the modulus of each rrns shard: the largest primes below 2^64.
var gaps = [MaxShards]gap{
	59, 83, 95, 179, 189, 257, 279, 323, 353, 363, 425, 453, 503, 743, 825, 843,
	845, 897, 899, 935, 945, 1023, 1025, 1077, 1079, 1235, 1275, 1323, 1379, 1469, 1475, 1487,
}

func (g gap) modulus() uint64 { return -uint64(g) }

func (g gap) big() *big.Int { return new(big.Int).SetUint64(g.modulus()) }

// dot returns Σa[i]·b[i] modulo g's modulus, for up to MaxShards terms.
func (g gap) dot(a, b []uint64) uint64 {
	var top, high, low, carry uint64
	b = b[:len(a)]
	for i, x := range a {
		h, l := bits.Mul64(x, b[i])
		low, carry = bits.Add64(low, l, 0)
		high, carry = bits.Add64(high, h, carry)
		top, _ = bits.Add64(top, 0, carry)
	}
	c := uint64(g)
	h, l := bits.Mul64(high, c)
	low, carry = bits.Add64(low, l, 0)
	low, carry = bits.Add64(low, (top*c+h+carry)*c, 0)
	if carry != 0 || low >= g.modulus() {
		low += c
	}
	return low
}

func (g gap) mul(a, b uint64) uint64 { return g.dot([]uint64{a}, []uint64{b}) }

// moduliTables holds, modulo modulus i, 2^(64j) in powers[i][j] and the
// inverse of modulus j in inverses[i][j].
type moduliTables struct {
	powers, inverses [MaxShards][MaxShards]uint64
}

var tables = sync.OnceValue(func() *moduliTables {
	t := new(moduliTables)
	for i, g := range gaps {
		power := uint64(1)
		for j, other := range gaps {
			t.powers[i][j] = power
			power = g.mul(power, uint64(g))
			if j != i {
				t.inverses[i][j] = new(big.Int).ModInverse(other.big(), g.big()).Uint64()
			}
		}
	}
	return t
})

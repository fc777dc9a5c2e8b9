package erasure

import (
	"encoding/binary"
	"math/big"
)

// correct sets words to the one block that differs from the residues in at
// most half as many places as there are spare ones, and reports whether there
// is such a block. It runs only on damaged blocks.
//
// Let N be the product of all the moduli, Y the integer that has the residues,
// and E the product of the moduli whose residues are wrong. Then E·Y ≡ E·X
// (mod N) for the true block X. Both E and E·X are small enough for rational
// reconstruction to find their ratio, so no subsets need to be tried.
func correct(words []uint64, shards []int, residues []uint64) bool {
	limit := (len(shards) - len(words)) / 2
	if limit == 0 {
		return false
	}
	blockBits := 64*len(words) - 8
	y, n := combine(shards, residues)
	x := ratio(y, n, blockBits+64*limit)
	if x.Sign() < 0 || x.BitLen() > blockBits {
		return false
	}
	bytes := x.FillBytes(make([]byte, 8*len(words)))
	for j := range words {
		words[j] = binary.BigEndian.Uint64(bytes[len(bytes)-8*(j+1):])
	}
	return mismatches(words, shards, residues) <= limit
}

// combine returns the least integer with these residues, and the product of their moduli.
func combine(shards []int, residues []uint64) (y, n *big.Int) {
	var solver garner
	solver.init(shards)
	words := make([]uint64, len(shards))
	solver.solve(words, residues)
	y, n = new(big.Int), big.NewInt(1)
	for j := len(words) - 1; j >= 0; j-- {
		y.Lsh(y, 64).Add(y, new(big.Int).SetUint64(words[j]))
		n.Mul(n, gaps[shards[j]].big())
	}
	return y, n
}

// ratio runs Euclid's algorithm to the first r ≡ t·y (mod n) that has at most
// size bits, and returns r/t. It destroys y and n.
func ratio(y, n *big.Int, size int) *big.Int {
	r, lastR := y, n
	t, lastT := big.NewInt(1), new(big.Int)
	quotient := new(big.Int)
	for r.BitLen() > size {
		quotient.QuoRem(lastR, r, lastR)
		lastT.Sub(lastT, quotient.Mul(quotient, t))
		r, lastR, t, lastT = lastR, r, lastT, t
	}
	return r.Quo(r, t)
}

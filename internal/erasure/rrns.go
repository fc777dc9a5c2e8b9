package erasure

import (
	"encoding/binary"
	"math/bits"

	"github.com/decstore/decstore/internal/fault"
)

// rrns is a redundant residue number system. A block is an integer of 8K-1
// bytes, so it is below the product of any K moduli, and shard i holds its
// residue modulo modulus i as 8 little-endian bytes.
//
// The data is padded with zeros. With slots of L bytes, word j of block b
// (least significant first, little-endian) is the data at j·L + 8b, except
// that the top word has 7 bytes, at (K-1)·L + 7b. A block thus lies no further
// into each slot than its residues do, which lets Encode work in place going
// backwards and Decode going forwards.
type rrns struct{ shape }

const topWordMax = 1<<56 - 1

func (c rrns) ShardLen(n int) int {
	block := 8*c.data - 1
	return (n + block - 1) / block * 8
}

func (c rrns) Encode(buf []byte, n int) error {
	size, err := slotLen(c, buf, n)
	if err != nil {
		return err
	}
	clear(buf[n : c.data*size])
	var space [MaxShards]uint64
	words, top, powers := space[:c.data], c.data-1, &tables().powers
	for b := size/8 - 1; b >= 0; b-- {
		for j := range top {
			words[j] = binary.LittleEndian.Uint64(buf[j*size+8*b:])
		}
		words[top] = binary.LittleEndian.Uint64(buf[top*size+7*b:]) & topWordMax
		for i, g := range gaps[:c.total] {
			binary.LittleEndian.PutUint64(buf[i*size+8*b:], g.dot(words, powers[i][:]))
		}
	}
	return nil
}

// Decode checks each block against the shards beyond the Data() that it needs,
// and corrects wrong residues up to half their number.
func (c rrns) Decode(buf []byte, n int, have []bool) error {
	size, chosen, err := prepare(c, buf, n, have)
	if err != nil {
		return err
	}
	shards := chosen
	for i := chosen[c.data-1] + 1; i < c.total; i++ {
		if have[i] {
			shards = append(shards, i)
		}
	}
	var solver garner
	solver.init(chosen)
	var wordSpace, residueSpace [MaxShards]uint64
	words, residues, top := wordSpace[:c.data], residueSpace[:len(shards)], c.data-1
	for b := range size / 8 {
		for j, i := range shards {
			residues[j] = binary.LittleEndian.Uint64(buf[i*size+8*b:])
		}
		solver.solve(words, residues)
		sound := words[top] <= topWordMax && mismatches(words, shards[c.data:], residues[c.data:]) == 0
		if !sound && !correct(words, shards, residues) {
			return fault.New(fault.Damaged, "more shards are wrong than code %s can correct with %d to spare", c.name, len(shards)-c.data)
		}
		for j := range top {
			binary.LittleEndian.PutUint64(buf[j*size+8*b:], words[j])
		}
		// The eighth byte falls where the next block or the padding goes.
		binary.LittleEndian.PutUint64(buf[top*size+7*b:], words[top])
	}
	return nil
}

// mismatches counts the residues that are not those of the block.
func mismatches(words []uint64, shards []int, residues []uint64) (count int) {
	for j, i := range shards {
		if gaps[i].dot(words, tables().powers[i][:]) != residues[j] {
			count++
		}
	}
	return count
}

// garner applies the Chinese remainder theorem to one set of moduli by
// Garner's method: it finds the mixed-radix digits of the block, then sums them.
type garner struct {
	gaps [MaxShards]gap
	// weights[i] turns the digits before i, and residue i, into digit i.
	weights [MaxShards][MaxShards]uint64
	digits  [MaxShards]uint64
}

func (s *garner) init(shards []int) {
	for i, shard := range shards {
		g, quotient := gaps[shard], uint64(1)
		for j := i - 1; j >= 0; j-- {
			quotient = g.mul(quotient, tables().inverses[shard][shards[j]])
			s.weights[i][j] = g.modulus() - quotient
		}
		s.gaps[i], s.weights[i][i] = g, quotient
	}
}

// solve sets words to the least integer that has the first len(words) residues.
func (s *garner) solve(words, residues []uint64) {
	digits := s.digits[:len(words)]
	for i := range digits {
		digits[i] = residues[i]
		digits[i] = s.gaps[i].dot(digits[:i+1], s.weights[i][:])
	}
	for used := range words {
		i := len(words) - 1 - used
		modulus, next := s.gaps[i].modulus(), digits[i]
		for j, word := range words[:used] {
			high, low := bits.Mul64(word, modulus)
			low, carry := bits.Add64(low, next, 0)
			words[j], next = low, high+carry
		}
		words[used] = next
	}
}

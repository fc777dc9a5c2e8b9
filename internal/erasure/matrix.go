package erasure

import (
	"sync"

	"github.com/klauspost/reedsolomon"
)

// matrix is a systematic linear code over GF(2^8), run on reedsolomon's vector
// kernels. The data, padded with zeros, fills the first shards in order.
type matrix struct {
	shape
	encoder func() (reedsolomon.Encoder, error)
}

// newMatrix returns the code whose parity shards are given by rows, or
// Reed-Solomon on the systematic Vandermonde matrix if rows is nil.
func newMatrix(s shape, rows func(data int) [][]byte) *matrix {
	return &matrix{s, sync.OnceValues(func() (reedsolomon.Encoder, error) {
		// Callers code many stripes at once; splitting one only adds hand-offs.
		options := []reedsolomon.Option{reedsolomon.WithMaxGoroutines(1)}
		if rows != nil {
			options = append(options, reedsolomon.WithCustomMatrix(rows(s.data)))
		}
		return reedsolomon.New(s.data, s.total-s.data, options...)
	})}
}

// sumRows gives one parity shard, the XOR of the data shards.
func sumRows(data int) [][]byte {
	sum := make([]byte, data)
	for i := range sum {
		sum[i] = 1
	}
	return [][]byte{sum}
}

// raid6Rows gives P = ΣD_i and Q = Σx^(K-1-i)·D_i, modulo the polynomial 0x11D.
func raid6Rows(data int) [][]byte {
	q := make([]byte, data)
	power := byte(1)
	for i := data - 1; i >= 0; i-- {
		q[i] = power
		power = power<<1 ^ (power>>7)*0x1D
	}
	return append(sumRows(data), q)
}

func (c *matrix) ShardLen(n int) int { return (n + c.data - 1) / c.data }

func (c *matrix) Encode(buf []byte, n int) error {
	size, err := slotLen(c, buf, n)
	if err != nil || size == 0 {
		return err
	}
	encoder, err := c.encoder()
	if err != nil {
		return err
	}
	clear(buf[n : c.data*size])
	shards := make([][]byte, c.total)
	for i := range shards {
		shards[i] = buf[i*size : (i+1)*size]
	}
	return encoder.Encode(shards)
}

func (c *matrix) Decode(buf []byte, n int, have []bool) error {
	size, chosen, err := prepare(c, buf, n, have)
	if err != nil {
		return err
	}
	return c.solve(buf, size, chosen)
}

// solve fills in the data shards from the chosen ones, which are independent.
func (c *matrix) solve(buf []byte, size int, chosen []int) error {
	if size == 0 || chosen[c.data-1] < c.data {
		return nil
	}
	encoder, err := c.encoder()
	if err != nil {
		return err
	}
	// reedsolomon takes an empty shard as missing, and restores it into its capacity.
	shards := make([][]byte, c.total)
	for i := range shards {
		shards[i] = buf[i*size : i*size : (i+1)*size]
	}
	for _, i := range chosen {
		shards[i] = shards[i][:size]
	}
	return encoder.ReconstructData(shards)
}

package shard

import (
	"math/bits"
	"sync"
)

// Buffers are pooled in four sizes for each power of two, so at most a fifth of
// one is wasted.
var pools [4 * bits.UintSize]sync.Pool

func class(n int) (index, size int) {
	shift := bits.Len(uint(max(n, 4096)-1)) - 3
	steps := (max(n, 4096)-1)>>shift + 1
	return 4*shift + steps - 5, steps << shift
}

// Buffer returns n bytes of unspecified content.
func Buffer(n int) []byte {
	index, size := class(n)
	if b, ok := pools[index].Get().(*[]byte); ok {
		return (*b)[:n]
	}
	return make([]byte, n, size)
}

// Recycle takes back a Buffer that nothing refers to any more.
func Recycle(b []byte) {
	if index, size := class(cap(b)); size == cap(b) {
		pools[index].Put(&b)
	}
}

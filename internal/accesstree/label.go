package accesstree

import "math/bits"

// A label is the string of bits by which the tree sorts a path: the path, a
// slash, then zeros without end. The slash makes "is covered by" the same as "has
// a label that starts with", so the leaves that a path covers form one subtree.
// Bit 0 is the high bit of the first byte.
type label string

// labelBits is past the last bit at which two labels can differ. The bits of
// branches rise on the way down, so it also bounds the depth of a tree.
const labelBits = 8 * (maxPath + 1)

func labelOf(path string) label { return label(path + "/") }

func (l label) path() string { return string(l[:len(l)-1]) }

func (l label) byteAt(i int) byte {
	if i < len(l) {
		return l[i]
	}
	return 0
}

func (l label) bit(i int) int { return int(l.byteAt(i/8)>>(7-i%8)) & 1 }

// common returns how many leading bits l and other share, up to limit. They must
// be known to share the first from bits, which keeps a whole descent linear.
func (l label) common(other label, from, limit int) int {
	end := min(max(len(l), len(other)), (limit+7)/8)
	for i := from / 8; i < end; i++ {
		if diff := l.byteAt(i) ^ other.byteAt(i); diff != 0 {
			return min(8*i+bits.LeadingZeros8(diff), limit)
		}
	}
	return limit
}

// span returns the bytes that hold bits from through to, with bit to and the ones
// after it cleared.
func (l label) span(from, to int) []byte {
	out := make([]byte, to/8-from/8+1)
	for i := range out {
		out[i] = l.byteAt(from/8 + i)
	}
	out[len(out)-1] &^= 0xff >> (to % 8)
	return out
}

// turn returns the first bit bits of l, followed by side.
func (l label) turn(bit, side int) label {
	out := l.span(0, bit)
	out[bit/8] |= byte(side) << (7 - bit%8)
	return label(out)
}

package accesstree

import (
	"math"

	"github.com/decstore/decstore/internal/codec"
)

// Hash is a SHA-256 digest.
type Hash = [32]byte

// The forms of a node. The values are part of the encodings.
const (
	formStub   = 0 // a subtree known only by its hash
	formBranch = 1
	formLeaf   = 2
	formBare   = 3 // a leaf with only the hash of its wrapped key
)

// noLeaf is the reach of a subtree that shows no leaf.
const noLeaf = math.MaxInt32

// node is a subtree. It never changes once it is made.
type node struct {
	hash Hash
	// Every label in the subtree starts with the first bits bits of label. That is
	// all of a leaf's label; a branch divides its leaves by the bit that follows.
	label label
	bits  int
	kids  [2]*node // of a branch
	grant *grant   // of a leaf, bare or not
	size  int64    // about the length of its encoding
	reach int32    // the steps down to the nearest leaf
	form  uint8
	whole bool // nothing in it is pruned
}

type grant struct {
	terms
	keyHash Hash
	key     string
}

func hashKey(key []byte) Hash {
	b := make(codec.Buffer, 0, 2048) // a usual key fits, so this stays on the stack
	return b.Text("decstore/tree/key/1").Bytes(key).Sum()
}

func hashLeaf(path string, t terms, keyHash Hash) Hash {
	return t.appendTo(codec.New("decstore/tree/leaf/1").Text(path)).Fixed(keyHash[:]).Sum()
}

func hashBranch(bit int, left, right Hash) Hash {
	return codec.New("decstore/tree/branch/1").Int(bit).Fixed(left[:]).Fixed(right[:]).Sum()
}

func newStub(hash Hash) *node {
	return &node{form: formStub, hash: hash, size: 1 + int64(len(hash)), reach: noLeaf}
}

func newBare(path string, t terms, keyHash Hash) *node {
	return &node{
		form: formBare, hash: hashLeaf(path, t, keyHash),
		label: labelOf(path), bits: labelBits,
		grant: &grant{terms: t, keyHash: keyHash},
		size:  int64(4 + len(path) + len(keyHash)),
	}
}

func newLeaf(l Leaf) *node {
	n := newBare(l.Path, l.terms(), hashKey(l.Key))
	n.form = formLeaf
	n.whole = true
	n.grant.key = string(l.Key)
	n.size = int64(7 + len(l.Path) + len(l.Key))
	return n
}

// newBranch joins two subtrees whose labels share the first bit bits of l.
func newBranch(l label, bit int, kids [2]*node) *node {
	left, right := kids[0], kids[1]
	reach := min(left.reach, right.reach)
	if reach != noLeaf {
		reach++
	}
	return &node{
		form: formBranch, hash: hashBranch(bit, left.hash, right.hash),
		label: l, bits: bit, kids: kids,
		size: 4 + left.size + right.size, reach: reach, whole: left.whole && right.whole,
	}
}

// pair puts n on the given side and other on the opposite one.
func pair[T any](side int, n, other T) [2]T {
	if side == 0 {
		return [2]T{n, other}
	}
	return [2]T{other, n}
}

func (n *node) leaf() Leaf {
	return Leaf{Path: n.label.path(), Right: n.grant.right, Key: []byte(n.grant.key), Expires: n.grant.expires}
}

// find returns the subtree of n that holds exactly the labels that start with the
// first bits bits of l, nil if there are none, or a stub if that is not known. It
// calls visit, unless that is nil, for each node that it looks at.
func (n *node) find(l label, bits int, visit func(*node)) *node {
	for from := 0; n != nil; from, n = n.bits, n.kids[l.bit(n.bits)] {
		if visit != nil {
			visit(n)
		}
		if limit := min(bits, n.bits); l.common(n.label, from, limit) < limit {
			return nil
		}
		if n.form != formBranch || n.bits >= bits {
			return n
		}
	}
	return nil
}

// findPath finds the leaf at exactly path.
func (n *node) findPath(path string, visit func(*node)) *node {
	return n.find(labelOf(path), labelBits, visit)
}

// findUnder finds the leaves that prefix covers, or all of them if it is empty.
func (n *node) findUnder(prefix string, visit func(*node)) *node {
	if prefix == "" {
		return n.find("", 0, visit)
	}
	l := labelOf(prefix)
	return n.find(l, 8*len(l), visit)
}

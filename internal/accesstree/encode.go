package accesstree

import (
	"slices"

	"github.com/decstore/decstore/internal/codec"
)

const treeDomain = "decstore/tree/1"

// Encode returns the tree, pruned or whole, in the form that Decode reads.
func (t Tree) Encode() []byte { return t.appendTo(codec.New(treeDomain)) }

// Decode reads a tree from anyone, in time linear in the input. It computes every
// hash itself, so a Root that equals a trusted one vouches for all that the tree
// shows, for what it says is absent, and for the result of Apply.
func Decode(data []byte) (Tree, error) {
	r := codec.NewReader(treeDomain, data)
	t := readTree(r)
	if err := r.Close(); err != nil {
		return Tree{}, err
	}
	return t, nil
}

func (t Tree) size() int64 {
	if t.top == nil {
		return 0
	}
	return t.top.size
}

func (t Tree) appendTo(b codec.Buffer) codec.Buffer {
	if t.top == nil {
		return b.Int(0)
	}
	return appendNode(slices.Grow(b, int(t.size())).Int(1), t.top, 0)
}

func readTree(r *codec.Reader) Tree {
	if r.Int(1) == 0 {
		return Tree{}
	}
	return Tree{readNode(r, 0)}
}

// appendNode writes n in preorder. A branch's bit counts from the first one that
// it could have, so that no encoding has bits that fail to rise.
func appendNode(b codec.Buffer, n *node, from int) codec.Buffer {
	switch {
	case n.reach == noLeaf:
		return appendStub(b, n)
	case n.form == formLeaf:
		return appendLeaf(b, n)
	case n.form == formBare:
		return appendGrant(b.Int(formBare), n).Fixed(n.grant.keyHash[:])
	}
	b = b.Int(formBranch).Int(n.bits - from)
	return appendNode(appendNode(b, n.kids[0], n.bits+1), n.kids[1], n.bits+1)
}

func appendStub(b codec.Buffer, n *node) codec.Buffer { return b.Int(formStub).Fixed(n.hash[:]) }

func appendLeaf(b codec.Buffer, n *node) codec.Buffer {
	return appendGrant(b.Int(formLeaf), n).Text(n.grant.key)
}

func appendGrant(b codec.Buffer, n *node) codec.Buffer {
	return n.grant.appendTo(b.Text(n.label.path()))
}

// readNode never returns nil, but its result means nothing once r has failed.
func readNode(r *codec.Reader, from int) *node {
	switch r.Int(formBare) {
	case formBranch:
		return readBranch(r, from)
	case formLeaf:
		return readLeaf(r)
	case formBare:
		path, t := readGrant(r)
		return newBare(path, t, readHash(r))
	default:
		hash := readHash(r)
		if hash == (Hash{}) {
			r.Fail("a pruned part has the hash of the empty tree")
		}
		return newStub(hash)
	}
}

func readBranch(r *codec.Reader, from int) *node {
	bit := readBit(r, from)
	kids := [2]*node{readNode(r, bit+1), readNode(r, bit+1)}
	var shown []label
	for side, kid := range kids {
		if kid.form == formStub {
			continue
		}
		if kid.label.bit(bit) != side {
			r.Fail("a leaf is on the wrong side of a branch")
		}
		shown = append(shown, kid.label)
	}
	if len(shown) == 0 {
		r.Fail("a branch shows no leaf")
		return kids[0]
	}
	if len(shown) == 2 && shown[0].common(shown[1], 0, bit) < bit {
		r.Fail("a branch is not at the first bit in which its leaves differ")
	}
	return newBranch(shown[0], bit, kids)
}

func readBit(r *codec.Reader, from int) int { return from + r.Int(labelBits-1-from) }

func readLeaf(r *codec.Reader) *node {
	path, t := readGrant(r)
	key := r.Bytes()
	if len(key) > maxWrappedKey {
		r.Fail("a wrapped key is too long")
	}
	return newLeaf(Leaf{Path: path, Right: t.right, Key: key, Expires: t.expires})
}

func readGrant(r *codec.Reader) (string, terms) {
	path := r.Text()
	t := readTerms(r)
	if err := checkPath(path); err != nil {
		r.Fail(err.Error())
	}
	if t.right == 0 {
		r.Fail("a leaf has no right")
	}
	return path, t
}

func readHash(r *codec.Reader) (h Hash) {
	r.Fixed(h[:])
	return h
}

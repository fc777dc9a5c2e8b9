// Package accesstree holds the grants of one member or role in an immutable
// crit-bit Merkle tree, and makes the one access decision from proofs into it.
//
// A set of leaves has one tree, so the root does not depend on their order. A
// branch's hash covers the bit at which it divides, so whoever knows a root can
// check a pruned tree against it, and compute the next root from that alone.
package accesstree

import (
	"cmp"
	"slices"
	"sort"

	"github.com/decstore/decstore/internal/fault"
)

// Tree is a set of leaves with distinct paths. The zero Tree is empty. A Tree
// never changes, so goroutines may share it. It may be pruned: what needs a
// pruned part fails with fault.Invalid, and never takes that part for empty.
type Tree struct{ top *node }

func errPruned(path string) error {
	return fault.New(fault.Invalid, "the access tree is pruned at %.80q", path)
}

// Build returns the tree of the leaves, which may come in any order.
func Build(leaves []Leaf) (Tree, error) {
	if len(leaves) == 0 {
		return Tree{}, nil
	}
	nodes := make([]*node, len(leaves))
	for i, l := range leaves {
		if err := checkChange(l); err != nil {
			return Tree{}, err
		}
		if l.Right == 0 {
			return Tree{}, fault.New(fault.Invalid, "the leaf at %.80q has no right", l.Path)
		}
		nodes[i] = newLeaf(l)
	}
	slices.SortFunc(nodes, func(a, b *node) int { return cmp.Compare(a.label, b.label) })
	for i, n := range nodes[1:] {
		if n.label == nodes[i].label {
			return Tree{}, fault.New(fault.Invalid, "two leaves have the path %.80q", n.label.path())
		}
	}
	return Tree{build(nodes, 0)}, nil
}

// build joins sorted leaves whose labels share their first from bits.
func build(leaves []*node, from int) *node {
	first, last := leaves[0], leaves[len(leaves)-1]
	if first == last {
		return first
	}
	bit := first.label.common(last.label, from, labelBits)
	split := sort.Search(len(leaves), func(i int) bool { return leaves[i].label.bit(bit) == 1 })
	return newBranch(first.label, bit, [2]*node{build(leaves[:split], bit), build(leaves[split:], bit)})
}

// Root returns the hash that stands for the whole tree: all zeros if it is empty.
func (t Tree) Root() Hash {
	if t.top == nil {
		return Hash{}
	}
	return t.top.hash
}

// Get returns the leaf at exactly path, and whether there is one.
func (t Tree) Get(path string) (Leaf, bool, error) {
	if err := checkPath(path); err != nil {
		return Leaf{}, false, err
	}
	switch n := t.top.findPath(path, nil); {
	case n == nil:
		return Leaf{}, false, nil
	case !n.whole:
		return Leaf{}, false, errPruned(path)
	default:
		return n.leaf(), true, nil
	}
}

// Under returns every leaf that prefix covers, sorted by path. The empty prefix
// stands for the whole tree.
func (t Tree) Under(prefix string) ([]Leaf, error) {
	if prefix != "" {
		if err := checkPath(prefix); err != nil {
			return nil, err
		}
	}
	n := t.top.findUnder(prefix, nil)
	if n == nil {
		return nil, nil
	}
	if !n.whole {
		return nil, errPruned(prefix)
	}
	leaves := appendLeaves(nil, n)
	// Labels sort "a-b" before "a", because of the slash that ends them.
	slices.SortFunc(leaves, func(a, b Leaf) int { return cmp.Compare(a.Path, b.Path) })
	return leaves, nil
}

func appendLeaves(leaves []Leaf, n *node) []Leaf {
	if n.form == formLeaf {
		return append(leaves, n.leaf())
	}
	return appendLeaves(appendLeaves(leaves, n.kids[0]), n.kids[1])
}

// Apply returns the tree after the changes, taken in order. Each inserts or
// replaces a leaf or, with the zero Right, removes it if it is there. On a tree
// pruned to the changes' paths the result has the same root as on the whole tree.
func (t Tree) Apply(changes []Leaf) (Tree, error) {
	top := t.top
	for _, c := range changes {
		err := checkChange(c)
		if err != nil {
			return Tree{}, err
		}
		var leaf *node
		if c.Right != 0 {
			leaf = newLeaf(c)
		}
		if top, err = set(top, 0, labelOf(c.Path), leaf); err != nil {
			return Tree{}, err
		}
	}
	return Tree{top}, nil
}

// set returns n with leaf, or nothing if that is nil, at l. The labels in n share
// their first from bits with l.
func set(n *node, from int, l label, leaf *node) (*node, error) {
	if n == nil {
		return leaf, nil
	}
	bit := l.common(n.label, from, n.bits)
	switch {
	case bit < n.bits && leaf == nil:
		return n, nil
	case bit < n.bits:
		return newBranch(l, bit, pair(l.bit(bit), leaf, n)), nil
	case n.form == formStub:
		return nil, errPruned(l.path())
	case n.form != formBranch:
		return leaf, nil
	}
	side := l.bit(bit)
	kid, err := set(n.kids[side], bit, l, leaf)
	switch {
	case err != nil:
		return nil, err
	case kid == n.kids[side]:
		return n, nil
	case kid == nil:
		return n.hoist(1 - side), nil
	}
	return newBranch(n.label, bit, pair(side, kid, n.kids[1-side])), nil
}

// hoist returns the child that takes the place of branch n. A stub inherits what
// the branch knew of its labels, so that later changes can still land beside it.
func (n *node) hoist(side int) *node {
	kid := n.kids[side]
	if kid.form != formStub || kid.bits > n.bits {
		return kid
	}
	stub := newStub(kid.hash)
	stub.label, stub.bits = n.label.turn(n.bits, side), n.bits+1
	return stub
}

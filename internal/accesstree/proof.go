package accesstree

import (
	"slices"

	"github.com/decstore/decstore/internal/codec"
	"github.com/decstore/decstore/internal/fault"
)

const proofDomain = "decstore/tree/proof/1"

// Prove returns the proof, for a Claim, that the tree has a leaf at exactly path.
// It fails with fault.NotFound if there is none.
func (t Tree) Prove(path string) ([]byte, error) {
	if err := checkPath(path); err != nil {
		return nil, err
	}
	var trail []*node
	leaf := t.top.findPath(path, func(n *node) { trail = append(trail, n) })
	if leaf == nil {
		return nil, fault.New(fault.NotFound, "the access tree has no leaf at %.80q", path)
	}
	if leaf.form == formStub {
		return nil, errPruned(path)
	}
	branches := trail[:len(trail)-1]
	b := appendGrant(codec.New(proofDomain), leaf).Fixed(leaf.grant.keyHash[:]).Int(len(branches))
	from := 0
	for _, n := range branches {
		b = b.Int(n.bits - from).Fixed(n.kids[1-leaf.label.bit(n.bits)].hash[:])
		from = n.bits + 1
	}
	return b, nil
}

// Proof says that a tree with the given Root grants Right on Path.
type Proof struct {
	Path    string
	Right   Right
	Expires int64 // see Leaf.Expires
	Leaf    Hash  // see Leaf.Hash
	Root    Hash
	hashes  int // how many siblings lead to the root
}

// ReadProof computes the root that a proof leads to. The leaf's own label says on
// which side each sibling lies.
func ReadProof(data []byte) (Proof, error) {
	type step struct {
		bit     int
		sibling Hash
	}
	r := codec.NewReader(proofDomain, data)
	path, t := readGrant(r)
	leaf := hashLeaf(path, t, readHash(r))
	var steps []step
	for count, from := r.Count(), 0; len(steps) < count && r.Err() == nil; {
		bit := readBit(r, from)
		steps = append(steps, step{bit, readHash(r)})
		from = bit + 1
	}
	if err := r.Close(); err != nil {
		return Proof{}, err
	}
	l := labelOf(path)
	hash := leaf
	for _, s := range slices.Backward(steps) {
		kids := pair(l.bit(s.bit), hash, s.sibling)
		hash = hashBranch(s.bit, kids[0], kids[1])
	}
	return Proof{Path: path, Right: t.right, Expires: t.expires, Leaf: leaf, Root: hash, hashes: len(steps)}, nil
}

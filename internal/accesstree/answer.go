package accesstree

import (
	"github.com/decstore/decstore/internal/codec"
	"github.com/decstore/decstore/internal/fault"
)

// The most bytes that a transport must carry for Sync and Answer.
const (
	MaxRequest = 1 << 20
	MaxAnswer  = 8 << 20
)

const (
	requestDomain = "decstore/tree/request/1"
	answerDomain  = "decstore/tree/answer/1"

	// An answer opens no more subtrees once it has fullAnswer bytes. To close the
	// ones that are open takes at most a hash for each level, within MaxAnswer.
	fullAnswer = 2 << 20
	// maxQuestions is enough for a request of single leaves to fill an answer.
	maxQuestions = 2048
	// outlineWidth trades rounds for bytes: each round narrows a difference down
	// by about this factor, for as many hashes.
	outlineWidth = 64
)

// The ways to ask for a subtree.
const (
	askOutline = 0 // its top branches and the hashes below them
	askAll     = 1
)

// question asks for the subtree that route, one byte of 0 or 1 for each branch,
// leads to from the top.
type question struct {
	route []byte
	ask   int
}

// Answer serves one request of Sync and keeps no state. It fails with fault.Stale
// if the request is for another root.
func (t Tree) Answer(request []byte) ([]byte, error) {
	root, questions, err := readRequest(request)
	if err != nil {
		return nil, err
	}
	if root != t.Root() {
		return nil, fault.New(fault.Stale, "this copy of the access tree has another root than the one asked for")
	}
	if t.top != nil && !t.top.whole {
		return nil, fault.New(fault.Invalid, "a pruned access tree cannot serve a sync")
	}
	b := codec.New(answerDomain)
	for _, q := range questions {
		// A 1 precedes each subtree, and a 0 ends an answer that is full before the last.
		if len(b)+1 >= fullAnswer {
			return b.Int(0), nil
		}
		b = b.Int(1)
		n, from := t.top.follow(q.route)
		if n == nil {
			return nil, fault.New(fault.Invalid, "the sync request names a subtree that the access tree does not have")
		}
		if q.ask == askAll || n.form == formLeaf {
			b = appendAll(b, n, from)
		} else {
			b = appendOutline(b, n, from, outlineWidth)
		}
	}
	return b, nil
}

func readRequest(request []byte) (Hash, []question, error) {
	r := codec.NewReader(requestDomain, request)
	if len(request) > MaxRequest {
		r.Fail("it is too long")
	}
	root := readHash(r)
	questions := make([]question, r.Int(maxQuestions))
	for i := range questions {
		questions[i] = question{route: r.Bytes(), ask: r.Int(askAll)}
	}
	return root, questions, r.Close()
}

// follow returns the subtree at route, or nil, and the first bit that its place
// leaves open.
func (n *node) follow(route []byte) (_ *node, from int) {
	for _, side := range route {
		if n == nil || side > 1 {
			return nil, 0
		}
		n, from = n.kids[side], n.bits+1
	}
	return n, from
}

func appendAll(b codec.Buffer, n *node, from int) codec.Buffer {
	switch {
	case len(b) >= fullAnswer:
		return appendStub(b, n)
	case n.form == formLeaf:
		return appendLeaf(b, n)
	}
	b = appendFork(b, n, from)
	return appendAll(appendAll(b, n.kids[0], n.bits+1), n.kids[1], n.bits+1)
}

// appendOutline cuts n into at most width stubs. It shares them out by size, so
// that a lopsided tree narrows as fast as a balanced one.
func appendOutline(b codec.Buffer, n *node, from int, width int64) codec.Buffer {
	if width == 1 || n.form == formLeaf {
		return appendStub(b, n)
	}
	left := min(max((width*n.kids[0].size+n.size/2)/n.size, 1), width-1)
	b = appendOutline(appendFork(b, n, from), n.kids[0], n.bits+1, left)
	return appendOutline(b, n.kids[1], n.bits+1, width-left)
}

// appendFork writes a branch with the label bits that lead to it, by which the
// asker finds the same place in its own tree.
func appendFork(b codec.Buffer, n *node, from int) codec.Buffer {
	return b.Int(formBranch).Int(n.bits - from).Bytes(n.label.span(from, n.bits))
}

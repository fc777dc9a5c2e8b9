package accesstree

import (
	"bytes"
	"slices"

	"github.com/decstore/decstore/internal/codec"
	"github.com/decstore/decstore/internal/fault"
)

// Sync returns the whole tree with the given root. It takes from local the
// subtrees that are equal, and gets the rest through fetch, which carries a
// request to Answer on a copy with that root. An error from fetch is returned
// unchanged; a wrong answer is fault.Damaged.
//
// Every answer is checked against a hash that is already trusted, and must either
// be full or open all that was asked for. So the depth and size of the true tree
// bound the rounds, whatever the other side does.
func Sync(local Tree, root Hash, fetch func(request []byte) ([]byte, error)) (Tree, error) {
	if root == (Hash{}) {
		return Tree{}, nil
	}
	var s syncer
	top := &piece{hash: root}
	s.place(gap{piece: top, local: local.top})
	for len(s.gaps) > 0 {
		request, asked := s.request(root)
		answer, err := fetch(request)
		if err != nil {
			return Tree{}, err
		}
		if err := s.take(answer, asked); err != nil {
			return Tree{}, fault.New(fault.Damaged, "a copy of the access tree gave a wrong answer: %v", err)
		}
	}
	n, ok := top.assemble(0)
	if !ok {
		return Tree{}, fault.New(fault.Damaged, "a copy of the access tree gave a wrong answer: a branch does not fit its leaves")
	}
	return Tree{n}, nil
}

// piece is a subtree being fetched: finished, a branch, or so far only a hash.
type piece struct {
	hash Hash
	done *node
	bit  int
	span []byte // not covered by the hash, so only a hint until assemble
	kids [2]*piece
}

// gap is a piece and its place in the tree.
type gap struct {
	*piece
	route []byte
	label label // its labels start with the first from bits of this
	from  int
	local *node // what the local tree has there
}

// ask chooses an outline only where the local tree has something to compare.
func (g gap) ask() int {
	if g.local != nil && g.local.form == formBranch {
		return askOutline
	}
	return askAll
}

// syncer queues the pieces that are still only hashes.
type syncer struct{ gaps []gap }

// place fills the holes in g from the local tree, and queues those that remain.
func (s *syncer) place(g gap) {
	switch {
	case g.done != nil:
	case g.kids[0] != nil:
		shared := g.label[:g.from/8] + label(g.span)
		for side, kid := range g.kids {
			l := shared.turn(g.bit, side)
			route := append(slices.Clip(g.route), byte(side))
			s.place(gap{kid, route, l, g.bit + 1, g.local.find(l, g.bit+1, nil)})
		}
	case g.local != nil && g.local.whole && g.local.hash == g.hash:
		g.done = g.local
	default:
		s.gaps = append(s.gaps, g)
	}
}

// request asks for the first gaps in the queue, and says for how many.
func (s *syncer) request(root Hash) (_ []byte, asked int) {
	var questions codec.Buffer
	for _, g := range s.gaps {
		if asked == maxQuestions || len(questions) > MaxRequest/2 {
			break
		}
		questions = questions.Bytes(g.route).Int(g.ask())
		asked++
	}
	return codec.New(requestDomain).Fixed(root[:]).Int(asked).Fixed(questions), asked
}

// take checks an answer and fills the gaps that it covers.
func (s *syncer) take(answer []byte, asked int) error {
	r := answerReader{Reader: codec.NewReader(answerDomain, answer)}
	if len(answer) > MaxAnswer {
		r.Fail("it is too long")
	}
	full := len(answer) >= fullAnswer
	answered := 0
	for ; answered < asked && r.Int(1) == 1; answered++ {
		g := s.gaps[0]
		s.gaps = s.gaps[1:]
		r.stubs = full || g.ask() == askOutline
		p := r.piece(g.from)
		if p.hash != g.hash {
			r.Fail("a subtree does not match its hash")
		}
		if p.done == nil && p.kids[0] == nil {
			r.Fail("it gives only the hash of a subtree that was asked for")
		}
		if r.Err() != nil {
			return r.Err()
		}
		*g.piece = *p
		s.place(g)
	}
	if answered == 0 || answered < asked && !full {
		r.Fail("it leaves out a subtree that it has room for")
	}
	return r.Close()
}

type answerReader struct {
	*codec.Reader
	stubs bool // whether the subtree being read may leave parts out
}

func (r answerReader) piece(from int) *piece {
	switch r.Int(formLeaf) {
	case formLeaf:
		n := readLeaf(r.Reader)
		return &piece{hash: n.hash, done: n}
	case formBranch:
		p := &piece{bit: readBit(r.Reader, from), span: bytes.Clone(r.Bytes())}
		if len(p.span) != p.bit/8-from/8+1 {
			r.Fail("a branch has the wrong number of label bytes")
		}
		p.kids = [2]*piece{r.piece(p.bit + 1), r.piece(p.bit + 1)}
		p.hash = hashBranch(p.bit, p.kids[0].hash, p.kids[1].hash)
		return p
	default:
		if !r.stubs {
			r.Fail("it leaves out a subtree that it has room for")
		}
		return &piece{hash: readHash(r.Reader)}
	}
}

// assemble returns the subtree of a piece without gaps, and whether its hints
// were true.
func (p *piece) assemble(from int) (*node, bool) {
	if p.done != nil {
		return p.done, true
	}
	left, leftOK := p.kids[0].assemble(p.bit + 1)
	right, rightOK := p.kids[1].assemble(p.bit + 1)
	ok := leftOK && rightOK && bytes.Equal(p.span, left.label.span(from, p.bit))
	return newBranch(left.label, p.bit, [2]*node{left, right}), ok
}

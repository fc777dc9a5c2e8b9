//go:build linux

package torture

import (
	"fmt"
	"slices"

	"github.com/anishathalye/porcupine"

	"github.com/decstore/decstore/internal/fault"
)

// pairs is the shared paths. A rename stays within a pair, so each has a history of its own.
var pairs = [...][2]string{
	{"/xor/shared/a", "/xor/shared/b"},
	{"/strong/shared/a", "/strong/shared/deep/b"},
	{"/xor/shared/c", "/strong/shared/c"},
}

// files is the versions at the two paths of a pair, by size, oldest first.
type files [2][]int

type verb string

const (
	put    verb = "put"
	get    verb = "get"
	remove verb = "remove"
	rename verb = "rename"
	list   verb = "list"
)

// absent is the condition of a put that must create its file.
const absent = -1

// op is an operation on one side of a pair, with its answer.
type op struct {
	verb       verb
	pair, side int
	size       int // put, or got
	expect     int // the size that the latest version must have, or absent, or 0
	ask        int // the version to get, or 0

	open     bool // the outcome is unknown
	refusal  fault.Kind
	version  int
	versions []int // listed

	// session is a client that never goes back in time, or 0, and turn the number
	// of its operations that come before this one.
	session, turn int
}

func (o op) path() string  { return pairs[o.pair][o.side] }
func (o op) other() string { return pairs[o.pair][1-o.side] }
func (o op) reads() bool   { return o.verb == get || o.verb == list }

// apply returns the files after an operation, and its refusal if they rule it out.
func (f files) apply(o op) (files, fault.Kind) {
	here := f[o.side]
	switch {
	case o.verb != put && len(here) < max(1, o.ask):
		return f, fault.NotFound
	case o.expect == absent && len(here) > 0, o.expect > 0 && (len(here) == 0 || here[len(here)-1] != o.expect):
		return f, fault.Precondition
	case o.verb == rename && len(f[1-o.side]) > 0:
		return f, fault.Conflict
	case o.verb == put:
		f[o.side] = append(slices.Clip(here), o.size)
	case o.verb == remove:
		f[o.side] = nil
	case o.verb == rename:
		f[o.side], f[1-o.side] = nil, here
	}
	return f, ""
}

// explains reports whether the answer to a successful operation fits the files after it.
func (f files) explains(o op) bool {
	here := f[o.side]
	switch {
	case o.verb == list:
		return slices.Equal(here, o.versions)
	case o.ask > 0:
		return o.version == o.ask && here[o.ask-1] == o.size
	case o.verb == put, o.verb == get:
		return o.version == len(here) && here[len(here)-1] == o.size
	}
	return true
}

// state is the files, and how far each session has got.
type state struct {
	files files
	// turns counts each session's operations that have taken effect.
	turns []int
}

// script is the operations of one session, in their order.
//
// Where queries lag, a session's read may take effect before its call, though not before the
// session's earlier operations. The earliest moment that explains it is as good as any later
// one, so the model takes it then. If the checker had to choose, each read that could go
// anywhere would double its search.
type script []op

// answers reports whether an operation, done on these files, gives its answer.
func (f files) answers(o op) bool {
	after, refusal := f.apply(o)
	return o.open || refusal == o.refusal && (refusal != "" || after.explains(o))
}

// readAhead lets each session do the reads that are next in its script, and that the files explain.
func (s state) readAhead(scripts []script) state {
	for session, script := range scripts {
		for _, next := range script[s.turns[session]:] {
			if next.verb != get || !s.files.answers(next) {
				break
			}
			s.turns[session]++
		}
	}
	return s
}

func (s state) step(o op, scripts []script) (bool, state) {
	if o.session > 0 && o.verb == get {
		return s.turns[o.session] > o.turn, s
	}
	if !s.files.answers(o) || o.session > 0 && s.turns[o.session] != o.turn {
		return false, s
	}
	s.files, _ = s.files.apply(o)
	s.turns = slices.Clone(s.turns)
	if o.session > 0 {
		s.turns[o.session]++
	}
	return true, s.readAhead(scripts)
}

// model takes the script of each session by its number. That of session 0 is empty.
func model(initial files, scripts []script) porcupine.Model {
	return porcupine.Model{
		Init: func() any { return state{initial, make([]int, len(scripts))}.readAhead(scripts) },
		Step: func(s, o, _ any) (bool, any) { return s.(state).step(o.(op), scripts) },
		Equal: func(a, b any) bool {
			x, y := a.(state), b.(state)
			return slices.Equal(x.files[0], y.files[0]) && slices.Equal(x.files[1], y.files[1]) && slices.Equal(x.turns, y.turns)
		},
		DescribeOperation: func(o, _ any) string { return fmt.Sprintf("%+v", o) },
		DescribeState:     func(s any) string { return fmt.Sprint(s.(state).files) },
	}
}

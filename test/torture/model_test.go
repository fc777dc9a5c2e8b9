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

// state also counts each session's operations, to hold them to their order.
type state struct {
	files files
	turns []int
}

func (s state) step(o op) (bool, state) {
	after, refusal := s.files.apply(o)
	if !o.open && (refusal != o.refusal || refusal == "" && !after.explains(o)) || o.session > 0 && s.turns[o.session] != o.turn {
		return false, s
	}
	if s.files = after; o.session > 0 {
		s.turns = slices.Clone(s.turns)
		s.turns[o.session]++
	}
	return true, s
}

func model(initial files, sessions int) porcupine.Model {
	return porcupine.Model{
		Init: func() any { return state{initial, make([]int, sessions+1)} },
		Step: func(s, o, _ any) (bool, any) { return s.(state).step(o.(op)) },
		// Porcupine compares only states after the same operations, whose turns are equal.
		Equal: func(a, b any) bool {
			x, y := a.(state).files, b.(state).files
			return slices.Equal(x[0], y[0]) && slices.Equal(x[1], y[1])
		},
		DescribeOperation: func(o, _ any) string { return fmt.Sprintf("%+v", o) },
		DescribeState:     func(s any) string { return fmt.Sprint(s.(state).files) },
	}
}

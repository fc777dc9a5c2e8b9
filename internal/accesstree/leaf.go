package accesstree

import (
	"cmp"
	"encoding/json"
	"strings"

	"github.com/decstore/decstore/internal/fault"
)

const (
	maxPath       = 12 << 10
	maxWrappedKey = 64 << 10
)

// Leaf is one grant: a right on an opaque path and on everything below it, with
// that path's keys wrapped to the tree's principal. As a change, a Leaf with the
// zero Right removes the grant at Path.
//
// A path is at most 12 KiB of printable ASCII, in components that are not empty
// and are joined by "/". A wrapped key is at most 64 KiB.
type Leaf struct {
	Path  string
	Right Right
	Key   []byte
	// Expires is when the grant ends, in seconds since 1970. 0 is never.
	Expires int64
}

func (l Leaf) terms() terms { return terms{l.Right, l.Expires} }

// leafJSON gives a right that the first release lacks as Exact, and Right as read. That
// release would otherwise fail on the whole event. As it is, it computes a wrong root
// from the leaf, and so never uses it.
type leafJSON struct {
	Path    string `json:"path"`
	Right   Right  `json:"right"`
	Key     []byte `json:"key"`
	Exact   Right  `json:"exact,omitempty"`
	Expires int64  `json:"expires,omitempty"`
}

// MarshalJSON implements json.Marshaler.
func (l Leaf) MarshalJSON() ([]byte, error) {
	j := leafJSON{Path: l.Path, Right: l.Right, Key: l.Key, Expires: l.Expires}
	if l.Right == List || l.Right == Add {
		j.Right = Read
		j.Exact = l.Right
	}
	return json.Marshal(j)
}

// UnmarshalJSON implements json.Unmarshaler.
func (l *Leaf) UnmarshalJSON(data []byte) error {
	var j leafJSON
	err := json.Unmarshal(data, &j)
	*l = Leaf{Path: j.Path, Right: cmp.Or(j.Exact, j.Right), Key: j.Key, Expires: j.Expires}
	return err
}

// Hash stands for the leaf's path, right, date and keys.
func (l Leaf) Hash() Hash { return hashLeaf(l.Path, l.terms(), hashKey(l.Key)) }

// Covers reports whether path is grantPath or lies below it. The empty string is
// not a path, and covers nothing.
func Covers(grantPath, path string) bool {
	rest, ok := strings.CutPrefix(path, grantPath)
	return ok && grantPath != "" && (rest == "" || rest[0] == '/')
}

// checkChange accepts a grant or a removal.
func checkChange(l Leaf) error {
	if l.Right > Manage {
		return fault.New(fault.Invalid, "there is no right numbered %d", uint8(l.Right))
	}
	if l.Expires < 0 || l.Expires > lastExpiry || (l.Right == 0 && l.Expires != 0) {
		return fault.New(fault.Invalid, "a grant cannot expire at %d seconds from 1970", l.Expires)
	}
	if len(l.Key) > maxWrappedKey {
		return fault.New(fault.Invalid, "a wrapped key has %d bytes, and the limit is %d", len(l.Key), maxWrappedKey)
	}
	return checkPath(l.Path)
}

func checkPath(path string) error {
	if len(path) > maxPath {
		return fault.New(fault.Invalid, "an opaque path has %d bytes, and the limit is %d", len(path), maxPath)
	}
	if path == "" || path[0] == '/' || path[len(path)-1] == '/' || strings.Contains(path, "//") {
		return fault.New(fault.Invalid, "the opaque path %.80q has an empty component", path)
	}
	for i := range len(path) {
		if path[i] < ' ' || path[i] > '~' {
			return fault.New(fault.Invalid, "the opaque path %.80q is not printable ASCII", path)
		}
	}
	return nil
}

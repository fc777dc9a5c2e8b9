package accesstree

import (
	"fmt"
	"slices"
	"strings"

	"github.com/decstore/decstore/internal/fault"
)

const (
	maxPath       = 12 << 10
	maxWrappedKey = 64 << 10
)

// Right is what a grant allows. Each right includes the ones before it.
type Right uint8

// The rights. The zero Right grants nothing: in a change it removes the leaf.
const (
	Read Right = iota + 1
	Write
	Manage
)

var rightNames = []string{"none", "read", "write", "manage"}

func (r Right) valid() bool { return Read <= r && r <= Manage }

// String returns "read", "write" or "manage", and "none" for the zero Right.
func (r Right) String() string {
	if r > Manage {
		return fmt.Sprintf("right(%d)", uint8(r))
	}
	return rightNames[r]
}

// ParseRight reads a right that can be granted, which "none" cannot.
func ParseRight(text string) (Right, error) {
	if i := slices.Index(rightNames, text); i > 0 {
		return Right(i), nil
	}
	return 0, fault.New(fault.Invalid, "%.40q is not a right: use read, write or manage", text)
}

// MarshalText writes what String returns, and refuses an unknown right.
func (r Right) MarshalText() ([]byte, error) {
	if r > Manage {
		return nil, fault.New(fault.Invalid, "there is no right numbered %d", uint8(r))
	}
	return []byte(r.String()), nil
}

// UnmarshalText reads what MarshalText wrote, including "none".
func (r *Right) UnmarshalText(text []byte) (err error) {
	if string(text) == rightNames[0] {
		*r = 0
		return nil
	}
	*r, err = ParseRight(string(text))
	return err
}

// Leaf is one grant: a right on an opaque path and on everything below it, with
// that path's keys wrapped to the tree's principal. As a change, a Leaf with the
// zero Right removes the grant at Path.
//
// A path is at most 12 KiB of printable ASCII, in components that are not empty
// and are joined by "/". A wrapped key is at most 64 KiB.
type Leaf struct {
	Path  string `json:"path"`
	Right Right  `json:"right"`
	Key   []byte `json:"key"`
}

// Hash stands for the leaf's path, right and keys.
func (l Leaf) Hash() Hash { return hashLeaf(l.Path, l.Right, hashKey(l.Key)) }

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

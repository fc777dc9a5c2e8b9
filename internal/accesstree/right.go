package accesstree

import (
	"fmt"
	"slices"

	"github.com/decstore/decstore/internal/codec"
	"github.com/decstore/decstore/internal/fault"
)

// Right is what a grant allows. Each right includes the ones before it.
type Right uint8

// The rights. The zero Right grants nothing: in a change it removes the leaf.
const (
	List Right = iota + 1 // names, sizes and versions
	Read
	Add // new files and versions
	Write
	Manage
)

var rightNames = []string{"none", "list", "read", "add", "write", "manage"}

func (r Right) valid() bool { return List <= r && r <= Manage }

// String returns the right's name, and "none" for the zero Right.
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
	return 0, fault.New(fault.Invalid, "%.40q is not a right: use list, read, add, write or manage", text)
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

// terms are what a leaf allows, and until when.
type terms struct {
	right   Right
	expires int64 // see Leaf.Expires
}

// encodedRights holds the rights by their numbers in hashes and encodings.
var encodedRights = []Right{0, Read, Write, Manage, List, Add}

const (
	// expiring is added to a right's number when a date follows.
	expiring = 8
	// lastExpiry is the end of the year 9999.
	lastExpiry = 253402300799
)

func (t terms) appendTo(b codec.Buffer) codec.Buffer {
	number := slices.Index(encodedRights, t.right)
	if t.expires == 0 {
		return b.Int(number)
	}
	return b.Int(number + expiring).Uint(uint64(t.expires))
}

func readTerms(r *codec.Reader) terms {
	number := r.Int(2*expiring - 1)
	if number%expiring >= len(encodedRights) {
		r.Fail("a leaf has an unknown right")
		return terms{}
	}
	t := terms{right: encodedRights[number%expiring]}
	if number < expiring {
		return t
	}
	expires := r.Uint()
	if expires == 0 || expires > lastExpiry || t.right == 0 {
		r.Fail("a leaf has an impossible date")
		return terms{}
	}
	t.expires = int64(expires)
	return t
}

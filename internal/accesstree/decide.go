package accesstree

import (
	"slices"

	"github.com/decstore/decstore/internal/fault"
)

// Claim is what a member presents to use a path.
type Claim struct {
	// Role names the principal whose tree has the leaf, such as "role:legal@org3".
	// It is empty for the member's own tree.
	Role string `json:"role,omitempty"`
	// Proof is from Prove, for a leaf that covers the path.
	Proof []byte `json:"proof"`
}

// Facts is the ledger state that a decision rests on. All answers for one
// decision must come from one snapshot.
type Facts interface {
	// Standing reports whether member is enrolled and not revoked, and the
	// principal names of the roles that it holds.
	Standing(member string) (active bool, roles []string, err error)
	// Root returns the root of a principal's tree: all zeros if it has none.
	Root(principal string) (Hash, error)
	// Denied reports whether a deny marker cancels the principal's leaf at exactly
	// leafPath.
	Denied(principal, leafPath string) (bool, error)
}

// Decide returns nil if the claim gives member the right need on path, an error
// from f unchanged, and otherwise fault.Denied. It is never told what exists at
// a path, so a refusal cannot reveal that.
func Decide(f Facts, member string, c Claim, path string, need Right) error {
	active, roles, err := f.Standing(member)
	if err != nil {
		return err
	}
	if !active {
		return deny("%s is not an active member", member)
	}
	principal := member
	if c.Role != "" {
		if !slices.Contains(roles, c.Role) {
			return deny("%s does not hold the role %.80q", member, c.Role)
		}
		principal = c.Role
	}
	p, err := readProof(c.Proof)
	if err != nil || !need.valid() || p.right < need || checkPath(path) != nil || !Covers(p.path, path) {
		return deny("%s has shown no proof of the right to %s this path", member, need)
	}
	root, err := f.Root(principal)
	if err != nil {
		return err
	}
	if p.root != root {
		return deny("the proof does not match the present grants of %s", principal)
	}
	denied, err := f.Denied(principal, p.path)
	if err != nil {
		return err
	}
	if denied {
		return deny("the grant to %s has been revoked", principal)
	}
	return nil
}

func deny(format string, args ...any) error {
	return fault.New(fault.Denied, "access denied: "+format, args...)
}

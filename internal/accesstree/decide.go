package accesstree

import (
	"time"

	"github.com/decstore/decstore/internal/fault"
)

// Claim is what a member presents to use a path.
type Claim struct {
	// Role names the principal whose tree has the leaf, such as "role:legal@org3".
	// It is empty for the member's own tree.
	Role string `json:"role,omitempty"`
	// For names a revoked member whose manage leaf an admin of its organisation uses.
	// Only the chaincode heeds it, and only for what needs no keys.
	For string `json:"for,omitempty"`
	// Proof is from Prove, for a leaf that covers the path.
	Proof []byte `json:"proof"`
}

// Facts is the ledger state that a decision rests on. All answers for one
// decision must come from one snapshot.
type Facts interface {
	// Active reports whether member is enrolled and not revoked.
	Active(member string) (bool, error)
	// InRole reports whether member holds a role, which is any text from a claim.
	InRole(member, role string) (bool, error)
	// Holds reports whether the principal's tree has the leaf that a proof shows.
	Holds(principal string, proof Proof) (bool, error)
	// Passed reports whether a time has come.
	Passed(time.Time) bool
	// Denied reports whether a deny marker cancels the principal's leaf at leafPath.
	Denied(principal, leafPath string) (bool, error)
}

// ErrUnsure is the answer of Facts that are only a summary of the ledger, to a question
// that the summary does not settle. It is a refusal, unless the chaincode says otherwise.
var ErrUnsure = deny("the proof does not match the present grants")

// Decide returns nil if the claim gives member the right need on path, an error
// from f unchanged, and otherwise fault.Denied. It is never told what exists at
// a path, so a refusal cannot reveal that.
func Decide(f Facts, member string, c Claim, path string, need Right) error {
	principal, err := claimant(f, member, c.Role)
	if err != nil {
		return err
	}
	p, err := ReadProof(c.Proof)
	if err != nil || !need.valid() || p.Right < need || checkPath(path) != nil || !Covers(p.Path, path) {
		return deny("%s has shown no proof of the right to %s this path", member, need)
	}
	held, err := f.Holds(principal, p)
	if err != nil {
		return err
	}
	if !held {
		return deny("the proof does not match the present grants of %s", principal)
	}
	if ends := time.Unix(p.Expires, 0); p.Expires != 0 && f.Passed(ends) {
		return Expired(ends)
	}
	denied, err := f.Denied(principal, p.Path)
	if err != nil {
		return err
	}
	if denied {
		return deny("the grant to %s has been revoked", principal)
	}
	return nil
}

// claimant returns the principal whose grants a member may use: itself, or a role that it holds.
func claimant(f Facts, member, role string) (string, error) {
	active, err := f.Active(member)
	if err != nil {
		return "", err
	}
	if !active {
		return "", deny("%s is not an active member", member)
	}
	if role == "" {
		return member, nil
	}
	holds, err := f.InRole(member, role)
	if err != nil {
		return "", err
	}
	if !holds {
		return "", deny("%s does not hold the role %.80q", member, role)
	}
	return role, nil
}

// Expired is the refusal of a grant that has ended.
func Expired(at time.Time) error {
	return deny("the grant expired at %s", at.UTC().Format(time.RFC3339))
}

func deny(format string, args ...any) error {
	return fault.New(fault.Denied, "access denied: "+format, args...)
}

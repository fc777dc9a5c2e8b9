// Package access keeps the root of each principal's access tree, decides what a caller
// may do with a path, and changes grants and key epochs.
package access

import (
	"cmp"
	"slices"
	"time"

	"github.com/decstore/decstore/chaincode/internal/due"
	"github.com/decstore/decstore/chaincode/internal/members"
	"github.com/decstore/decstore/chaincode/internal/spaces"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// facts lets accesstree.Decide read the state. Nothing that it reads can be changed by
// anyone but the member's own admins, the admins of the role that it claims, and the
// managers of the very leaf that it shows. So nobody else can make its calls conflict.
type facts struct{ t *state.Tx }

func (f facts) Active(member string) (bool, error) { return members.Active(f.t, member), nil }

func (f facts) InRole(member, role string) (bool, error) {
	return members.InRole(f.t, member, role), nil
}

func (f facts) Holds(principal string, proof accesstree.Proof) (bool, error) {
	if _, err := record.SpaceOf(proof.Path); err != nil {
		return false, nil //nolint:nilerr // no tree has such a leaf
	}
	f.t.Prefetch(proofKeys(principal, proof))
	return holds(f.t, principal, proof), nil
}

func (f facts) Denied(principal, path string) (bool, error) { return denied(f.t, principal, path), nil }

func (f facts) Passed(at time.Time) bool {
	return f.t.Passed(at, accesstree.Expired(at)) || !due.Pending(f.t, at)
}

func proofKeys(principal string, proof accesstree.Proof) []string {
	return append(markerKeys(principal, proof.Path), rootKey(principal, proof.Root), endedLeafKey(principal, proof.Leaf))
}

// ClaimKeys returns keys that Authorise will read for a claim, for callers that prefetch them.
func ClaimKeys(t *state.Tx, claim accesstree.Claim) []string {
	keys := members.CallerKeys(t)
	proof, err := accesstree.ReadProof(claim.Proof)
	if err != nil || claim.Role != "" {
		return keys
	}
	space, err := record.SpaceOf(proof.Path)
	if err != nil {
		return keys
	}
	return slices.Concat(keys, proofKeys(t.Caller.Likely, proof), []string{spaces.Key(space)})
}

// prove checks the caller's right to a path, and returns the id of the path's space.
func prove(t *state.Tx, a record.Access, need accesstree.Right) (record.ID, error) {
	id, err := record.SpaceOf(a.Path)
	if err != nil {
		return id, err
	}
	if _, err := members.AsMember(t); err != nil {
		return id, err
	}
	if a.Claim.For != "" {
		return id, fault.New(fault.Denied, "the grant of a revoked member lets its admin only list, revoke, hold and remove")
	}
	return id, accesstree.Decide(facts{t}, members.CallerName(t), a.Claim, a.Path, need)
}

// Authorise checks the caller's right to a path before anything about the path is
// read, and returns the path's space.
func Authorise(t *state.Tx, a record.Access, need accesstree.Right) (*record.Space, error) {
	id, err := prove(t, a, need)
	if err != nil {
		return nil, err
	}
	return spaces.Live(t, id)
}

// Check says whether a member has a right. A refusal is an answer, not an error.
func Check(t *state.Tx, in record.AccessCheck) (record.Verdict, error) {
	name := in.Member
	if name == "" {
		name = members.CallerName(t)
	}
	if _, err := record.OrgOf(name); err != nil {
		return record.Verdict{}, err
	}
	id, err := record.SpaceOf(in.Path)
	if err != nil {
		return record.Verdict{}, err
	}
	refusal := accesstree.Decide(facts{t}, name, in.Claim, in.Path, cmp.Or(in.Right, accesstree.Read))
	if refusal == nil {
		_, refusal = spaces.Live(t, id)
	}
	if refusal != nil {
		return record.Verdict{Reason: refusal.Error()}, nil //nolint:nilerr // a refusal is the answer
	}
	return record.Verdict{Allowed: true}, nil
}

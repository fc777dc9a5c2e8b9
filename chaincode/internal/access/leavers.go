package access

import (
	"github.com/decstore/decstore/chaincode/internal/members"
	"github.com/decstore/decstore/chaincode/internal/spaces"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// Control is Authorise for what needs no keys and gives nobody access: listing, revoking,
// holding and removing. For those, an admin may also use a manage leaf of a revoked member
// of its own organisation, so that a leaver's spaces are not left with nobody in charge.
func Control(t *state.Tx, a record.Access, need accesstree.Right) (*record.Space, error) {
	id, err := proveControl(t, a, need)
	if err != nil {
		return nil, err
	}
	return spaces.Live(t, id)
}

func proveControl(t *state.Tx, a record.Access, need accesstree.Right) (record.ID, error) {
	if a.Claim.For == "" {
		return prove(t, a, need)
	}
	id, err := record.SpaceOf(a.Path)
	if err != nil {
		return id, err
	}
	leaver, err := members.Get(t, a.Claim.For)
	if err != nil {
		return id, err
	}
	if err := members.AsAdmin(t, leaver.Org); err != nil {
		return id, err
	}
	if !leaver.Revoked || a.Claim.Role != "" {
		return id, fault.New(fault.Denied, "an admin may use only the grants that a revoked member held in person")
	}
	return id, accesstree.Decide(leaverFacts{facts{t}}, leaver.Name, a.Claim, a.Path, accesstree.Manage)
}

// leaverFacts takes a revoked member for an active one. All else about its leaf must still hold.
type leaverFacts struct{ facts }

func (leaverFacts) Active(string) (bool, error) { return true, nil }

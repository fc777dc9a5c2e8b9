package members

import (
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// AsMember returns the caller's record, if it is an active member.
func AsMember(t *state.Tx) (*record.Member, error) {
	m := state.Get[record.Member](t, MemberPrefix+t.Caller.Name)
	switch {
	case m == nil:
		return nil, fault.New(fault.Denied, "%s is not enrolled; run `decstore member add`", t.Caller.Name)
	case m.Subject != t.Caller.Subject:
		return nil, fault.New(fault.Denied, "the name %s belongs to a certificate with another subject", t.Caller.Name)
	case m.Revoked:
		return nil, fault.New(fault.Denied, "%s has been revoked", t.Caller.Name)
	}
	return m, nil
}

// AsAdmin checks that the caller is an active member and an admin of org.
func AsAdmin(t *state.Tx, org string) error {
	m, err := AsMember(t)
	if err == nil && (!m.Admin || m.Org != org) {
		return fault.New(fault.Denied, "only an admin of %s may do this, and %s is not one", org, t.Caller.Name)
	}
	return err
}

package members

import (
	"github.com/decstore/decstore/chaincode/internal/orgs"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// CallerKeys returns the keys that AsMember reads, for callers that prefetch them.
func CallerKeys(t *state.Tx) []string {
	return []string{memberPrefix + t.Caller.Name, orgs.Key(t.Caller.Org)}
}

// AsMember returns the caller's record, if it is an active member.
func AsMember(t *state.Tx) (*record.Member, error) {
	t.Prefetch(CallerKeys(t))
	name := t.Caller.Name
	m := Find(t, name)
	switch {
	case m == nil:
		return nil, fault.New(fault.Denied, "%s is not enrolled; run `decstore member add`", name)
	case m.Subject != t.Caller.Subject:
		return nil, fault.New(fault.Denied, "the name %s belongs to a certificate with another subject", name)
	case m.Revoked:
		return nil, fault.New(fault.Denied, "%s has been revoked", name)
	}
	return m, orgs.CheckAdmitted(t, m.Org)
}

// AsAdmin checks that the caller is an active member and an admin of org.
func AsAdmin(t *state.Tx, org string) error {
	m, err := AsMember(t)
	if err != nil {
		return err
	}
	if !isAdminOf(m, org) {
		return fault.New(fault.Denied, "only an admin of %s may do this, and %s is not one", org, m.Name)
	}
	return nil
}

func isAdminOf(m *record.Member, org string) bool { return m.Admin && m.Org == org }

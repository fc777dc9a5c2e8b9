package members

import (
	"github.com/decstore/decstore/chaincode/internal/orgs"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// binding ties a certificate's subject to a member. A subject that has none stands for
// the member that its common name gives, if that member enrolled with it.
type binding struct {
	record.Versioned
	Member string `json:"member"`
	// Ended marks a subject that the member has given up for another.
	Ended bool `json:"ended,omitempty"`
}

func (*binding) NewestFormat() int { return 1 }

func bindingKey(org, subject string) string { return "subject/" + org + "/" + state.Hashed(subject) }

// CallerKeys returns the keys that AsMember is likely to read, for callers that prefetch them.
func CallerKeys(t *state.Tx) []string {
	return []string{bindingKey(t.Caller.Org, t.Caller.Subject), memberPrefix + t.Caller.Likely, orgs.Key(t.Caller.Org)}
}

func callerBinding(t *state.Tx) *binding {
	key := bindingKey(t.Caller.Org, t.Caller.Subject)
	if !t.Fetched(key) {
		t.Prefetch(CallerKeys(t))
	}
	b := state.Get[binding](t, key)
	if b != nil {
		t.Caller.Likely = b.Member
	}
	return b
}

// CallerName returns the name of the member that the caller's certificate stands for.
// Only AsMember checks that the caller may act as that member.
func CallerName(t *state.Tx) string {
	callerBinding(t)
	return t.Caller.Likely
}

// AsMember returns the caller's record, if it is an active member.
func AsMember(t *state.Tx) (*record.Member, error) {
	b := callerBinding(t)
	name := t.Caller.Likely
	m := Find(t, name)
	switch {
	case m == nil:
		return nil, fault.New(fault.Denied, "%s is not enrolled; run `decstore member add`", name)
	case b == nil && m.Subject != t.Caller.Subject:
		return nil, fault.New(fault.Denied, "the name %s belongs to a certificate with another subject; if that was yours, your admin can run `decstore member rebind`", name)
	case b != nil && b.Ended:
		return nil, fault.New(fault.Denied, "%s has been rebound to a certificate with another subject; use that one, with `decstore member renew --msp`", name)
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
	// The subject says who is an admin, and AsMember has checked the subject.
	if m.Org != org || !record.IsAdmin(t.Caller.Cert) {
		return fault.New(fault.Denied, "only an admin of %s may do this, and %s is not one", org, m.Name)
	}
	return nil
}

package members

import (
	"bytes"
	"slices"
	"strconv"

	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/codec"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
)

func Get(t *state.Tx, name string) (*record.Member, error) {
	if _, err := record.OrgOf(name); err != nil {
		return nil, err
	}
	m := state.Get[record.Member](t, MemberPrefix+name)
	if m == nil {
		return nil, fault.New(fault.NotFound, "there is no member %s", name)
	}
	return m, nil
}

func Enrol(t *state.Tx, in record.Enrolment) error {
	if err := seal.CheckPublic(in.PublicKey); err != nil {
		return err
	}
	if state.Get[record.Member](t, MemberPrefix+t.Caller.Name) == nil {
		t.Set(MemberPrefix+t.Caller.Name, &record.Member{
			Name: t.Caller.Name, Org: t.Caller.Org, Subject: t.Caller.Subject, Cert: record.CertificateOf(t.Caller.Cert),
			PublicKey: in.PublicKey, Admin: record.IsAdmin(t.Caller.Cert),
		})
		t.Log(record.Act{Action: record.ActMemberEnrol, Target: t.Caller.Name})
		return nil
	}
	m, err := AsMember(t)
	if err != nil {
		return err
	}
	if !bytes.Equal(m.PublicKey, in.PublicKey) {
		return fault.New(fault.Conflict, "%s is enrolled with another key; restore it with `decstore key import`", t.Caller.Name)
	}
	// A member that could rewrite its record at will could make its own revocation conflict for ever.
	if m.Cert.Equal(record.CertificateOf(t.Caller.Cert)) {
		return nil
	}
	t.Set(MemberPrefix+t.Caller.Name, m)
	return Renew(t, &m.Cert, t.Caller.Name)
}

// Renew records the caller's certificate in place of an earlier one.
func Renew(t *state.Tx, recorded *record.Certificate, owner string) error {
	cert := record.CertificateOf(t.Caller.Cert)
	if cert.Equal(*recorded) {
		return nil
	}
	if cert.Issued.Equal(recorded.Issued) {
		cert.Replaced = slices.Concat(recorded.Replaced, []record.Hash{fingerprint(*recorded)})
	}
	if cert.Issued.Before(recorded.Issued) || slices.Contains(cert.Replaced, fingerprint(cert)) {
		return fault.New(fault.Denied, "this certificate of %s has been replaced by a newer one", owner)
	}
	if recorded.Key != nil {
		t.Log(record.Act{Action: record.ActMemberRenew, Target: owner})
	}
	*recorded = cert
	return nil
}

func fingerprint(c record.Certificate) record.Hash {
	return codec.New("decstore/certificate/1").Bytes(c.Key).Uint(uint64(c.Expires.Unix())).Sum()
}

func List(t *state.Tx, p record.Page) (record.Rows[record.Member], error) {
	return state.Table[record.Member](t, MemberPrefix, p), nil
}

// ownMember returns a member of the calling admin's organisation, to be changed.
func ownMember(t *state.Tx, name string) (*record.Member, error) {
	m, err := Get(t, name)
	if err != nil {
		return nil, err
	}
	t.Set(MemberPrefix+name, m)
	return m, AsAdmin(t, m.Org)
}

// RevokeMember voids every grant of a member at once, whatever its tree holds.
func RevokeMember(t *state.Tx, in record.Named) error {
	m, err := ownMember(t, in.Name)
	if err != nil {
		return err
	}
	if m.Name == t.Caller.Name {
		return fault.New(fault.Invalid, "an admin cannot revoke itself")
	}
	m.Revoked = true
	for _, name := range m.Roles {
		role := state.Get[record.Role](t, RolePrefix+name)
		role.Exposed = true
		t.Set(RolePrefix+name, role)
	}
	t.Log(record.Act{Action: record.ActMemberRevoke, Target: m.Name})
	return nil
}

func SetAuditor(t *state.Tx, in record.Auditorship) error {
	m, err := ownMember(t, in.Member)
	if err != nil {
		return err
	}
	m.Auditor = in.Auditor
	t.Log(record.Act{Action: record.ActMemberAuditor, Target: m.Name, Detail: strconv.FormatBool(in.Auditor)})
	return nil
}

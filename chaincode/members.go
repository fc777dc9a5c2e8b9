package chaincode

import (
	"bytes"
	"slices"
	"strconv"

	"github.com/decstore/decstore/internal/codec"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
)

func (t *tx) member(name string) (*record.Member, error) {
	if _, err := record.OrgOf(name); err != nil {
		return nil, err
	}
	m := get[record.Member](t.state, memberPrefix+name)
	if m == nil {
		return nil, fault.New(fault.NotFound, "there is no member %s", name)
	}
	return m, nil
}

func (t *tx) enrol(in record.Enrolment) error {
	if err := seal.CheckPublic(in.PublicKey); err != nil {
		return err
	}
	if get[record.Member](t.state, memberPrefix+t.name) == nil {
		t.set(memberPrefix+t.name, &record.Member{
			Name: t.name, Org: t.org, Subject: t.subject, Cert: record.CertificateOf(t.cert),
			PublicKey: in.PublicKey, Admin: record.IsAdmin(t.cert),
		})
		t.log(record.Act{Action: record.ActMemberEnrol, Target: t.name})
		return nil
	}
	m, err := t.asMember()
	if err != nil {
		return err
	}
	if !bytes.Equal(m.PublicKey, in.PublicKey) {
		return fault.New(fault.Conflict, "%s is enrolled with another key; restore it with `decstore key import`", t.name)
	}
	// A member that could rewrite its record at will could make its own revocation conflict for ever.
	if m.Cert.Equal(record.CertificateOf(t.cert)) {
		return nil
	}
	t.set(memberPrefix+t.name, m)
	return t.renew(&m.Cert, t.name)
}

// renew records the caller's certificate in place of an earlier one.
func (t *tx) renew(recorded *record.Certificate, owner string) error {
	cert := record.CertificateOf(t.cert)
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
		t.log(record.Act{Action: record.ActMemberRenew, Target: owner})
	}
	*recorded = cert
	return nil
}

func fingerprint(c record.Certificate) record.Hash {
	return codec.New("decstore/certificate/1").Bytes(c.Key).Uint(uint64(c.Expires.Unix())).Sum()
}

func (t *tx) members(p record.Page) (record.Rows[record.Member], error) {
	return table[record.Member](t.state, memberPrefix, p), nil
}

// ownMember returns a member of the calling admin's organisation, to be changed.
func (t *tx) ownMember(name string) (*record.Member, error) {
	m, err := t.member(name)
	if err != nil {
		return nil, err
	}
	t.set(memberPrefix+name, m)
	return m, t.asAdmin(m.Org)
}

// revokeMember voids every grant of a member at once, whatever its tree holds.
func (t *tx) revokeMember(in record.Named) error {
	m, err := t.ownMember(in.Name)
	if err != nil {
		return err
	}
	if m.Name == t.name {
		return fault.New(fault.Invalid, "an admin cannot revoke itself")
	}
	m.Revoked = true
	for _, name := range m.Roles {
		role := get[record.Role](t.state, rolePrefix+name)
		role.Exposed = true
		t.set(rolePrefix+name, role)
	}
	t.log(record.Act{Action: record.ActMemberRevoke, Target: m.Name})
	return nil
}

func (t *tx) setAuditor(in record.Auditorship) error {
	m, err := t.ownMember(in.Member)
	if err != nil {
		return err
	}
	m.Auditor = in.Auditor
	t.log(record.Act{Action: record.ActMemberAuditor, Target: m.Name, Detail: strconv.FormatBool(in.Auditor)})
	return nil
}

func (t *tx) standing(in record.Named) (record.Standing, error) {
	m, err := t.member(in.Name)
	if err != nil {
		return record.Standing{}, err
	}
	s := record.Standing{Member: *m, Principals: []record.Principal{t.principal(m.Name)}}
	for _, role := range m.Roles {
		p := t.principal(role)
		p.Keys = getOrNew[roleKeys](t.state, roleKeysKey(role, m.Name)).Keys
		s.Principals = append(s.Principals, p)
	}
	return s, nil
}

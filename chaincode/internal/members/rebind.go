package members

import (
	"crypto/x509"

	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

const rankPrefix = "rank/"

// rank overrides Admin in a member's record. It is apart from the member's details
// because leaving a role reads it, and it is written only when it changes.
type rank struct {
	record.Versioned
	Admin bool `json:"admin,omitempty"`
}

func (*rank) NewestFormat() int { return 1 }

func isAdmin(t *state.Tx, m *record.Member) bool {
	if r := state.Get[rank](t, rankPrefix+m.Name); r != nil {
		return r.Admin
	}
	return m.Admin
}

// Rebind gives a member of the admin's organisation the subject of another certificate.
//
// It records no key for the certificate, since Fabric has not checked it. Nodes therefore
// refuse the member until it has enrolled with that certificate, as for a renewal.
func Rebind(t *state.Tx, in record.Rebinding) error {
	m, err := ownMember(t, in.Member)
	if err != nil {
		return err
	}
	if m.Revoked {
		return fault.New(fault.Conflict, "%s has been revoked", m.Name)
	}
	cert, err := x509.ParseCertificate(in.Certificate)
	if err != nil {
		return fault.New(fault.Invalid, "the new certificate cannot be read: %w", err)
	}
	subject := cert.Subject.String()
	former := subjectOf(t, m)
	if subject == former {
		return nil
	}
	if err := checkUnbound(t, cert, m.Org); err != nil {
		return err
	}
	t.Set(bindingKey(m.Org, former), &binding{Member: m.Name, Ended: true})
	t.Set(bindingKey(m.Org, subject), &binding{Member: m.Name})
	d := changeDetails(t, m)
	d.Subject = subject
	d.Cert = record.CertificateOf(cert)
	d.Cert.Key = nil
	if admin := record.IsAdmin(cert); admin != isAdmin(t, m) {
		t.Set(rankPrefix+m.Name, &rank{Admin: admin})
	}
	t.Log(record.Act{Action: record.ActMemberRebind, Target: m.Name, Detail: subject})
	return nil
}

// checkUnbound refuses a certificate that cannot call the chaincode, or is an active member's.
func checkUnbound(t *state.Tx, cert *x509.Certificate, org string) error {
	subject := cert.Subject.String()
	if err := checkSubject(subject); err != nil {
		return err
	}
	name := record.MemberName(cert, org)
	if _, err := record.OrgOf(name); err != nil {
		return fault.New(fault.Invalid, "the new certificate's common name cannot name a member: %w", err)
	}
	var taken bool
	if b := state.Get[binding](t, bindingKey(org, subject)); b != nil {
		name = b.Member
		taken = !b.Ended
	} else {
		other := Find(t, name)
		taken = other != nil && other.Subject == subject
	}
	if taken && Active(t, name) {
		return fault.New(fault.Conflict, "the subject %.200q belongs to %s; if that member was enrolled by mistake, revoke it first", subject, name)
	}
	return nil
}

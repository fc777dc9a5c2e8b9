package members

import (
	"bytes"
	"slices"

	"github.com/decstore/decstore/chaincode/internal/orgs"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/codec"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
)

// Limits on what a certificate puts on the ledger, which others then read.
const (
	maxSubject = 4 << 10
	maxCertKey = 2 << 10
	// maxReplaced bounds the renewals that may share one date.
	maxReplaced = 64
)

// Enrol records the caller as a member, or records its renewed certificate.
func Enrol(t *state.Tx, in record.Enrolment) error {
	if err := seal.CheckPublic(in.PublicKey); err != nil {
		return err
	}
	if Find(t, t.Caller.Name) == nil {
		return enrolNew(t, in.PublicKey)
	}
	m, err := AsMember(t)
	if err != nil {
		return err
	}
	if !bytes.Equal(m.PublicKey, in.PublicKey) {
		return fault.New(fault.Conflict, "%s is enrolled with another key; restore it with `decstore key import`", m.Name)
	}
	if detailsOf(t, m).Cert.Equal(record.CertificateOf(t.Caller.Cert)) {
		return nil
	}
	return Renew(t, &changeDetails(t, m).Cert, m.Name)
}

func enrolNew(t *state.Tx, publicKey []byte) error {
	caller := t.Caller
	if err := orgs.CheckAdmitted(t, caller.Org); err != nil {
		return err
	}
	if len(caller.Subject) > maxSubject {
		return fault.New(fault.Invalid, "the certificate's subject has %d bytes, and the limit is %d", len(caller.Subject), maxSubject)
	}
	m := &record.Member{Name: caller.Name, Org: caller.Org, Subject: caller.Subject, PublicKey: publicKey, Admin: record.IsAdmin(caller.Cert)}
	if err := Renew(t, &m.Cert, m.Name); err != nil {
		return err
	}
	orgs.Note(t, m.Org)
	t.Set(memberPrefix+m.Name, m)
	t.Log(record.Act{Action: record.ActMemberEnrol, Target: m.Name})
	return nil
}

// Renew puts the caller's certificate in place of the one recorded for a member or a
// node, unless it is older than that.
func Renew(t *state.Tx, recorded *record.Certificate, owner string) error {
	cert := record.CertificateOf(t.Caller.Cert)
	if cert.Equal(*recorded) {
		return nil
	}
	if cert.Issued.Equal(recorded.Issued) {
		cert.Replaced = slices.Concat(recorded.Replaced, []record.Hash{fingerprint(*recorded)})
	}
	first := recorded.Key == nil
	older := !first && cert.Issued.Before(recorded.Issued)
	switch {
	case older || slices.Contains(cert.Replaced, fingerprint(cert)):
		return fault.New(fault.Denied, "this certificate of %s has been replaced by a newer one", owner)
	case len(cert.Replaced) > maxReplaced:
		return fault.New(fault.Invalid, "%s has had %d certificates with this start date; issue one with a later date", owner, maxReplaced)
	case len(cert.Key) > maxCertKey:
		return fault.New(fault.Invalid, "the certificate's key has %d bytes, and the limit is %d", len(cert.Key), maxCertKey)
	}
	if !first {
		t.Log(record.Act{Action: record.ActMemberRenew, Target: owner})
	}
	*recorded = cert
	return nil
}

func fingerprint(c record.Certificate) record.Hash {
	return codec.New("decstore/certificate/1").Bytes(c.Key).Uint(uint64(c.Expires.Unix())).Sum()
}

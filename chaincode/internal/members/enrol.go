package members

import (
	"bytes"
	"crypto/x509/pkix"
	"slices"
	"strings"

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
	if name := freeName(t); name != "" {
		return enrolNew(t, name, in.PublicKey)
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

// Identify returns the name that the caller has as a member, or would enrol under.
func Identify(t *state.Tx, _ record.None) (record.Named, error) {
	if name := freeName(t); name != "" {
		return record.Named{Name: name}, nil
	}
	m, err := AsMember(t)
	if err != nil {
		return record.Named{}, err
	}
	return record.Named{Name: m.Name}, nil
}

// freeName returns the name under which the caller can enrol as a new member, or "".
// It passes over a name only if its holder has another common name. The same common
// name in a new subject is more likely the same person, who needs rebinding.
func freeName(t *state.Tx) string {
	if callerBinding(t) != nil {
		return ""
	}
	common := pkix.Name{CommonName: t.Caller.Cert.Subject.CommonName}.String()
	for _, name := range record.MemberNames(t.Caller.Cert, t.Caller.Org) {
		holder := Find(t, name)
		if holder == nil {
			return name
		}
		if holder.Subject == t.Caller.Subject || strings.Contains(","+holder.Subject+",", ","+common+",") {
			return ""
		}
	}
	return ""
}

func checkSubject(subject string) error {
	if len(subject) > maxSubject {
		return fault.New(fault.Invalid, "the certificate's subject has %d bytes, and the limit is %d", len(subject), maxSubject)
	}
	return nil
}

func enrolNew(t *state.Tx, name string, publicKey []byte) error {
	caller := t.Caller
	if err := orgs.CheckAdmitted(t, caller.Org); err != nil {
		return err
	}
	if err := checkSubject(caller.Subject); err != nil {
		return err
	}
	if name != caller.Likely {
		t.Set(bindingKey(caller.Org, caller.Subject), &binding{Member: name})
	}
	m := &record.Member{Name: name, Org: caller.Org, Subject: caller.Subject, PublicKey: publicKey, Admin: record.IsAdmin(caller.Cert)}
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
	first := recorded.Key == nil
	if !first && cert.Issued.Equal(recorded.Issued) {
		cert.Replaced = slices.Concat(recorded.Replaced, []record.Hash{fingerprint(*recorded)})
	}
	older := cert.Issued.Before(recorded.Issued)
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

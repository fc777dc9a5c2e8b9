package chaincode

import (
	"crypto/x509"
	"encoding/json"
	"time"

	"github.com/decstore/decstore/internal/codec"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// tx is one call: its caller, its view of the state and the event that it will emit.
type tx struct {
	*state
	cert    *x509.Certificate
	org     string
	name    string // the member that the certificate would enrol as
	subject string

	event record.Event
	ids   int
	table []*record.Load // see loads
	// folders holds the ancestors of the files written so far, which scans do not see.
	folders map[string]bool
}

func begin(ctx context) (*tx, error) {
	org, err := ctx.GetClientIdentity().GetMSPID()
	if err != nil {
		return nil, err
	}
	cert, err := ctx.GetClientIdentity().GetX509Certificate()
	if err != nil || cert == nil {
		return nil, fault.New(fault.Denied, "the caller has no X.509 certificate")
	}
	t := &tx{
		state: &state{
			stub: ctx.GetStub(), fetched: map[string][]byte{},
			records: map[string]record.Stored{}, dirty: map[string]bool{},
		},
		cert: cert, org: org, name: record.MemberName(cert, org), subject: cert.Subject.String(),
		folders: map[string]bool{},
	}
	t.event = record.Event{Actor: t.name, Org: org}
	record.Stamp(&t.event)
	_, err = record.OrgOf(t.name)
	return t, err
}

func (t *tx) commit() error {
	if len(t.dirty) == 0 {
		return nil
	}
	e, name := t.event, record.EventAudit
	if e.Tree != nil || e.Nodes || e.Trash || len(e.Clusters)+len(e.Dropped) > 0 {
		name = record.EventChange
	}
	if name == record.EventChange || len(e.Acts) > 0 {
		if payload, err := json.Marshal(e); t.check(err) {
			t.check(t.stub.SetEvent(name, payload))
		}
	}
	return t.flush()
}

func (t *tx) log(act record.Act) { t.event.Acts = append(t.event.Acts, act) }

// newID returns an id that no other transaction can produce.
func (t *tx) newID() record.ID {
	t.ids++
	return record.DeriveID(codec.New("decstore/id/1").Text(t.stub.GetTxID()).Int(t.ids))
}

// now is the time that the caller states. It is recorded and decides nothing.
func (t *tx) now() time.Time {
	stamp, err := t.stub.GetTxTimestamp()
	t.check(err)
	return stamp.AsTime().Truncate(time.Millisecond)
}

// asMember returns the caller's record, if it is an active member.
func (t *tx) asMember() (*record.Member, error) {
	m := get[record.Member](t.state, memberPrefix+t.name)
	switch {
	case m == nil:
		return nil, fault.New(fault.Denied, "%s is not enrolled; run `decstore member add`", t.name)
	case m.Subject != t.subject:
		return nil, fault.New(fault.Denied, "the name %s belongs to a certificate with another subject", t.name)
	case m.Revoked:
		return nil, fault.New(fault.Denied, "%s has been revoked", t.name)
	}
	return m, nil
}

// asAdmin checks that the caller is an active member and an admin of org.
func (t *tx) asAdmin(org string) error {
	m, err := t.asMember()
	if err == nil && (!m.Admin || m.Org != org) {
		return fault.New(fault.Denied, "only an admin of %s may do this, and %s is not one", org, t.name)
	}
	return err
}

// asNode checks that the caller is the node that it says, and returns its load.
func (t *tx) asNode(id string) (*record.Load, error) {
	n, load, err := t.node(id)
	if err != nil {
		return nil, err
	}
	if n.Org != t.org || n.Subject != t.subject {
		return nil, fault.New(fault.Denied, "the caller is not node %s", id)
	}
	t.event.Actor = "node:" + id
	return load, nil
}

// asActiveNode is asNode for what a lost or retired node may not do.
func (t *tx) asActiveNode(id string) error {
	load, err := t.asNode(id)
	if err == nil && load.State != record.Active {
		return fault.New(fault.Stale, "node %s is %s", id, load.State)
	}
	return err
}

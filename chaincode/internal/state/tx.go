package state

import (
	"crypto/x509"
	"encoding/json"

	"github.com/hyperledger/fabric-chaincode-go/v2/shim"

	"github.com/decstore/decstore/internal/codec"
	"github.com/decstore/decstore/internal/record"
)

// Caller is the identity that signed a call. Fabric has checked its certificate.
type Caller struct {
	Cert    *x509.Certificate
	Org     string
	Subject string
	// Likely is the caller's name as far as it is known, for choosing keys to prefetch.
	// It starts as the name that the certificate suggests; members.CallerName is certain.
	Likely string
}

// Tx is one call: its caller, its view of the state and the event that it will emit.
type Tx struct {
	store
	Caller Caller
	Event  record.Event

	clock Clock
	ids   int
	keys  map[string][]string // see Keys
}

// Begin starts a call.
func Begin(stub shim.ChaincodeStubInterface, caller Caller, clock Clock) *Tx {
	t := &Tx{
		store:  store{stub: stub, fetched: map[string][]byte{}, records: map[string]record.Stored{}, dirty: map[string]bool{}},
		Caller: caller,
		clock:  clock,
		Event:  record.Event{Org: caller.Org},
		keys:   map[string][]string{},
	}
	record.Stamp(&t.Event)
	return t
}

// Commit hands the writes and the event to the peer.
func (t *Tx) Commit() error {
	if !t.Changed() {
		return nil
	}
	if name := eventName(t.Event); name != "" {
		payload, err := json.Marshal(t.Event)
		if t.Check(err) {
			t.Check(t.stub.SetEvent(name, payload))
		}
	}
	return t.flush()
}

// eventName returns "" for an event that tells nobody anything.
func eventName(e record.Event) string {
	switch {
	case e.Tree != nil || e.Nodes || e.Trash || e.Chores || len(e.Clusters) > 0 || len(e.Dropped) > 0:
		return record.EventChange
	case len(e.Acts) > 0:
		return record.EventAudit
	}
	return ""
}

// Log adds a line to the audit log.
func (t *Tx) Log(act record.Act) { t.Event.Acts = append(t.Event.Acts, act) }

// ID returns the transaction's id.
func (t *Tx) ID() string { return t.stub.GetTxID() }

// NewID returns an id that no other transaction can produce.
func (t *Tx) NewID() record.ID {
	t.ids++
	return record.DeriveID(codec.New("decstore/id/1").Text(t.ID()).Int(t.ids))
}

// Keys returns all the keys of a small table, which it scans only once in a call.
func (t *Tx) Keys(prefix string) []string {
	keys, scanned := t.keys[prefix]
	if !scanned {
		for key := range t.Scan(prefix, "") {
			keys = append(keys, key)
		}
		t.keys[prefix] = keys
	}
	return keys
}

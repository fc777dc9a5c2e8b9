// Package state is the layer between the chaincode's domains and the peer. It gives
// one call its caller, decoded records, scans and an event. It knows no domain's keys.
//
// Every key must be printable ASCII, built from parts that were checked first, because
// a peer does not survive a key that is not UTF-8. docs/formats.md lists the records.
package state

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"

	"github.com/hyperledger/fabric-chaincode-go/v2/shim"

	"github.com/decstore/decstore/internal/record"
)

// store gives a transaction what a peer does not: decoded records, and reads that see
// its own writes. The first failure of the peer is kept in err and fails the whole
// call, so that callers need not check each access.
type store struct {
	stub    shim.ChaincodeStubInterface
	err     error
	fetched map[string][]byte
	records map[string]record.Stored // nil for an absent or deleted key
	dirty   map[string]bool
}

// stored constrains P to be a pointer to the record type T.
type stored[T any] interface {
	*T
	record.Stored
}

// mark is the value of a key that says everything by existing.
type mark struct{ record.Versioned }

func (*mark) NewestFormat() int { return 1 }

// Check reports whether err is nil. If it is not, the whole call fails with it.
func (s *store) Check(err error) bool {
	if s.err == nil {
		s.err = err
	}
	return err == nil
}

// Err returns the first error that Check was given.
func (s *store) Err() error { return s.err }

// Fetched reports whether a key can be read without asking the peer.
func (s *store) Fetched(key string) bool {
	_, ok := s.fetched[key]
	return ok
}

// Prefetch reads keys in one round trip to the peer.
func (s *store) Prefetch(keys []string) {
	keys = slices.Compact(slices.Sorted(slices.Values(keys)))
	keys = slices.DeleteFunc(keys, s.Fetched)
	if len(keys) == 0 {
		return
	}
	values, err := s.stub.GetMultipleStates(keys...)
	if s.Check(err) {
		for i, value := range values {
			s.fetched[keys[i]] = value
		}
	}
}

// Get returns the record under key, or nil. Every call returns the same pointer.
func Get[T any, P stored[T]](t *Tx, key string) P {
	if r, ok := t.records[key]; ok {
		p, _ := r.(P)
		return p
	}
	value, ok := t.fetched[key]
	if !ok {
		var err error
		value, err = t.stub.GetState(key)
		t.Check(err)
		t.fetched[key] = value
	}
	if len(value) == 0 {
		t.records[key] = nil
		return nil
	}
	p := P(new(T))
	if err := json.Unmarshal(value, p); err != nil || !record.Readable(p) {
		t.Check(fmt.Errorf("the record %.80q is not in a format up to %d", key, p.NewestFormat()))
	}
	t.records[key] = p
	return p
}

// GetOrNew is Get with an empty record in place of nil.
func GetOrNew[T any, P stored[T]](t *Tx, key string) P {
	if p := Get[T, P](t, key); p != nil {
		return p
	}
	return new(T)
}

// Change is GetOrNew for a record that the caller is going to change.
func Change[T any, P stored[T]](t *Tx, key string) P {
	p := GetOrNew[T, P](t, key)
	t.Set(key, p)
	return p
}

// Own is Change for a key that holds the transaction's id. No other transaction can have
// written it, so it is not read.
func Own[T any, P stored[T]](t *Tx, key string) P {
	if _, ok := t.records[key]; !ok {
		t.Set(key, P(new(T)))
	}
	return Get[T, P](t, key)
}

// Has reports whether a mark is set.
func (t *Tx) Has(key string) bool { return Get[mark](t, key) != nil }

// Set stores r as it will be when the transaction ends. It does not read the key, so
// by itself it conflicts with no other transaction.
func (s *store) Set(key string, r record.Stored) {
	record.Stamp(r)
	s.records[key] = r
	s.dirty[key] = true
}

// Delete removes a record.
func (s *store) Delete(key string) {
	s.records[key] = nil
	s.dirty[key] = true
}

// SetMark sets or removes a key that has no other content.
func (s *store) SetMark(key string, present bool) {
	if present {
		s.Set(key, new(mark))
	} else {
		s.Delete(key)
	}
}

// Changed reports whether anything has been set or deleted.
func (s *store) Changed() bool { return len(s.dirty) > 0 }

func (s *store) flush() error {
	s.stub.StartWriteBatch()
	for _, key := range slices.Sorted(maps.Keys(s.dirty)) {
		r := s.records[key]
		if r == nil {
			s.Check(s.stub.DelState(key))
			continue
		}
		value, err := json.Marshal(r)
		if s.Check(err) {
			s.Check(s.stub.PutState(key, value))
		}
	}
	return s.err
}

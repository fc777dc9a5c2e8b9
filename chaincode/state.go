package chaincode

import (
	"encoding/json"
	"fmt"
	"iter"
	"maps"
	"slices"
	"strings"

	"github.com/hyperledger/fabric-chaincode-go/v2/shim"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// state gives a transaction what a peer does not: decoded records, and reads that
// see its own writes. Scans still see only what was committed. The first failure
// of the peer is kept in err and fails the whole call, so callers need not check each access.
type state struct {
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

func (s *state) check(err error) bool {
	if s.err == nil {
		s.err = err
	}
	return err == nil
}

// prefetch reads keys in one round trip to the peer.
func (s *state) prefetch(keys []string) {
	keys = slices.DeleteFunc(slices.Compact(slices.Sorted(slices.Values(keys))), func(key string) bool {
		_, ok := s.fetched[key]
		return ok
	})
	if len(keys) == 0 {
		return
	}
	values, err := s.stub.GetMultipleStates(keys...)
	if s.check(err) {
		for i, value := range values {
			s.fetched[keys[i]] = value
		}
	}
}

// get returns the record under key, or nil. Every call returns the same pointer.
func get[T any, P stored[T]](s *state, key string) P {
	if r, ok := s.records[key]; ok {
		p, _ := r.(P)
		return p
	}
	value, ok := s.fetched[key]
	if !ok {
		var err error
		value, err = s.stub.GetState(key)
		s.check(err)
		s.fetched[key] = value
	}
	if len(value) == 0 {
		s.records[key] = nil
		return nil
	}
	p := P(new(T))
	if err := json.Unmarshal(value, p); err != nil || !record.Readable(p) {
		s.check(fmt.Errorf("the record %.80q is not in a format up to %d", key, p.NewestFormat()))
	}
	s.records[key] = p
	return p
}

// getOrNew is get with an empty record in place of nil.
func getOrNew[T any, P stored[T]](s *state, key string) P {
	if p := get[T, P](s, key); p != nil {
		return p
	}
	return new(T)
}

func (s *state) has(key string) bool { return get[mark](s, key) != nil }

// set stores r as it will be when the transaction ends.
func (s *state) set(key string, r record.Stored) {
	record.Stamp(r)
	s.records[key], s.dirty[key] = r, true
}

func (s *state) del(key string) { s.records[key], s.dirty[key] = nil, true }

func (s *state) setMark(key string, present bool) {
	if present {
		s.set(key, new(mark))
	} else {
		s.del(key)
	}
}

func (s *state) flush() error {
	s.stub.StartWriteBatch()
	for _, key := range slices.Sorted(maps.Keys(s.dirty)) {
		if r := s.records[key]; r == nil {
			s.check(s.stub.DelState(key))
		} else if value, err := json.Marshal(r); s.check(err) {
			s.check(s.stub.PutState(key, value))
		}
	}
	return s.err
}

// afterAll sorts after every character that a key may hold.
const afterAll = "\x7f"

// scan yields, without the prefix, the keys under it from prefix+from on. Their
// records can then be had from get at no further cost.
func (s *state) scan(prefix, from string) iter.Seq[string] {
	rows, err := s.stub.GetStateByRange(prefix+from, prefix+afterAll)
	return s.keysOf(prefix, rows, err)
}

// page is scan for queries that write nothing: the peer reads no more than n keys.
// The start is always built here, never taken from a bookmark, which a peer would
// follow out of the prefix.
func (s *state) page(prefix, from string, n int) []string {
	if len(from) > 1<<14 || strings.ContainsFunc(from, func(r rune) bool { return r <= ' ' || r > '~' }) {
		s.check(fault.New(fault.Invalid, "%.80q is not a cursor", from))
		return nil
	}
	rows, _, err := s.stub.GetStateByRangeWithPagination(prefix+from, prefix+afterAll, int32(n), "")
	return slices.Collect(s.keysOf(prefix, rows, err))
}

func (s *state) keysOf(prefix string, rows shim.StateQueryIteratorInterface, err error) iter.Seq[string] {
	return func(yield func(string) bool) {
		// A peer closes a scan that it has sent whole, so only an early end costs a round trip.
		for s.check(err) && rows.HasNext() {
			row, err := rows.Next()
			if !s.check(err) {
				return
			}
			s.fetched[row.GetKey()] = row.GetValue()
			if !yield(row.GetKey()[len(prefix):]) {
				s.check(rows.Close())
				return
			}
		}
	}
}

// any reports whether a committed key starts with prefix.
func (s *state) any(prefix string) bool {
	for range s.scan(prefix, "") {
		return true
	}
	return false
}

const tablePage = 500

// pageKeys returns one page of the keys under prefix, and the cursor of the next.
func (s *state) pageKeys(prefix string, p record.Page) (keys []string, next string) {
	keys = s.page(prefix, p.After, tablePage+1)
	if len(keys) > tablePage {
		return keys[:tablePage], keys[tablePage]
	}
	return keys, ""
}

// table returns one page of the records under prefix.
func table[T any, P stored[T]](s *state, prefix string, p record.Page) record.Rows[T] {
	keys, next := s.pageKeys(prefix, p)
	rows := record.Rows[T]{Rows: make([]T, len(keys)), Next: next}
	for i, key := range keys {
		rows.Rows[i] = *get[T, P](s, prefix+key)
	}
	return rows
}

func (*mark) NewestFormat() int { return 1 }

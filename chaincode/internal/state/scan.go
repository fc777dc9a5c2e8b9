package state

import (
	"iter"
	"slices"
	"strings"

	"github.com/hyperledger/fabric-chaincode-go/v2/shim"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

const (
	// TablePage is the number of rows in one page of a table.
	TablePage = 500
	// afterAll sorts after every character that a key may hold.
	afterAll  = "\x7f"
	maxCursor = 1 << 14
)

// Scan yields, without the prefix, the keys under it from prefix+from on. Their
// records can then be had from Get at no further cost. A scan sees only what was
// committed, and conflicts with any change in the range that it has read.
func (s *store) Scan(prefix, from string) iter.Seq[string] {
	return s.ScanBetween(prefix, from, afterAll)
}

// ScanBetween is Scan for the keys before prefix+to.
func (s *store) ScanBetween(prefix, from, to string) iter.Seq[string] {
	rows, err := s.stub.GetStateByRange(prefix+from, prefix+to)
	return s.keysOf(prefix, rows, err)
}

// Page is Scan for queries that write nothing: the peer reads no more than n keys.
// The start is always built here, never taken from a bookmark, which a peer would
// follow out of the prefix.
func (s *store) Page(prefix, from string, n int) []string {
	if !s.Check(CheckCursor(from)) {
		return nil
	}
	rows, _, err := s.stub.GetStateByRangeWithPagination(prefix+from, prefix+afterAll, int32(n), "")
	return slices.Collect(s.keysOf(prefix, rows, err))
}

// CheckCursor refuses a caller's text that cannot be the end of a key.
func CheckCursor(text string) error {
	if len(text) > maxCursor || strings.ContainsFunc(text, unprintable) {
		return fault.New(fault.Invalid, "%.80q is not a cursor", text)
	}
	return nil
}

func unprintable(r rune) bool { return r <= ' ' || r > '~' }

func (s *store) keysOf(prefix string, rows shim.StateQueryIteratorInterface, err error) iter.Seq[string] {
	return func(yield func(string) bool) {
		// A peer closes a scan that it has sent whole, so only an early end costs a round trip.
		for s.Check(err) && rows.HasNext() {
			row, err := rows.Next()
			if !s.Check(err) {
				return
			}
			s.fetched[row.GetKey()] = row.GetValue()
			if !yield(row.GetKey()[len(prefix):]) {
				s.Check(rows.Close())
				return
			}
		}
	}
}

// Any reports whether a committed key starts with prefix.
func (s *store) Any(prefix string) bool {
	for range s.Scan(prefix, "") {
		return true
	}
	return false
}

// PageKeys returns one page of the keys under prefix, and the cursor of the next.
func (s *store) PageKeys(prefix string, p record.Page) (keys []string, next string) {
	keys = s.Page(prefix, p.After, TablePage+1)
	if len(keys) > TablePage {
		return keys[:TablePage], keys[TablePage]
	}
	return keys, ""
}

// Table returns one page of the records under prefix.
func Table[T any, P stored[T]](t *Tx, prefix string, p record.Page) record.Rows[T] {
	keys, next := t.PageKeys(prefix, p)
	rows := record.Rows[T]{Rows: make([]T, len(keys)), Next: next}
	for i, key := range keys {
		rows.Rows[i] = *Get[T, P](t, prefix+key)
	}
	return rows
}

// First returns up to n keys of a scan. Unlike Page, it may be used in a call that writes.
func (s *store) First(prefix string, n int) []string {
	var keys []string
	for key := range s.Scan(prefix, "") {
		keys = append(keys, key)
		if len(keys) == n {
			break
		}
	}
	return keys
}

// Named checks names that a caller has taken from a scan of prefix, and returns their
// keys, prefetched.
func Named(t *Tx, prefix string, names []string) ([]string, error) {
	keys := make([]string, len(names))
	for i, name := range names {
		if err := CheckCursor(name); err != nil {
			return nil, err
		}
		keys[i] = prefix + name
	}
	t.Prefetch(keys)
	return keys, nil
}

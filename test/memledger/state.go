// Package memledger runs a chaincode over state in memory, with no peer and no blocks.
// As on Fabric, a transaction is simulated first and validated when it commits.
package memledger

import (
	"fmt"
	"maps"
	"slices"
)

// State is committed state. Only Apply and Commit may change it.
type State struct {
	Route  Route
	Values map[string][]byte
	// Keys is sorted.
	Keys []string

	// versions holds the number of the commit that last wrote each key.
	versions map[string]uint64
	commits  uint64
}

// New returns an empty state.
func New() *State { return &State{Values: map[string][]byte{}, versions: map[string]uint64{}} }

// Clone returns a state that changes independently.
func (s *State) Clone() *State {
	return &State{Values: maps.Clone(s.Values), Keys: slices.Clone(s.Keys), versions: maps.Clone(s.versions), commits: s.commits}
}

// Apply writes without validating. A nil value deletes.
func (s *State) Apply(writes map[string][]byte) {
	s.commits++
	bulk := len(writes) > keysBatch
	for key, value := range writes {
		if value == nil {
			delete(s.Values, key)
			delete(s.versions, key)
		} else {
			s.Values[key] = value
			s.versions[key] = s.commits
		}
		if !bulk {
			s.index(key, value != nil)
		}
	}
	if bulk {
		s.Keys = slices.Sorted(maps.Keys(s.Values))
	}
}

func (s *State) index(key string, present bool) {
	i, found := slices.BinarySearch(s.Keys, key)
	switch {
	case found && !present:
		s.Keys = slices.Delete(s.Keys, i, i+1)
	case !found && present:
		s.Keys = slices.Insert(s.Keys, i, key)
	}
}

// Commit applies a transaction's writes, unless Validate refuses it.
func (s *State) Commit(tx *Tx) error {
	if err := s.Validate(tx); err != nil {
		return err
	}
	s.Apply(tx.Writes)
	return nil
}

// Validate makes Fabric's two checks: every key that the transaction read has the same
// version, and every scan would give the same keys as far as the peer fetched them.
func (s *State) Validate(tx *Tx) error {
	for _, r := range tx.reads {
		if s.versions[r.key] != r.version {
			return fmt.Errorf("read conflict over %q", r.key)
		}
	}
	for _, scan := range tx.scans {
		now := s.between(scan.from, scan.to)
		if !scan.exhausted() {
			now = now[:min(len(now), len(scan.seen))]
		}
		unchanged := func(key string, r read) bool { return key == r.key && s.versions[key] == r.version }
		if !slices.EqualFunc(now, scan.seen, unchanged) {
			return fmt.Errorf("phantom read from %q to %q", scan.from, scan.to)
		}
	}
	return nil
}

func (s *State) between(from, to string) []string {
	i, _ := slices.BinarySearch(s.Keys, from)
	j, _ := slices.BinarySearch(s.Keys, to)
	return s.Keys[i:max(i, j)]
}

// Under returns the keys that start with a prefix. The next write may change the slice.
func (s *State) Under(prefix string) []string { return s.between(prefix, prefix+"\xff") }

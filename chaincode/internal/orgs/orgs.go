// Package orgs keeps the list of organisations, and whether each has been expelled.
// Every call reads its caller's record here, so only a decided vote rewrites one.
package orgs

import (
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

const prefix = "org/"

// Known reports whether the ledger has a record of an organisation.
func Known(t *state.Tx, org string) bool { return state.Get[record.Org](t, Key(org)) != nil }

// Key is the key of an organisation's record, for callers that prefetch it.
func Key(org string) string { return prefix + org }

// Note records that an organisation takes part, unless that is known.
func Note(t *state.Tx, org string) {
	if !Known(t, org) {
		t.Set(Key(org), &record.Org{Name: org})
	}
}

// Names returns the organisations that earlier transactions have noted.
func Names(t *state.Tx) []string { return t.Keys(prefix) }

// Expelled reports whether the others have voted an organisation out.
func Expelled(t *state.Tx, org string) bool {
	return Get(t, org).Expelled
}

// CheckAdmitted refuses an organisation that has been expelled.
func CheckAdmitted(t *state.Tx, org string) error {
	if Expelled(t, org) {
		return fault.New(fault.Denied, "%s has been expelled by the other organisations", org)
	}
	return nil
}

// Get returns an organisation's record, which is empty if it has not been noted.
func Get(t *state.Tx, org string) *record.Org { return state.GetOrNew[record.Org](t, Key(org)) }

// Change returns the record of a noted organisation, for the outcome of a vote.
func Change(t *state.Tx, org string) *record.Org { return state.Change[record.Org](t, Key(org)) }

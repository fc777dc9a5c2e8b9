package ledger

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/decstore/decstore/internal/fault"
)

// failure is why one peer gave no result.
type failure struct {
	link    *link
	verdict verdict
	err     error
}

// unconfirmed is the failure of a peer whose word no other organisation has repeated.
// If another has contradicted it, one of the two may just be behind, which is worth
// waiting out.
func unconfirmed(l *link, refusal error, disputed bool) failure {
	f := failure{l, unreachable, errors.New("no other organisation confirms its answer")}
	if refusal != nil {
		f.err = errors.New("no other organisation confirms its refusal: " + refusal.Error())
	}
	if disputed {
		f.verdict = unready
	}
	return f
}

// String quotes the peer within one short line.
func (f failure) String() string {
	return fmt.Sprintf("%s: %.400s", f.link.Address, strings.Join(strings.Fields(f.err.Error()), " "))
}

// failures is the outcome of a round in which no peer gave a result.
type failures []failure

func (fs failures) include(v verdict) bool {
	return slices.ContainsFunc(fs, func(f failure) bool { return f.verdict == v })
}

func (fs failures) mostHopeful() verdict {
	most := final
	for _, f := range fs {
		most = max(most, f.verdict)
	}
	return most
}

// asError names every peer and its failure. It wraps none of their errors, so that
// no caller takes an unconfirmed refusal for the ledger's.
func (fs failures) asError(who string) error {
	if snapshot := fs.earliestSnapshot(); snapshot != nil {
		return fault.New(fault.Unavailable, "no %s has that block: %w", who, snapshot)
	}
	var reasons []string
	for _, f := range fs {
		reasons = append(reasons, f.String())
	}
	return fault.New(fault.Unavailable, "no %s answers: %s", who, strings.Join(reasons, "; "))
}

// earliestSnapshot returns nil unless every peer is an own one that began from a snapshot.
func (fs failures) earliestSnapshot() *SnapshotError {
	earliest := &SnapshotError{First: math.MaxUint64}
	for _, f := range fs {
		snapshot, ok := errors.AsType[*SnapshotError](f.err)
		if !ok || !f.link.own {
			return nil
		}
		earliest.First = min(earliest.First, snapshot.First)
	}
	return earliest
}

package simulation

import (
	"encoding/json"
	"fmt"
	"sync"
	"time"

	"github.com/decstore/decstore/chaincode"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/test/consortium/hostile"
	"github.com/decstore/decstore/test/memledger"
)

var contract = sync.OnceValues(chaincode.New)

// transaction is an endorsed call.
type transaction struct {
	*memledger.Tx
	by *identity
	// committed, if set, is called when it commits.
	committed func()
}

func (tx *transaction) name() string { return tx.ID }

// ledger is the chaincode over its state. Endorsement takes a majority of organisations,
// so a call always runs on the newest state, however far behind its caller is.
type ledger struct {
	state   *memledger.State
	journal *journal
	// view is the newest. onCommit is called with the one that it has replaced.
	view     *view
	onCommit func(tx *transaction, before *view)
	calls    int
}

func (l *ledger) simulate(by *identity, function string, request []byte) *transaction {
	l.calls++
	proposal := memledger.Proposal{ID: fmt.Sprintf("%064x", l.calls), Creator: by.creator, Function: function, Time: time.Now()}
	if request != nil {
		proposal.Args = [][]byte{request}
	}
	tx := &transaction{Tx: l.state.Simulate(must(contract()), proposal), by: by}
	if fault.Is(tx.Err, fault.Internal) {
		fail(crashed, "%s %s: %v", function, request, tx.Err)
	}
	return tx
}

func endorse[In, Out any](l *ledger, by *identity, function record.Function[In, Out], request In) *transaction {
	return l.simulate(by, function.String(), hostile.Encode(request))
}

func answerOf[Out any](tx *transaction) (out Out) {
	if tx.Err != nil {
		return out
	}
	return decode[Out](tx.Payload)
}

// decode returns the zero value for no data.
func decode[T any](data []byte) (value T) {
	if data == nil {
		return value
	}
	err := json.Unmarshal(data, &value)
	return must(value, err)
}

// commit reports whether the transaction changed the ledger.
func (l *ledger) commit(tx *transaction) bool {
	result := applied
	switch {
	case tx.Err != nil:
		result = refused
	case len(tx.Writes) == 0:
		result = noChange
	case l.state.Commit(tx.Tx) != nil:
		result = conflicted
	}
	l.journal.call(tx, result)
	if result != applied {
		return false
	}
	before := l.view
	l.view = l.viewAfter(tx)
	if tx.committed != nil {
		tx.committed()
	}
	l.onCommit(tx, before)
	return true
}

// submit endorses and commits at once.
func submit[In, Out any](l *ledger, by *identity, function record.Function[In, Out], request In) bool {
	return l.commit(endorse(l, by, function, request))
}

// ask makes a query that must not fail.
func ask[In, Out any](l *ledger, by *identity, function record.Function[In, Out], request In) (Out, *transaction) {
	tx := endorse(l, by, function, request)
	if tx.Err != nil {
		fail(blocked, "%s cannot ask for %s: %v", by.id, function, tx.Err)
	}
	return answerOf[Out](tx), tx
}

// current reports whether a call would still give the same answer.
func (l *ledger) current(tx *transaction) bool { return tx != nil && l.state.Validate(tx.Tx) == nil }

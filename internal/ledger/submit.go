package ledger

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/hyperledger/fabric-gateway/pkg/client"
	"github.com/hyperledger/fabric-protos-go-apiv2/peer"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

const (
	submitTimeout  = 5 * time.Second
	submitPatience = 30 * time.Second
	// retryFor leaves the last retry of a conflict time to learn its outcome.
	retryFor = deadline - 15*time.Second
	// maxBackoff bounds the wait before a conflicting transaction is run again.
	maxBackoff = 5 * time.Second
	// turnPause bounds the wait between attempts during another organisation's turn.
	turnPause = 2 * time.Second
	// maxInvalid is how often a transaction is made before its being invalid is reported.
	maxInvalid = 10
)

// ErrUnknownOutcome means that a transaction was sent and time ran out. It may
// have committed, or may yet: the caller must neither clean up after it nor
// assume that doing it again is harmless. Its kind is fault.Unavailable.
var ErrUnknownOutcome = errors.New("the outcome of the transaction is unknown")

// Commit describes a committed, valid transaction.
type Commit struct {
	Payload []byte // what the chaincode returned
	TxID    string
	Block   uint64
}

// Submit commits fn exactly once, through any peer, and runs it afresh when it
// conflicts with another transaction or meets another organisation's turn. Every error but
// ErrUnknownOutcome means that it had no effect and never will.
func (c *Client) Submit(ctx context.Context, fn string, args ...[]byte) (Commit, error) {
	ctx, cancel := context.WithTimeout(ctx, deadline)
	defer cancel()
	start := time.Now()
	for round := 0; ; round++ {
		began := time.Now()
		commit, err := c.transact(ctx, fn, args...)
		if isOthersTurn(err) && time.Since(start) < retryFor && jitter(ctx, turnPause) {
			continue
		}
		if !errors.Is(err, errConflict) {
			c.Won(fn)
			return commit, err
		}
		c.Lost(ctx, fn)
		// Only one of the conflicting transactions wins each block, so the wait is a
		// multiple of the time that this attempt took.
		bound := min(max(time.Since(began), time.Millisecond)<<min(round, 5), maxBackoff)
		if time.Since(start) > retryFor || !jitter(ctx, bound) {
			return Commit{}, fault.New(fault.Unavailable, "%s conflicted with other transactions %d times; try again", fn, round+1)
		}
	}
}

func isOthersTurn(err error) bool {
	return fault.Is(err, fault.Stale) && strings.Contains(err.Error(), record.OthersTurn)
}

// SubmitOnce is Submit, but reports a conflict as fault.Stale, so that the
// caller can read again and rebuild its arguments.
func (c *Client) SubmitOnce(ctx context.Context, fn string, args ...[]byte) (Commit, error) {
	commit, err := c.transact(ctx, fn, args...)
	if fault.Is(err, fault.Stale) {
		c.Lost(ctx, fn)
	} else {
		c.Won(fn)
	}
	return commit, err
}

// transact makes one transaction of fn that the ledger judges valid or in conflict.
func (c *Client) transact(ctx context.Context, fn string, args ...[]byte) (Commit, error) {
	ctx, cancel := context.WithTimeout(ctx, deadline)
	defer cancel()
	start := time.Now()
	for tries := 1; ; tries++ {
		tx, via, err := c.endorse(ctx, fn, args)
		if err != nil {
			return Commit{}, err
		}
		result, err := c.order(ctx, tx, via)
		if err != nil {
			via.noteSpoiled()
			return Commit{}, err
		}
		switch result.code {
		case peer.TxValidationCode_VALID:
			return Commit{Payload: tx.Result(), TxID: tx.TransactionID(), Block: result.block}, nil
		case peer.TxValidationCode_MVCC_READ_CONFLICT, peer.TxValidationCode_PHANTOM_READ_CONFLICT:
			return Commit{}, fault.New(fault.Stale, "%w (%s)", errConflict, result.code)
		}
		// A gateway does not check endorsements, so one organisation can spoil a
		// transaction with a bad signature. The next may get other endorsers.
		via.noteSpoiled()
		if tries == maxInvalid || time.Since(start) > retryFor {
			return Commit{}, fault.New(fault.Internal, "the ledger judged transaction %s invalid: %s", tx.TransactionID(), result.code)
		}
	}
}

// endorse returns an endorsed, unsigned transaction, and the peer that prepared it.
func (c *Client) endorse(ctx context.Context, fn string, args [][]byte) (tx *client.Transaction, via *link, err error) {
	p := c.anyPeers()
	p.timeout = submitTimeout
	p.patience = submitPatience
	p.checkedLater = true
	_, err = c.failover(ctx, p, func(ctx context.Context, l *link) ([]byte, error) {
		proposal, err := c.network.GetContract(c.cfg.Chaincode).NewProposal(fn, client.WithBytesArguments(args...))
		if err != nil {
			return nil, err
		}
		via = l
		tx, err = proposal.EndorseWithContext(ctx, l)
		if err == nil && !l.own {
			tx, err = c.reassemble(proposal, tx)
		}
		return nil, err
	})
	if errors.Is(err, errMismatch) {
		c.refreshFloor()
	}
	return tx, via, err
}

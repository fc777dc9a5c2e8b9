package ledger

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/hyperledger/fabric-gateway/pkg/client"
	"github.com/hyperledger/fabric-protos-go-apiv2/gateway"
	"github.com/hyperledger/fabric-protos-go-apiv2/msp"
	"github.com/hyperledger/fabric-protos-go-apiv2/peer"
	"google.golang.org/protobuf/proto"

	"github.com/decstore/decstore/internal/fault"
)

const (
	submitTimeout  = 5 * time.Second
	submitPatience = 30 * time.Second
	// retryFor leaves the last retry of a conflict time to learn its outcome.
	retryFor = deadline - 15*time.Second
	// maxBackoff bounds the wait before a conflicting transaction is run again.
	maxBackoff = 5 * time.Second
	// resendAfter is how long an accepted transaction may take before it is sent
	// again. It exceeds Fabric's default batch timeout.
	resendAfter = 3 * time.Second
	// glance is how long to wait for a transaction that was probably not accepted.
	glance = 300 * time.Millisecond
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
// conflicts with another transaction. Every error but ErrUnknownOutcome means
// that it had no effect and never will.
func (c *Client) Submit(ctx context.Context, fn string, args ...[]byte) (Commit, error) {
	ctx, cancel := context.WithTimeout(ctx, deadline)
	defer cancel()
	start := time.Now()
	for round := 0; ; round++ {
		began := time.Now()
		commit, err := c.SubmitOnce(ctx, fn, args...)
		if !errors.Is(err, errConflict) {
			return commit, err
		}
		// Only one of the conflicting transactions wins each block, so the wait is a
		// multiple of the time that this attempt took.
		bound := min(time.Since(began)<<min(round, 5), maxBackoff)
		if time.Since(start) > retryFor || !jitter(ctx, bound) {
			return Commit{}, fault.New(fault.Unavailable, "%s conflicted with other transactions %d times; try again", fn, round+1)
		}
	}
}

// SubmitOnce is Submit, but reports a conflict as fault.Stale, so that the
// caller can read again and rebuild its arguments.
func (c *Client) SubmitOnce(ctx context.Context, fn string, args ...[]byte) (Commit, error) {
	ctx, cancel := context.WithTimeout(ctx, deadline)
	defer cancel()
	var tx *client.Transaction
	var via *link
	err := c.failover(ctx, plan{c.all, "ledger peer", submitTimeout, submitPatience}, func(ctx context.Context, l *link) error {
		proposal, err := c.network.GetContract(c.cfg.Chaincode).NewProposal(fn, client.WithBytesArguments(args...))
		if err != nil {
			return err
		}
		via = l
		tx, err = proposal.EndorseWithContext(ctx, l)
		return err
	})
	if err != nil {
		return Commit{}, err
	}
	status, err := c.order(ctx, tx, via)
	if err != nil {
		return Commit{}, err
	}
	switch status.Code {
	case peer.TxValidationCode_VALID:
		return Commit{Payload: tx.Result(), TxID: tx.TransactionID(), Block: status.BlockNumber}, nil
	case peer.TxValidationCode_MVCC_READ_CONFLICT, peer.TxValidationCode_PHANTOM_READ_CONFLICT:
		return Commit{}, fault.New(fault.Stale, "%w (%s)", errConflict, status.Code)
	default:
		return Commit{}, fault.New(fault.Internal, "the ledger judged transaction %s invalid: %s", tx.TransactionID(), status.Code)
	}
}

// order sends one envelope, through one peer after another, until a peer says
// what became of it. A ledger applies only the first copy of an envelope, so
// sending it again is safe, and it is needed: an orderer can lose what it accepted.
func (c *Client) order(ctx context.Context, tx *client.Transaction, via *link) (*client.Status, error) {
	request, err := c.statusRequest(tx.TransactionID())
	if err != nil {
		return nil, err
	}
	first := slices.Index(c.all, via)
	for round := 0; ; round++ {
		l := c.all[(first+round)%len(c.all)]
		v, err := c.attempt(ctx, l, submitTimeout, func(ctx context.Context) error {
			_, err := tx.SubmitWithContext(ctx, l)
			return err
		})
		// A refusal settles the matter only if no earlier copy can be on its way.
		if round == 0 && v == final && fault.Is(err, fault.Invalid, fault.Denied) {
			return nil, err
		}
		wait := resendAfter
		if err != nil {
			wait = glance << min(round/len(c.all), 3)
		}
		if status := c.await(ctx, l, request, wait); status != nil {
			return status, nil
		}
		pause(ctx, round/len(c.all), 250*time.Millisecond)
		if ended := c.ended(ctx); ended != nil {
			return nil, fault.New(fault.Unavailable, "%w (%s): %w", ErrUnknownOutcome, tx.TransactionID(), ended)
		}
	}
}

// await returns the status of a transaction's first copy, or nil if the peer
// does not give it in time.
func (c *Client) await(ctx context.Context, l *link, request *client.Commit, wait time.Duration) *client.Status {
	var status *client.Status
	_, err := c.attempt(ctx, l, wait, func(ctx context.Context) (err error) {
		status, err = request.StatusWithContext(ctx, l)
		return err
	})
	if err != nil || status.Code == peer.TxValidationCode_DUPLICATE_TXID {
		return nil
	}
	c.saw(l, status.BlockNumber+1)
	return status
}

// statusRequest builds the request for a transaction's status. fabric-gateway
// provides one only after a successful Submit, and a failed one needs it too.
func (c *Client) statusRequest(txID string) (*client.Commit, error) {
	creator, err := proto.Marshal(&msp.SerializedIdentity{Mspid: c.id.Org, IdBytes: c.gateway.Identity().Credentials()})
	if err != nil {
		return nil, err
	}
	request, err := proto.Marshal(&gateway.CommitStatusRequest{ChannelId: c.cfg.Channel, TransactionId: txID, Identity: creator})
	if err != nil {
		return nil, err
	}
	unsigned, err := proto.Marshal(&gateway.SignedCommitStatusRequest{Request: request})
	if err != nil {
		return nil, err
	}
	return c.gateway.NewCommit(unsigned)
}

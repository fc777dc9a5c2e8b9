package ledger

import (
	"context"
	"fmt"
	"math"
	"strconv"

	"github.com/hyperledger/fabric-gateway/pkg/client"
	"github.com/hyperledger/fabric-protos-go-apiv2/common"
	"github.com/hyperledger/fabric-protos-go-apiv2/gateway"
	"github.com/hyperledger/fabric-protos-go-apiv2/peer"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/nested"
)

// qscc is the system chaincode that serves blocks.
const qscc = "qscc"

// SnapshotError says that every peer of the caller's organisation joined the channel
// from a snapshot, and that none has the block wanted. Its kind is fault.Unavailable.
type SnapshotError struct {
	// First is the earliest block that one of them has.
	First uint64
}

func (e *SnapshotError) Error() string {
	return fmt.Sprintf("a peer that joined from a snapshot can answer only from block %d on", e.First)
}

// Block returns block n from a peer of the caller's organisation, or fault.NotFound,
// or a SnapshotError.
func (c *Client) Block(ctx context.Context, n uint64) (*common.Block, error) {
	number := strconv.FormatUint(n, 10)
	if n == math.MaxUint64 { // a peer would take it to mean the latest
		return nil, fault.New(fault.NotFound, "the ledger has no block %s", number)
	}
	return c.block(ctx, "GetBlockByNumber", "block", number)
}

// BlockOf is Block for the first block that holds a transaction, valid or not.
func (c *Client) BlockOf(ctx context.Context, txID string) (*common.Block, error) {
	return c.block(ctx, "GetBlockByTxID", "transaction", txID)
}

func (c *Client) block(ctx context.Context, fn, noun, name string) (*common.Block, error) {
	answer, err := c.failover(ctx, c.ownPeers(), func(ctx context.Context, l *link) ([]byte, error) {
		response, err := c.askSystem(ctx, l, fn, []byte(c.cfg.Channel), []byte(name))
		return response.GetPayload(), err
	})
	if absent(err) {
		return nil, fault.New(fault.NotFound, "the ledger has no %s %s", noun, name)
	}
	if err != nil {
		return nil, err
	}
	block := new(common.Block)
	if err := proto.Unmarshal(answer, block); err != nil {
		return nil, fault.New(fault.Damaged, "the ledger sent an unreadable block: %w", err)
	}
	return block, nil
}

// askSystem asks one peer about its own blocks. It calls the peer's endorser, because
// a gateway passes a query on to whichever of its organisation's peers is highest.
func (c *Client) askSystem(ctx context.Context, l *link, fn string, args ...[]byte) (*peer.Response, error) {
	proposal, err := c.proposeTo(l, qscc, fn, args)
	if err != nil {
		return nil, err
	}
	if !l.gatewayOnly.Load() {
		response, err := c.askEndorser(ctx, l, proposal)
		if status.Code(err) != codes.Unimplemented {
			return response, err
		}
		l.gatewayOnly.Store(true)
	}
	answer, err := proposal.EvaluateWithContext(ctx, l)
	return &peer.Response{Payload: answer}, err
}

// askEndorser words its failures as a gateway would.
func (c *Client) askEndorser(ctx context.Context, l *link, proposal *client.Proposal) (*peer.Response, error) {
	signed, err := unsigned(proposal)
	if err != nil {
		return nil, err
	}
	if signed.Signature, err = c.sign(proposal.Digest()); err != nil {
		return nil, err
	}
	reply, err := peer.NewEndorserClient(l.conn).ProcessProposal(ctx, signed)
	if err != nil {
		return nil, err
	}
	response := reply.GetResponse()
	switch {
	case response.GetStatus() == int32(common.Status_SUCCESS):
		return response, nil
	case len(reply.GetPayload()) == 0: // the chaincode did not run
		return nil, status.Error(codes.Aborted, response.GetMessage())
	default:
		return nil, status.Errorf(codes.Unknown, "chaincode response %d, %s", response.GetStatus(), response.GetMessage())
	}
}

// unsigned returns the message that carries a proposal to a peer.
func unsigned(proposal *client.Proposal) (*peer.SignedProposal, error) {
	data, err := proposal.Bytes()
	d := nested.Decoder{Err: err}
	message := nested.Decode[gateway.ProposedTransaction](&d, data).GetProposal()
	return message, d.Err
}

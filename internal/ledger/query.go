package ledger

import (
	"context"
	"math"
	"strconv"
	"time"

	"github.com/hyperledger/fabric-gateway/pkg/client"
	"github.com/hyperledger/fabric-protos-go-apiv2/common"
	"google.golang.org/protobuf/proto"

	"github.com/decstore/decstore/internal/fault"
)

const (
	queryTimeout  = 3 * time.Second
	queryPatience = 10 * time.Second
	qscc          = "qscc" // the system chaincode that serves blocks
)

// Query evaluates fn on a peer of the caller's own organisation. An answer is
// unsigned, so only these peers are fit to give keys, roots, or a reason to delete.
func (c *Client) Query(ctx context.Context, fn string, args ...[]byte) ([]byte, error) {
	return c.query(ctx, c.ownPeers(), c.cfg.Chaincode, fn, args...)
}

// QueryAny is Query, but turns to other organisations' peers when the caller's
// own do not answer.
func (c *Client) QueryAny(ctx context.Context, fn string, args ...[]byte) ([]byte, error) {
	return c.query(ctx, queryPlan(c.all, "ledger peer"), c.cfg.Chaincode, fn, args...)
}

func (c *Client) ownPeers() plan {
	return queryPlan(c.own, "ledger peer of "+c.id.Org)
}

func queryPlan(links []*link, who string) plan {
	if len(links) == 1 { // with no other peer to turn to, starting again gains nothing
		return plan{links, who, queryPatience, queryPatience}
	}
	return plan{links, who, queryTimeout, queryPatience}
}

func (c *Client) query(ctx context.Context, p plan, chaincode, fn string, args ...[]byte) (answer []byte, err error) {
	err = c.failover(ctx, p, func(ctx context.Context, l *link) error {
		answer, err = c.evaluate(ctx, l, chaincode, fn, args...)
		return err
	})
	return answer, err
}

// evaluate names the peer's organisation as the target. Otherwise the peer
// might pass the query on to another organisation.
func (c *Client) evaluate(ctx context.Context, l *link, chaincode, fn string, args ...[]byte) ([]byte, error) {
	proposal, err := c.network.GetContract(chaincode).NewProposal(fn, client.WithBytesArguments(args...), client.WithEndorsingOrganizations(l.Org))
	if err != nil {
		return nil, err
	}
	return proposal.EvaluateWithContext(ctx, l)
}

// Height returns the number of blocks on a peer of the caller's organisation.
// Later queries see at least those blocks.
func (c *Client) Height(ctx context.Context) (height uint64, err error) {
	err = c.failover(ctx, c.ownPeers(), func(ctx context.Context, l *link) error {
		height, err = c.heightOf(ctx, l)
		c.saw(l, height)
		return err
	})
	return height, err
}

func (c *Client) heightOf(ctx context.Context, l *link) (uint64, error) {
	answer, err := c.evaluate(ctx, l, qscc, "GetChainInfo", []byte(c.cfg.Channel))
	if err != nil {
		return 0, err
	}
	var info common.BlockchainInfo
	if err := proto.Unmarshal(answer, &info); err != nil {
		return 0, fault.New(fault.Damaged, "peer %s sent an unreadable height: %w", l.Address, err)
	}
	raise(&l.height, info.GetHeight())
	return info.GetHeight(), nil
}

// Block returns block n from a peer of the caller's organisation, or fault.NotFound.
func (c *Client) Block(ctx context.Context, n uint64) (*common.Block, error) {
	number := strconv.FormatUint(n, 10)
	if n == math.MaxUint64 { // a peer would take it to mean the latest
		return nil, fault.New(fault.NotFound, "the ledger has no block %s", number)
	}
	return c.block(ctx, "GetBlockByNumber", "block", number)
}

// BlockOf returns the first block that holds a transaction, valid or not, from
// a peer of the caller's organisation, or fault.NotFound.
func (c *Client) BlockOf(ctx context.Context, txID string) (*common.Block, error) {
	return c.block(ctx, "GetBlockByTxID", "transaction", txID)
}

func (c *Client) block(ctx context.Context, fn, noun, name string) (*common.Block, error) {
	answer, err := c.query(ctx, c.ownPeers(), qscc, fn, []byte(c.cfg.Channel), []byte(name))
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

package ledger

import (
	"context"
	"time"

	"github.com/hyperledger/fabric-gateway/pkg/client"
)

const (
	queryTimeout  = 3 * time.Second
	queryPatience = 10 * time.Second
)

// Query evaluates fn on a peer of the caller's own organisation. An answer is
// unsigned, so only these peers are fit to give keys, roots, or a reason to delete.
func (c *Client) Query(ctx context.Context, fn string, args ...[]byte) ([]byte, error) {
	return c.query(ctx, c.ownPeers(), fn, args)
}

// QueryAny is Query, but when the caller's own peers do not answer, it takes an
// answer on which the peers of two other organisations agree.
func (c *Client) QueryAny(ctx context.Context, fn string, args ...[]byte) ([]byte, error) {
	return c.query(ctx, c.anyPeers(), fn, args)
}

func (c *Client) query(ctx context.Context, p plan, fn string, args [][]byte) ([]byte, error) {
	return c.failover(ctx, p, func(ctx context.Context, l *link) ([]byte, error) {
		proposal, err := c.proposeTo(l, c.cfg.Chaincode, fn, args)
		if err != nil {
			return nil, err
		}
		return proposal.EvaluateWithContext(ctx, l)
	})
}

// proposeTo names the peer's organisation as the target. Otherwise the peer
// might pass the query on to another organisation.
func (c *Client) proposeTo(l *link, chaincode, fn string, args [][]byte) (*client.Proposal, error) {
	return c.network.GetContract(chaincode).NewProposal(fn, client.WithBytesArguments(args...), client.WithEndorsingOrganizations(l.Org))
}

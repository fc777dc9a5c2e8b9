package ledger

import (
	"context"

	"github.com/hyperledger/fabric-protos-go-apiv2/common"
	"google.golang.org/protobuf/proto"

	"github.com/decstore/decstore/internal/fault"
)

// cscc is the system chaincode that serves a channel's configuration.
const cscc = "cscc"

// ChannelConfig returns the configuration in force, from a peer of the caller's
// organisation. A peer that joined from a snapshot has it too, though not its block.
func (c *Client) ChannelConfig(ctx context.Context) (*common.Config, error) {
	answer, err := c.failover(ctx, c.ownPeers(), func(ctx context.Context, l *link) ([]byte, error) {
		proposal, err := c.proposeTo(l, cscc, "GetChannelConfig", [][]byte{[]byte(c.cfg.Channel)})
		if err != nil {
			return nil, err
		}
		return proposal.EvaluateWithContext(ctx, l)
	})
	if err != nil {
		return nil, err
	}
	config := new(common.Config)
	if err := proto.Unmarshal(answer, config); err != nil {
		return nil, fault.New(fault.Damaged, "the ledger sent an unreadable configuration: %w", err)
	}
	return config, nil
}

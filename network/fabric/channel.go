package fabric

import (
	"context"
	"fmt"
	"slices"

	"github.com/hyperledger/fabric-gateway/pkg/client"
	"github.com/hyperledger/fabric-protos-go-apiv2/common"
	"github.com/hyperledger/fabric-protos-go-apiv2/peer"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/decstore/decstore/internal/fault"
)

// join puts every orderer and peer on the channel.
func (n *network) join(ctx context.Context) error {
	orderers, err := n.ordererAdmin()
	if err != nil {
		return err
	}
	err = each(ctx, n.Orderers, func(ctx context.Context, _ int, o ordererPlan) error {
		return n.await(ctx, o.node, func(ctx context.Context) error {
			if _, err := orderers.height(ctx, o); !fault.Is(err, fault.NotFound) {
				return err
			}
			if err := n.use(o.node); err != nil {
				return err
			}
			return orderers.join(ctx, o, n.genesis)
		})
	})
	if err != nil {
		return err
	}
	return n.awaitPeers(ctx, func(a *admin, ctx context.Context) error { return n.joinPeer(ctx, a) })
}

func (n *network) joinPeer(ctx context.Context, a *admin) error {
	var joined peer.ChannelQueryResponse
	if err := a.ask(ctx, "", "cscc", "GetChannels", &joined); err != nil {
		return err
	}
	if slices.ContainsFunc(joined.GetChannels(), func(c *peer.ChannelInfo) bool { return c.GetChannelId() == a.channel }) {
		return nil
	}
	if err := n.use(a.node); err != nil {
		return err
	}
	return a.ask(ctx, "", "cscc", "JoinChain", nil, n.genesis)
}

// catchUp waits until an orderer leads and every peer has the blocks that it has,
// so that what a peer says next is not out of date.
func (n *network) catchUp(ctx context.Context) error {
	orderers, err := n.ordererAdmin()
	if err != nil {
		return err
	}
	var height uint64
	err = n.await(ctx, n.soundOrderers()[0].node, func(ctx context.Context) error {
		leader, err := n.leader(ctx)
		for _, o := range n.Orderers {
			if o.Process == leader {
				height, err = orderers.height(ctx, o)
			}
		}
		return err
	})
	if err != nil {
		return err
	}
	return n.awaitPeers(ctx, func(a *admin, ctx context.Context) error {
		got, err := a.height(ctx)
		if err == nil && got < height {
			err = fmt.Errorf("it has %d of %d blocks", got, height)
		}
		return err
	})
}

func (a *admin) height(ctx context.Context) (uint64, error) {
	var info common.BlockchainInfo
	err := a.ask(ctx, a.channel, "qscc", "GetChainInfo", &info, []byte(a.channel))
	return info.GetHeight(), err
}

// awaitGossip waits until every peer's gateway reaches every organisation.
func (n *network) awaitGossip(ctx context.Context) error {
	return n.awaitReach(ctx, lifecycleName, "QueryChaincodeDefinitions")
}

// settle waits until every peer's gateway reaches every organisation's chaincode.
func (n *network) settle(ctx context.Context) error { return n.awaitReach(ctx, n.Chaincode, "Ping") }

// awaitReach evaluates a function through each gateway at each organisation,
// which takes the same discovery and connections as an endorsement. A refusal by
// the chaincode proves as much as an answer, so the function need not exist.
func (n *network) awaitReach(ctx context.Context, chaincode, function string) error {
	return each(ctx, n.soundAdmins(), func(ctx context.Context, _ int, a *admin) error {
		contract := a.gateway.GetNetwork(n.Channel).GetContract(chaincode)
		for _, target := range n.soundAdmins() {
			org := target.Org
			err := n.await(ctx, a.node, func(ctx context.Context) error {
				_, err := contract.EvaluateWithContext(ctx, function, client.WithArguments(""), client.WithEndorsingOrganizations(org))
				if err == nil || status.Code(err) == codes.Unknown {
					return nil
				}
				return fmt.Errorf("calling %s at %s: %w", chaincode, org, detailed(err))
			})
			if err != nil {
				return err
			}
		}
		return nil
	})
}

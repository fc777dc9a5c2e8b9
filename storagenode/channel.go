package storagenode

import (
	"context"
	"strings"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/storagenode/internal/access"
	"github.com/decstore/decstore/storagenode/internal/vouch"
)

// holdToChannel reads the channel's configuration, and from then on lets the node call
// only nodes whose certificates it allows. A change makes the node dial them all again.
func (c *connection) holdToChannel(ctx context.Context) {
	c.channel = &vouch.Channel{Ledger: c.ledger, OnChange: c.nodes.Close, Log: c.log}
	c.channel.Refresh(ctx)
	c.nodes.Vouch = c.channel.Check
}

// ownCertificate is a health.Source for a certificate that the channel no longer allows.
func (c *connection) ownCertificate() *nodeapi.Trouble {
	if err := c.channel.Check(c.id, c.identity.Org, c.identity.Cert); err != nil {
		detail := err.Error() + ". Start the node with a new one that has the same subject"
		return &nodeapi.Trouble{Part: nodeapi.PartIdentity, Cause: nodeapi.CauseRefused, Detail: detail}
	}
	return nil
}

// vouchFor checks, by the channel's configuration, a caller that the guard has admitted.
func (c *connection) vouchFor(caller access.Caller) error {
	id, isNode := caller.Node()
	if !isNode {
		_, org, _ := strings.Cut(caller.Name, "@")
		return c.channel.Check(caller.Name, org, caller.Cert)
	}
	row := c.nodes.Known().Node(id)
	if row == nil {
		return fault.New(fault.Denied, "the caller is not a node")
	}
	return c.channel.Check(id, row.Org, caller.Cert)
}

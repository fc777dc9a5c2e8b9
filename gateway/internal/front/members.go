package front

import (
	"context"

	"github.com/decstore/decstore/gateway"
)

// AsAnyMember lends a client for a question that every member may ask, on behalf of a caller
// who is no member.
func (g *Gate) AsAnyMember(ask func(*gateway.Client) error) error {
	client, release, err := g.pool.leaseAny()
	if err != nil {
		return err
	}
	defer release()
	return ask(client)
}

// AsEachMember does a chore for every member in turn, and tells failed of those that fail.
// It uses clients of its own, so that the pool keeps none for an idle member.
func (g *Gate) AsEachMember(ctx context.Context, chore func(*gateway.Client) error, failed func(member string, err error)) {
	for _, member := range g.pool.dir.Members() {
		client, err := g.pool.connect(ctx, member)
		if err == nil {
			err = chore(client)
			_ = client.Close() // the chore has ended, and nothing else uses the client
		}
		if err != nil && ctx.Err() == nil {
			failed(member, err)
		}
	}
}

package gateway

import (
	"context"
	"slices"

	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
)

// rekeyAttempts bounds how often a rekey starts over because grants changed under it.
const rekeyAttempts = 5

// Rekey starts a new key epoch in a space, and returns its number. Only the grants
// that remain get its keys, so nobody revoked before can decrypt later versions,
// whatever shards they hold. Earlier versions and all names keep their keys. An
// interrupted rekey changes nothing that matters; run it again.
func (c *Client) Rekey(ctx context.Context, space string) (epoch uint64, err error) {
	for range rekeyAttempts {
		if epoch, err = c.rekey(ctx, space); !fault.Is(err, fault.Precondition) {
			return epoch, err
		}
	}
	return 0, fault.New(fault.Unavailable, "%s; try again", err.Error())
}

func (c *Client) rekey(ctx context.Context, name string) (uint64, error) {
	var space record.Space
	var root seal.Path
	err := c.atSpace(ctx, name, func(t target) (err error) {
		if space, err = ledger.Do(ctx, c.ledger.Submit, record.BeginRekey, t.access()); err != nil {
			return err
		}
		if root = t.WithEpoch(space.Rekey.Epoch); !root.HasEpoch(space.Epoch) {
			return fault.New(fault.Denied, "you hold no key for the space's present epoch")
		}
		return nil
	})
	if err != nil {
		return 0, err
	}
	leaves, err := c.findLeaves(ctx, nil, []string{root.Opaque})
	for len(leaves) > 0 && err == nil {
		n := slices.IndexFunc(leaves, func(l heldLeaf) bool { return l.holder.Name != leaves[0].holder.Name })
		if n < 0 {
			n = len(leaves)
		}
		n = min(n, record.MaxChanges)
		err = c.atSpace(ctx, name, func(t target) error { return c.rewrapLeaves(ctx, t, root, space.Rekey.Epoch, leaves[:n]) })
		leaves = leaves[n:]
	}
	if err != nil {
		return 0, err
	}
	return space.Rekey.Epoch, c.atSpace(ctx, name, func(t target) error {
		return submit(ctx, c, record.FinishRekey, record.RekeyEnd{Access: t.access(), Epoch: space.Rekey.Epoch})
	})
}

// rewrapLeaves gives leaves of one principal the keys of a new epoch beside the old ones.
func (c *Client) rewrapLeaves(ctx context.Context, t target, root seal.Path, epoch uint64, leaves []heldLeaf) error {
	paths := make([]string, len(leaves))
	for i, l := range leaves {
		paths[i] = l.Path
	}
	return c.updateTree(ctx, leaves[0].holder.Name, paths, func(p record.Principal, tree accesstree.Tree, u *record.TreeUpdate) error {
		u.Claim, u.Epoch, u.Rekey = t.claim, epoch, true
		for _, opaque := range paths {
			leaf, held, _ := tree.Get(opaque)
			path, err := root.Reveal(relative(opaque, root))
			if !held || p.Gone || err != nil {
				continue // gone meanwhile, or on a path that no name leads to
			}
			if leaf.Key, err = path.GrantTo(p.PublicKey); err != nil {
				return err
			}
			u.Changes = append(u.Changes, leaf)
		}
		return nil
	})
}

package access

import (
	"context"
	"slices"

	"github.com/decstore/decstore/gateway/internal/call"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
)

// rekeyAttempts bounds how often a rekey starts over because grants changed under it.
const rekeyAttempts = 5

// Rekey starts a new key epoch in a space, and returns its number.
func (s *Spaces) Rekey(ctx context.Context, name string) (epoch uint64, err error) {
	for range rekeyAttempts {
		epoch, err = s.rekeyOnce(ctx, name)
		if !fault.Is(err, fault.Precondition) {
			return epoch, err
		}
	}
	return 0, fault.New(fault.Unavailable, "%s; try again", err.Error())
}

// rekeying is an epoch whose keys are being handed out.
type rekeying struct {
	epoch uint64
	root  seal.Path // the space, with the keys of every epoch
}

func (s *Spaces) rekeyOnce(ctx context.Context, name string) (uint64, error) {
	next, err := s.beginRekey(ctx, name)
	if err != nil {
		return 0, err
	}
	found, err := s.grants.finder.all(ctx, scope{prefixes: []string{next.root.Opaque}})
	if err != nil {
		return 0, err
	}
	for _, h := range found {
		for leaves := range slices.Chunk(h.leaves, record.MaxChanges) {
			err := s.WithSpace(ctx, name, func(t Target) error { return s.rewrap(ctx, t.Claim, next, h.holder.Name, leaves) })
			if err != nil {
				return 0, err
			}
		}
	}
	return next.epoch, s.WithSpace(ctx, name, func(t Target) error {
		return call.Submit(ctx, s.ledger, record.FinishRekey, record.RekeyEnd{Access: t.Access(), Epoch: next.epoch})
	})
}

func (s *Spaces) beginRekey(ctx context.Context, name string) (next rekeying, err error) {
	err = s.WithSpace(ctx, name, func(t Target) error {
		space, err := ledger.Do(ctx, s.ledger.Submit, record.BeginRekey, t.Access())
		if err != nil {
			return err
		}
		if !t.HasEpoch(space.Epoch) {
			return errNoEpochKey
		}
		next = rekeying{epoch: space.Rekey.Epoch, root: t.WithEpoch(space.Rekey.Epoch)}
		return nil
	})
	return next, err
}

// rewrap gives leaves of one principal the keys of the new epoch beside the old ones.
func (s *Spaces) rewrap(ctx context.Context, claim accesstree.Claim, next rekeying, who string, leaves []accesstree.Leaf) error {
	paths := pathsOf(leaves)
	return s.grants.editor.update(ctx, who, paths, func(d *draft) error {
		d.Claim = claim
		d.Epoch = next.epoch
		d.Rekey = true
		for _, opaque := range paths {
			leaf, held := d.leaf(opaque)
			path, err := Reveal(next.root, opaque)
			if !held || d.holder.Gone || err != nil {
				continue // It has gone meanwhile, or no name leads to it.
			}
			if leaf.Key, err = path.GrantTo(d.holder.PublicKey); err != nil {
				return err
			}
			d.Changes = append(d.Changes, leaf)
		}
		return nil
	})
}

func pathsOf(leaves []accesstree.Leaf) []string {
	paths := make([]string, len(leaves))
	for i, leaf := range leaves {
		paths[i] = leaf.Path
	}
	return paths
}

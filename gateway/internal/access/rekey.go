package access

import (
	"context"
	"fmt"
	"slices"
	"sync"

	"github.com/decstore/decstore/gateway/internal/call"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
)

// rekeyAttempts bounds how often a rekey starts over because grants changed under it.
const rekeyAttempts = 5

// Rekeying is the outcome of a rekey.
type Rekeying struct {
	Epoch uint64
	// Removed is the grants that had expired, and those that no name leads to.
	Removed []Grant
	// LeftOut is the roles that did not get the new keys, since a former member knows theirs.
	LeftOut []string
}

// Rekey starts a new key epoch in a space. With force it leaves out the roles that can take
// no keys, where it would otherwise refuse.
func (s *Spaces) Rekey(ctx context.Context, name string, force bool) (Rekeying, error) {
	var removed []Grant
	var err error
	for range rekeyAttempts {
		r := &rekey{spaces: s, name: name, force: force}
		r.Removed = removed
		err = r.run(ctx)
		if err == nil {
			return r.Rekeying, nil
		}
		if !fault.Is(err, fault.Precondition) {
			return Rekeying{}, err
		}
		removed = r.Removed
	}
	return Rekeying{}, fault.New(fault.Unavailable, "%s; try again", err.Error())
}

// rekey is one attempt to hand out the keys of a new epoch.
type rekey struct {
	Rekeying
	spaces *Spaces
	name   string
	force  bool

	space record.ID
	root  seal.Path // the space, with the keys of every epoch
	actor string    // the principal by whose grant the member manages it

	mu sync.Mutex // guards Removed and LeftOut
}

func (r *rekey) run(ctx context.Context) error {
	s := r.spaces
	if err := s.WithSpace(ctx, r.name, func(t Target) error { return r.begin(ctx, t) }); err != nil {
		return err
	}
	found, err := s.grants.finder.inSpace(ctx, r.space, scope{prefixes: []string{r.root.Opaque}})
	if err != nil {
		return err
	}
	err = eachHolder(found, r.actor, func(h holding) string { return h.holder.Name }, func(h holding) error { return r.handOut(ctx, h) })
	sortGrants(r.Removed)
	slices.Sort(r.LeftOut)
	if err != nil {
		return err
	}
	return s.WithSpace(ctx, r.name, func(t Target) error {
		return call.Submit(ctx, s.ledger, record.FinishRekey, record.RekeyEnd{Access: t.Access(), Epoch: r.Epoch})
	})
}

func (r *rekey) begin(ctx context.Context, t Target) error {
	space, err := ledger.Do(ctx, r.spaces.ledger.Submit, record.BeginRekey, t.Access())
	if err != nil {
		return err
	}
	if !t.HasEpoch(space.Epoch) {
		return errNoEpochKey
	}
	r.space = space.ID
	r.actor = r.spaces.grants.actor(t)
	r.Epoch = space.Rekey.Epoch
	r.root = t.WithEpoch(r.Epoch)
	return nil
}

// handOut removes those of a principal's leaves that have expired or that no name leads to.
// It gives the others the new keys beside the old ones, unless they are only to list.
func (r *rekey) handOut(ctx context.Context, h holding) error {
	var keyed, useless []accesstree.Leaf
	for _, leaf := range h.leaves {
		_, unnamed := Reveal(r.root, leaf.Path)
		switch {
		case unnamed != nil || isExpired(leaf):
			useless = append(useless, leaf)
		case leaf.Right != accesstree.List:
			keyed = append(keyed, leaf)
		}
	}
	who := h.holder.Name
	if err := r.change(ctx, who, useless, removal); err != nil {
		return err
	}
	err := r.change(ctx, who, keyed, r.rewrap)

	r.mu.Lock()
	defer r.mu.Unlock()
	r.Removed = append(r.Removed, describe(r.root, []holding{{holder: h.holder, leaves: useless}})...)
	exposed := record.IsRole(who) && fault.Is(err, fault.Conflict)
	switch {
	case exposed && r.force:
		r.LeftOut = append(r.LeftOut, who)
		return nil
	case exposed:
		return fmt.Errorf("%w; or force the rekey, and the role cannot read later versions", err)
	}
	return err
}

func removal(leaf accesstree.Leaf, _ record.Principal) (accesstree.Leaf, error) {
	return accesstree.Leaf{Path: leaf.Path}, nil
}

func (r *rekey) rewrap(leaf accesstree.Leaf, holder record.Principal) (accesstree.Leaf, error) {
	path, err := Reveal(r.root, leaf.Path)
	if err != nil {
		return leaf, err
	}
	leaf.Key, err = path.GrantTo(holder.PublicKey)
	return leaf, err
}

// change replaces leaves of one principal, as part of the rekey. It passes over those that
// have gone meanwhile.
func (r *rekey) change(ctx context.Context, who string, leaves []accesstree.Leaf, replace func(accesstree.Leaf, record.Principal) (accesstree.Leaf, error)) error {
	for paths := range slices.Chunk(pathsOf(leaves), record.MaxChanges) {
		err := r.spaces.WithSpace(ctx, r.name, func(t Target) error {
			return r.spaces.grants.editor.update(ctx, edit{who: who, paths: paths}, func(d *draft) error {
				d.Claim = t.Claim
				d.Epoch = r.Epoch
				d.Rekey = true
				return d.replaceAll(paths, replace)
			})
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (d *draft) replaceAll(paths []string, replace func(accesstree.Leaf, record.Principal) (accesstree.Leaf, error)) error {
	for _, path := range paths {
		leaf, held := d.leaf(path)
		if !held || d.holder.Gone {
			continue
		}
		leaf, err := replace(leaf, d.holder)
		if err != nil {
			return err
		}
		d.Changes = append(d.Changes, leaf)
	}
	return nil
}

func pathsOf(leaves []accesstree.Leaf) []string {
	paths := make([]string, len(leaves))
	for i, leaf := range leaves {
		paths[i] = leaf.Path
	}
	return paths
}

package access

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// ErrLastManager comes with fault.Conflict when a change would leave a space with no manager.
var ErrLastManager = errors.New("no manager would be left")

func errLastManager(space, who string) error {
	return fault.New(fault.Conflict, "%w in the space %q without %s; grant manage, with no end date, to another first, or force it", ErrLastManager, space, who)
}

// managesForGood reports whether a leaf counts for the last-manager rule.
func managesForGood(leaf accesstree.Leaf) bool {
	return leaf.Right == accesstree.Manage && leaf.Expires == 0
}

// keepManager refuses to end the last lasting grant to manage a space. The target is where
// who's grant is about to be less than that.
func (g *Grants) keepManager(ctx context.Context, t Target, who string) error {
	wholeSpace := len(t.Names) == 1
	if !wholeSpace {
		return nil
	}
	actorCounts := t.expires.IsZero() && !t.IsKeyless()
	if who == g.actor(t) && t.expires.IsZero() {
		return g.needOtherManager(ctx, t.Space, who)
	}
	if actorCounts {
		return nil
	}
	whoCounts, err := g.hasManager(ctx, t.Space.ID, func(manager string) bool { return manager == who })
	if err != nil || !whoCounts {
		return err
	}
	return g.needOtherManager(ctx, t.Space, who)
}

func (g *Grants) needOtherManager(ctx context.Context, space record.Space, who string) error {
	other, err := g.hasOtherManager(ctx, space.ID, who)
	if err == nil && !other {
		return errLastManager(space.Name, who)
	}
	return err
}

// actor returns the principal by whose grant the member acts on a target.
func (g *Grants) actor(t Target) string { return cmp.Or(t.Claim.For, t.Claim.Role, g.self.Name) }

func (g *Grants) hasOtherManager(ctx context.Context, space record.ID, who string) (bool, error) {
	return g.hasManager(ctx, space, func(manager string) bool { return manager != who })
}

// hasManager reports whether someone who counts can manage a whole space, with no end date.
func (g *Grants) hasManager(ctx context.Context, space record.ID, counts func(manager string) bool) (bool, error) {
	found, err := g.finder.inSpace(ctx, space, scope{paths: []string{space.String()}})
	if err != nil {
		return false, err
	}
	for _, h := range found {
		manages := len(h.leaves) > 0 && managesForGood(h.leaves[0])
		if manages && counts(h.holder.Name) && !h.holder.Empty {
			return true, nil
		}
	}
	return false, nil
}

// SoleManaged names the spaces that have no manager but the given member or role.
func (g *Grants) SoleManaged(ctx context.Context, who string) ([]string, error) {
	return g.managedOnlyBy(ctx, who, nil)
}

// managedOnlyBy is SoleManaged, except that some other managers do not count.
func (g *Grants) managedOnlyBy(ctx context.Context, who string, ignored []string) ([]string, error) {
	held, err := g.finder.named(ctx, who, wholeTree)
	if err != nil {
		return nil, err
	}
	var managed []accesstree.Leaf
	for _, leaf := range held.leaves {
		if !givesNoControl(leaf) && !strings.Contains(leaf.Path, "/") {
			managed = append(managed, leaf)
		}
	}
	spaces, err := spacesOf(ctx, g.ledger, managed)
	if err != nil {
		return nil, err
	}
	var names []string
	for _, space := range spaces {
		other, err := g.hasManager(ctx, space.ID, func(manager string) bool { return manager != who && !slices.Contains(ignored, manager) })
		if err != nil {
			return nil, err
		}
		if !other {
			names = append(names, space.Name)
		}
	}
	return names, nil
}

package access

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// Mover moves files. See catalog.Catalog.
type Mover interface {
	Move(ctx context.Context, from, to string) (int, error)
	// HoldsFiles reports whether there is a file at or below a path.
	HoldsFiles(ctx context.Context, path string) (bool, error)
}

// follower is a grant before and after a move.
type follower struct {
	before, after Grant
	// inPlace says that the principal has all that after would give.
	inPlace bool
}

// MoveWith moves a file or a folder with the grants at and below it, and returns how many
// files moved and the grants on their new paths. It grants, then moves, then revokes, so
// an interruption cuts nobody off and a repeat finishes it.
func (g *Grants) MoveWith(ctx context.Context, files Mover, from, to string) (moved int, grants []Grant, err error) {
	followers, err := g.planFollowers(ctx, files, from, to)
	if err != nil {
		return 0, nil, err
	}
	for _, f := range followers {
		if !f.inPlace {
			if err := g.Give(ctx, f.after, false); err != nil {
				return 0, grants, err
			}
		}
		grants = append(grants, f.after)
	}
	moved, err = files.Move(ctx, from, to)
	if len(followers) == 0 {
		return moved, nil, err
	}
	if err != nil {
		// An earlier attempt may have moved everything, and stopped before it revoked.
		nothingToMove := moved == 0 && fault.Is(err, fault.NotFound) && isEmpty(ctx, files, from)
		if !nothingToMove {
			return moved, grants, fmt.Errorf("%w; the grants are on both paths until the move is repeated", err)
		}
	}
	return moved, grants, g.revokeFollowed(ctx, from, followers)
}

func isEmpty(ctx context.Context, files Mover, path string) bool {
	holds, err := files.HoldsFiles(ctx, path)
	return err == nil && !holds
}

// planFollowers changes nothing. It refuses a move that would take a right away, or open
// files that the grants do not cover now.
func (g *Grants) planFollowers(ctx context.Context, files Mover, from, to string) ([]follower, error) {
	source, err := g.managedNames(ctx, from)
	if err != nil {
		return nil, err
	}
	destination, err := g.managedNames(ctx, to)
	if err != nil {
		return nil, err
	}
	if isWithin(source, destination) || isWithin(destination, source) {
		return nil, PathError(from, fault.New(fault.Invalid, "grants cannot follow it to a path above or below itself"))
	}
	present, err := g.Within(ctx, from)
	if err != nil {
		return nil, err
	}
	there, err := g.Who(ctx, to)
	if err != nil {
		return nil, err
	}
	var followers []follower
	for _, before := range present {
		if before.Unnamed {
			continue
		}
		names, _ := record.SplitPath(before.Path)
		f := follower{before: before, after: before}
		f.after.Path = record.JoinPath(slices.Concat(destination, names[len(source):]))
		f.inPlace, err = checkFollower(ctx, files, f.after, there)
		if err != nil {
			return nil, PathError(f.after.Path, err)
		}
		followers = append(followers, f)
	}
	return followers, nil
}

// managedNames returns the names of a path on which the member can grant.
func (g *Grants) managedNames(ctx context.Context, path string) (names []string, err error) {
	err = WithPath(ctx, g.resolver, path, accesstree.Manage, func(t Target) error {
		if t.IsKeyless() {
			return t.errKeyless()
		}
		names = t.Names
		return nil
	})
	return names, err
}

func checkFollower(ctx context.Context, files Mover, grant Grant, there []Grant) (inPlace bool, err error) {
	for _, other := range there {
		if other.Who != grant.Who || other.Path != grant.Path || !other.isUsable() {
			continue
		}
		if other.includes(grant) {
			return true, nil
		}
		if !grant.includes(other) {
			return false, fault.New(fault.Conflict, "%s has a grant here that the one that follows would shorten or lower; revoke one of them first", grant.Who)
		}
	}
	occupied, err := files.HoldsFiles(ctx, grant.Path)
	if err == nil && occupied {
		err = fault.New(fault.Conflict, "the grant to %s would also open the files that are here already; if that is meant, grant it first", grant.Who)
	}
	return false, err
}

func (g Grant) includes(other Grant) bool {
	return g.Right >= other.Right && !outlasts(other.Expires, g.Expires)
}

// revokeFollowed ends the old grants, and last of all that by which the member manages them.
func (g *Grants) revokeFollowed(ctx context.Context, from string, followers []follower) error {
	var actor string
	err := WithPath(ctx, g.resolver, from, accesstree.Manage, func(t Target) error {
		actor = g.actor(t)
		return nil
	})
	if err != nil {
		return err
	}
	turn := func(f follower) int {
		if f.before.Who == actor {
			return 1
		}
		return 0
	}
	slices.SortFunc(followers, func(a, b follower) int {
		return cmp.Or(turn(a)-turn(b), strings.Compare(b.before.Path, a.before.Path))
	})
	for _, f := range followers {
		err := WithPath(ctx, g.resolver, f.before.Path, accesstree.Manage, func(t Target) error {
			return g.revokeLeaf(ctx, t.Access(), f.before.Who)
		})
		if err != nil && !fault.Is(err, fault.NotFound) {
			return fmt.Errorf("the files have moved, but old grants stay until the move is repeated: %w", err)
		}
	}
	return nil
}

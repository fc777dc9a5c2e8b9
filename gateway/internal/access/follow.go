package access

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/decstore/decstore/gateway/internal/call"
	"github.com/decstore/decstore/gateway/internal/retry"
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
	// replaces is the lesser grant that the principal has on after's path, if any.
	replaces *Grant
}

// MoveWith moves a file or a folder with the grants at and below it, and returns how many
// files moved and the grants on their new paths. It grants, then moves, then revokes, so
// an interruption cuts nobody off and a repeat finishes it.
func (g *Grants) MoveWith(ctx context.Context, files Mover, from, to string) (moved int, grants []Grant, err error) {
	followers, err := g.planFollowers(ctx, files, from, to)
	if err != nil {
		return 0, nil, err
	}
	if err := g.giveFollowers(ctx, followers); err != nil {
		return 0, nil, err
	}
	for _, f := range followers {
		grants = append(grants, f.after)
	}
	moved, err = files.Move(ctx, from, to)
	if len(followers) == 0 {
		return moved, nil, err
	}
	if moved == 0 && fault.Is(err, fault.Conflict, fault.Denied, fault.Invalid) {
		return 0, nil, errors.Join(err, g.takeBack(ctx, followers))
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

func (f follower) holder() string { return f.after.Who }

// giveFollowers makes the grants on the new paths. If one fails, it takes back those that it made.
func (g *Grants) giveFollowers(ctx context.Context, followers []follower) error {
	var mu sync.Mutex
	var given []follower
	err := eachHolder(followers, "", follower.holder, func(f follower) error {
		if f.inPlace {
			return nil
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		// A grant that is on its way may commit, so cancelling must not hide its outcome.
		if err := g.Give(context.WithoutCancel(ctx), f.after, false); err != nil {
			return err
		}
		mu.Lock()
		defer mu.Unlock()
		given = append(given, f)
		return nil
	})
	if err != nil {
		return errors.Join(err, g.takeBack(ctx, given))
	}
	return nil
}

// takeBack undoes the grants that were given for a move that did not happen, even if it was cancelled.
func (g *Grants) takeBack(ctx context.Context, followers []follower) error {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), retry.Patience)
	defer cancel()
	var failures error
	for _, f := range slices.Backward(followers) {
		var err error
		switch {
		case f.inPlace:
		case f.replaces != nil:
			err = g.Give(ctx, *f.replaces, true)
		default:
			err = WithPath(ctx, g.resolver, f.after.Path, accesstree.Manage, func(t Target) error {
				return g.revokeLeaf(ctx, t.Access(), f.after.Who)
			})
		}
		if err != nil {
			failures = errors.Join(failures, fmt.Errorf("the grant to %s on %s could not be taken back: %w", f.after.Who, f.after.Path, err))
		}
	}
	return failures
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
		err := f.compare(there)
		if err == nil && !f.inPlace {
			err = g.checkVacant(ctx, files, f.after)
		}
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

// compare notes what the principal already has on the new path.
func (f *follower) compare(there []Grant) error {
	for _, other := range there {
		if other.Who != f.after.Who || other.Path != f.after.Path || !other.isUsable() {
			continue
		}
		switch {
		case other.includes(f.after):
			f.inPlace = true
		case f.after.includes(other):
			f.replaces = &other
		default:
			return fault.New(fault.Conflict, "%s has a grant here that the one that follows would shorten or lower; revoke one of them first", other.Who)
		}
	}
	return nil
}

// checkVacant refuses a grant on a path that has files, in its trash too.
func (g *Grants) checkVacant(ctx context.Context, files Mover, grant Grant) error {
	const refusal = "the grant to %s would also open the files that are %s already; if that is meant, grant it first"
	occupied, err := files.HoldsFiles(ctx, grant.Path)
	if err != nil {
		return err
	}
	if occupied {
		return fault.New(fault.Conflict, refusal, grant.Who, "here")
	}
	return WithPath(ctx, g.resolver, grant.Path, accesstree.Manage, func(t Target) error {
		trash, err := call.Ask(ctx, g.ledger, record.Trash, record.AccessPage{Access: t.Access()})
		if err == nil && len(trash.Rows) > 0 {
			return fault.New(fault.Conflict, refusal, grant.Who, "in the trash here")
		}
		return err
	})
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
	deepestFirst := func(a, b follower) int { return strings.Compare(b.before.Path, a.before.Path) }
	slices.SortFunc(followers, deepestFirst)
	return eachHolder(followers, actor, follower.holder, func(f follower) error {
		err := WithPath(ctx, g.resolver, f.before.Path, accesstree.Manage, func(t Target) error {
			return g.revokeLeaf(ctx, t.Access(), f.before.Who)
		})
		if err != nil && !fault.Is(err, fault.NotFound) {
			return fmt.Errorf("the files have moved, but old grants stay until the move is repeated: %w", err)
		}
		return nil
	})
}

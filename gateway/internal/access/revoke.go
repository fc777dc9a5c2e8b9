package access

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/decstore/decstore/gateway/internal/call"
	"github.com/decstore/decstore/gateway/internal/retry"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
)

// A principal can make changes to its tree conflict, and can make the tree hard to read. A
// deny marker depends on neither. So a revoke gives the removal of a leaf one quick attempt,
// and otherwise writes a marker. Removing a leaf that a marker voids is only tidying up.
const (
	quickRead    = 2 * time.Second
	tidyRead     = 5 * time.Second
	tidyAttempts = 3
)

// Revocation is what a principal keeps after a revoke.
type Revocation struct {
	// Remaining is the grants by which it still reaches the path or something below it.
	Remaining []Grant
	// RekeyAdvised says that it has keys to which it no longer has a right.
	RekeyAdvised bool
	// Warnings says what could not be finished or found out.
	Warnings []string
}

// Revoke removes a principal's grant on exactly that path, which may end in the stand-in
// for a grant that no name leads to.
func (g *Grants) Revoke(ctx context.Context, path, who string, force bool) (Revocation, error) {
	names, err := record.SplitPath(path)
	if err != nil {
		return Revocation{}, err
	}
	folder, unnamed, err := g.findUnnamed(ctx, names, who)
	if err != nil {
		return Revocation{}, PathError(path, err)
	}
	if unnamed != "" {
		names = folder
	}
	var revoked Target
	err = g.resolver.WithTarget(ctx, names, accesstree.Manage, func(t Target) error {
		revoked = t
		if !force && unnamed == "" {
			if err := g.keepManager(ctx, t, who); err != nil {
				return err
			}
		}
		return g.revokeLeaf(ctx, record.Access{Path: cmp.Or(unnamed, t.Opaque), Claim: t.Claim}, who)
	})
	if err != nil {
		return Revocation{}, PathError(path, err)
	}
	return g.remaining(ctx, revoked, who), nil
}

// findUnnamed returns the opaque path of the leaf whose stand-in the names end in, and the
// folder that it was shown in. The path is empty if there is no such leaf.
func (g *Grants) findUnnamed(ctx context.Context, names []string, who string) (folder []string, opaque string, err error) {
	last := len(names) - 1
	if last < 1 || !strings.HasPrefix(names[last], standInPrefix) {
		return nil, "", nil
	}
	folder = names[:last]
	err = g.resolver.WithTarget(ctx, folder, accesstree.Manage, func(t Target) error {
		held, err := g.finder.named(ctx, who, scope{prefixes: []string{t.Opaque}})
		for _, leaf := range held.leaves {
			if standIn(leaf.Path) == names[last] {
				opaque = leaf.Path
			}
		}
		return err
	})
	if errors.Is(err, ErrOutside) {
		return nil, "", nil // It may be a real name, which the member does manage.
	}
	return folder, opaque, err
}

func (g *Grants) revokeLeaf(ctx context.Context, leaf record.Access, who string) error {
	err := g.editor.remove(ctx, edit{who: who, paths: []string{leaf.Path}, readLimit: quickRead}, leaf.Claim)
	if err == nil || fault.Is(err, fault.NotFound, fault.Denied) {
		return err
	}
	if err := call.Submit(ctx, g.ledger, record.Deny, record.Denial{Access: leaf, Principal: who}); err != nil {
		return err
	}
	_ = g.tidy(ctx, who, []string{leaf.Path}, leaf.Claim)
	return nil
}

// tidy removes leaves that markers have voided.
func (g *Grants) tidy(ctx context.Context, who string, paths []string, claim accesstree.Claim) error {
	err := tryTidying(ctx, func() error {
		return g.editor.remove(ctx, edit{who: who, paths: paths, readLimit: tidyRead}, claim)
	})
	if fault.Is(err, fault.NotFound) {
		return nil
	}
	return err
}

// lift removes a folder's marker, by showing that no leaf is left below it.
func (g *Grants) lift(ctx context.Context, folder Target, who string) error {
	return tryTidying(ctx, func() error {
		return g.editor.withDraft(ctx, edit{who: who, below: []string{folder.Opaque}, readLimit: tidyRead}, func(d *draft) error {
			_, err := ledger.Do(ctx, g.ledger.SubmitOnce, record.Lift, record.Lifting{Access: folder.Access(), Principal: who, Pruned: d.Pruned})
			return err
		})
	})
}

// tryTidying makes a few attempts at something that a change to the principal's tree makes stale.
func tryTidying(ctx context.Context, attempt func() error) (err error) {
	backoff := retry.Begin()
	for range tidyAttempts {
		err = attempt()
		if !fault.Is(err, fault.Stale) || !backoff.Wait(ctx, tidyRead) {
			break
		}
	}
	return err
}

// RevokeAll ends all of a principal's grants at and below a path. One transaction voids them
// and bars new ones there, before anything that the principal can change is read. The
// leaves are then removed, and the bar is lifted.
func (g *Grants) RevokeAll(ctx context.Context, path, who string, force bool) (Revocation, error) {
	if _, err := readPrincipal(ctx, g.ledger, who); err != nil {
		return Revocation{}, err
	}
	var folder Target
	err := WithPath(ctx, g.resolver, path, accesstree.Manage, func(t Target) error {
		if who == g.actor(t) {
			// The marker would void the right that is needed to lift it.
			return fault.New(fault.Invalid, "you manage this path by the grants of %s; revoke them one by one, or leave the path", who)
		}
		if !force {
			if err := g.keepManager(ctx, t, who); err != nil {
				return err
			}
		}
		folder = t
		return call.Submit(ctx, g.ledger, record.Deny, record.Denial{Access: t.Access(), Principal: who, Below: true})
	})
	if err != nil {
		return Revocation{}, err
	}
	removed, unfinished := g.clearBelow(ctx, folder, who)
	if unfinished == nil {
		unfinished = g.lift(ctx, folder, who)
	}
	if unfinished == nil && removed == 0 {
		return Revocation{}, PathError(path, fault.New(fault.NotFound, "%s holds no grant on this path or below it", who))
	}
	out := g.remaining(ctx, folder, who)
	if unfinished != nil {
		out.Warnings = append(out.Warnings, fmt.Sprintf(
			"the grants are void, but could not be cleared away (%v); %s can be granted nothing here until this is repeated", unfinished, who))
	}
	return out, nil
}

// clearBelow removes the leaves that a folder's marker has voided, and counts them.
func (g *Grants) clearBelow(ctx context.Context, folder Target, who string) (int, error) {
	searching, cancel := context.WithTimeout(ctx, searchLimit)
	defer cancel()
	held, err := g.finder.named(searching, who, scope{prefixes: []string{folder.Opaque}, denied: true})
	if err != nil {
		return 0, err
	}
	for paths := range slices.Chunk(pathsOf(held.leaves), record.MaxChanges) {
		if err := g.tidy(ctx, who, paths, folder.Claim); err != nil {
			return 0, err
		}
	}
	return len(held.leaves), nil
}

// remaining only advises, so it reports what it can find out soon, and never fails.
func (g *Grants) remaining(ctx context.Context, t Target, who string) Revocation {
	ctx, cancel := context.WithTimeout(ctx, tidyRead)
	defer cancel()
	var found []holding
	principals, err := g.principalsOf(ctx, who)
	if err == nil {
		found, err = g.finder.each(ctx, principals, around(t.Opaque))
	}
	out := Revocation{Remaining: slices.DeleteFunc(t.describe(found), func(g Grant) bool { return g.Expired }), RekeyAdvised: true}
	stillReads := func(l accesstree.Leaf) bool {
		return l.Right >= accesstree.Read && !isExpired(l) && accesstree.Covers(l.Path, t.Opaque)
	}
	for _, h := range found {
		if slices.ContainsFunc(h.leaves, stillReads) {
			out.RekeyAdvised = false
		}
	}
	if err != nil {
		out.Warnings = []string{fmt.Sprintf("%s may hold other grants here: %v", who, err)}
	}
	return out
}

// principalsOf returns a role, or an active member and its roles.
func (g *Grants) principalsOf(ctx context.Context, who string) ([]record.Principal, error) {
	if record.IsRole(who) {
		role, err := readPrincipal(ctx, g.ledger, who)
		return []record.Principal{role}, err
	}
	standing, err := Standing(ctx, g.ledger, who)
	if standing.Member.Revoked {
		return nil, err
	}
	return standing.Principals, err
}

package access

import (
	"context"
	"slices"

	"github.com/decstore/decstore/gateway/internal/call"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// A revoke that has conflicted denyAfter times writes a deny marker. It then tries
// as often again to remove the leaf, which is void either way.
const denyAfter = 3

// Revocation is what a principal keeps after a revoke.
type Revocation struct {
	// Remaining is the grants by which it still reaches the path or something below it.
	Remaining []Grant
	// RekeyAdvised says that it has keys to which it no longer has a right.
	RekeyAdvised bool
}

// Revoke removes a principal's grant on exactly that path.
func (g *Grants) Revoke(ctx context.Context, path, who string, force bool) (Revocation, error) {
	var revoked Target
	conflicts := 0
	denied := false
	err := WithPath(ctx, g.resolver, path, accesstree.Manage, func(t Target) error {
		revoked = t
		if !force {
			if err := g.keepManager(ctx, t, who); err != nil {
				return err
			}
		}
		err := g.removeLeaf(ctx, t, who)
		if !fault.Is(err, fault.Stale) {
			return err
		}
		conflicts++
		if conflicts >= denyAfter && !denied && who != g.actor(t) {
			if err := call.Submit(ctx, g.ledger, record.Deny, record.Denial{Access: t.Access(), Principal: who}); err != nil {
				return err
			}
			denied = true
		}
		if denied && conflicts >= 2*denyAfter {
			return nil
		}
		return err
	})
	if err != nil && !denied {
		return Revocation{}, err
	}
	return g.remaining(ctx, revoked, who), nil
}

func (g *Grants) removeLeaf(ctx context.Context, t Target, who string) error {
	return g.editor.update(ctx, who, []string{t.Opaque}, func(d *draft) error {
		if _, held := d.leaf(t.Opaque); !held {
			return fault.New(fault.NotFound, "%s holds no grant on exactly this path", who)
		}
		d.Changes = []accesstree.Leaf{{Path: t.Opaque}}
		d.Claim = t.Claim
		return nil
	})
}

// remaining only advises, so it reports what it can find out and never fails.
func (g *Grants) remaining(ctx context.Context, t Target, who string) Revocation {
	out := Revocation{RekeyAdvised: true}
	for _, p := range g.principalsOf(ctx, who) {
		held, _ := g.finder.of(ctx, p, around(t.Opaque))
		out.Remaining = append(out.Remaining, describe(t.Path, []holding{held})...)
		if slices.ContainsFunc(held.leaves, func(l accesstree.Leaf) bool { return accesstree.Covers(l.Path, t.Opaque) }) {
			out.RekeyAdvised = false
		}
	}
	return out
}

// principalsOf returns a role, or a member and its roles, if they can be read.
func (g *Grants) principalsOf(ctx context.Context, who string) []record.Principal {
	if record.IsRole(who) {
		role, err := readPrincipal(ctx, g.ledger, who)
		if err != nil {
			return nil
		}
		return []record.Principal{role}
	}
	standing, err := Standing(ctx, g.ledger, who)
	if err != nil || standing.Member.Revoked {
		return nil
	}
	return standing.Principals
}

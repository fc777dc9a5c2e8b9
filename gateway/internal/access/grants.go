package access

import (
	"context"
	"errors"
	"time"

	"github.com/decstore/decstore/gateway/internal/retry"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// Rival changes to one tree land one at a time, at the ledger's pace. So a grant
// waits in units of its last attempt, and however slow the ledger is, it gives up
// only after grantAttempts.
const (
	grantAttempts = 64
	maxGiveWay    = 10 * time.Second
)

// Grant is a principal's right to a path.
type Grant struct {
	Path  string
	Who   string
	Right accesstree.Right
	// Unnamed says that no name leads to the leaf, so that Path ends in a stand-in.
	Unnamed bool
	// Expires is zero for a grant that lasts.
	Expires time.Time
	Expired bool
	// Revoked says that Who is a revoked member, whose admins can use the leaf without its keys.
	Revoked bool
}

func (g Grant) isUsable() bool { return !g.Expired && !g.Revoked }

// Grants gives, lists and takes back rights.
type Grants struct {
	ledger   Ledger
	self     Self
	resolver *Resolver
	finder   finder
	editor   *editor
}

// NewGrants returns a Grants that acts as the resolver's member.
func NewGrants(l Ledger, trees Trees, resolver *Resolver) *Grants {
	return &Grants{
		ledger: l, self: resolver.loader.self, resolver: resolver,
		finder: finder{ledger: l, trees: trees},
		editor: &editor{ledger: l, trees: trees},
	}
}

// Give records a grant with its keys, in place of any that the principal had on that
// path. With force it may leave a space with no manager.
func (g *Grants) Give(ctx context.Context, grant Grant, force bool) error {
	if hasEnded(grant.Expires) {
		return fault.New(fault.Invalid, "a grant cannot expire at %s, which has passed", grant.Expires.Format(time.RFC3339))
	}
	attempts := 0
	for {
		before := attempts
		err := WithPath(ctx, g.resolver, grant.Path, accesstree.Manage, func(t Target) error {
			began := time.Now()
			err := g.giveOnce(ctx, t, grant, force)
			if fault.Is(err, fault.Stale) {
				retry.Pause(ctx, min(time.Since(began)<<min(attempts, 4), maxGiveWay))
			}
			attempts++
			return err
		})
		lostToRivals := errors.Is(err, fault.Stale) && attempts > before
		if !lostToRivals || attempts >= grantAttempts || ctx.Err() != nil {
			return err
		}
	}
}

var errNoEpochKey = fault.New(fault.Denied, "you hold no key for the space's present epoch")

func (g *Grants) giveOnce(ctx context.Context, t Target, grant Grant, force bool) error {
	if t.IsKeyless() {
		return t.errKeyless()
	}
	if !t.HasEpoch(t.Space.Epoch) {
		return errNoEpochKey
	}
	leaf := accesstree.Leaf{Path: t.Opaque, Right: grant.Right, Expires: leafDate(grant.Expires)}
	keys := t.Path
	if grant.Right == accesstree.List {
		keys = keys.NamesOnly()
	}
	if !force && !managesForGood(leaf) {
		if err := g.keepManager(ctx, t, grant.Who); err != nil {
			return err
		}
	}
	return g.editor.update(ctx, edit{who: grant.Who, paths: []string{t.Opaque}}, func(d *draft) (err error) {
		if d.holder.Gone {
			return errGone(grant.Who)
		}
		leaf.Key, err = keys.GrantTo(d.holder.PublicKey)
		d.Changes = []accesstree.Leaf{leaf}
		d.Claim = t.Claim
		d.Epoch = t.Space.Epoch
		return err
	})
}

func errGone(who string) error {
	if record.IsRole(who) {
		return fault.New(fault.NotFound, "there is no %s", who)
	}
	return fault.New(fault.Conflict, "%s has been revoked", who)
}

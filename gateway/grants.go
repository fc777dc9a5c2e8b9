package gateway

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
)

// Right is what a grant allows. Each includes those before it.
type Right string

// The rights.
const (
	Read   Right = "read"
	Write  Right = "write"
	Manage Right = "manage"
)

// Grant is a right to a path and to everything below it, now or later.
type Grant struct {
	Path string `json:"path"`
	// Who is a member, NAME@ORG, or a role, role:NAME@ORG.
	Who   string `json:"who"`
	Right Right  `json:"right"`
}

// GrantOptions qualifies a change that could take a right away.
type GrantOptions struct {
	// Force goes ahead even if a space is left with no manager. Nobody can then
	// share, rekey or remove that space, ever.
	Force bool
}

// ErrLastManager comes with ErrConflict when a change needs GrantOptions.Force.
var ErrLastManager = errors.New("no manager would be left")

func lastManager(space, who string) error {
	return fault.New(fault.Conflict, "%w in the space %q without %s; grant manage to another first, or force it", ErrLastManager, space, who)
}

// Grant gives a member or a role a right to a path, with the keys, in place of any
// that it had there. The path need not exist yet. It takes the right to manage.
func (c *Client) Grant(ctx context.Context, path, who string, right Right, opts GrantOptions) error {
	level, err := accesstree.ParseRight(string(right))
	if err != nil {
		return err
	}
	for attempts := 0; ; {
		before := attempts
		err := c.at(ctx, path, accesstree.Manage, func(t target) error {
			began := time.Now()
			err := c.grantOnce(ctx, t, who, level, opts)
			if attempts++; fault.Is(err, fault.Stale) {
				giveWay(ctx, time.Since(began)<<min(attempts-1, 4))
			}
			return err
		})
		if !errors.Is(err, fault.Stale) || attempts == before || attempts >= grantAttempts || ctx.Err() != nil {
			return err
		}
	}
}

// Rival changes to one tree land one at a time, at the ledger's pace. So a grant
// waits in units of its last attempt, and however slow the ledger is, it gives up
// only after grantAttempts.
const (
	grantAttempts = 64
	maxGiveWay    = 10 * time.Second
)

func giveWay(ctx context.Context, most time.Duration) {
	select {
	case <-time.After(rand.N(min(most, maxGiveWay) + 1)):
	case <-ctx.Done():
	}
}

func (c *Client) grantOnce(ctx context.Context, t target, who string, level accesstree.Right, opts GrantOptions) error {
	if !t.HasEpoch(t.space.Epoch) {
		return fault.New(fault.Denied, "you hold no key for the space's present epoch")
	}
	return c.updateTree(ctx, who, []string{t.Opaque}, func(p record.Principal, tree accesstree.Tree, u *record.TreeUpdate) error {
		if p.Gone {
			return gone(who)
		}
		if err := c.keepManager(ctx, t, who, tree, level, opts); err != nil {
			return err
		}
		key, err := t.GrantTo(p.PublicKey)
		u.Changes, u.Claim, u.Epoch = []accesstree.Leaf{{Path: t.Opaque, Right: level, Key: key}}, t.claim, t.space.Epoch
		return err
	})
}

func gone(who string) error {
	if record.IsRole(who) {
		return fault.New(fault.NotFound, "there is no %s", who)
	}
	return fault.New(fault.Conflict, "%s has been revoked", who)
}

// prepareUpdate reads a principal's tree, pruned to the paths, and starts an update of it.
func (c *Client) prepareUpdate(ctx context.Context, who string, paths []string) (record.Principal, accesstree.Tree, record.TreeUpdate, error) {
	p, err := c.nodes.Principal(ctx, who)
	var tree accesstree.Tree
	if err == nil {
		tree, err = c.nodes.PruneTree(ctx, p, paths, nil)
	}
	return p, tree, record.TreeUpdate{Principal: who, Pruned: tree.Encode(), Recipient: sha256.Sum256(p.PublicKey)}, err
}

// takeTurn keeps this client's own changes to one tree from conflicting with one another.
func (c *Client) takeTurn(who string) (done func()) {
	entry, _ := c.updating.LoadOrStore(who, new(sync.Mutex))
	turn := entry.(*sync.Mutex)
	turn.Lock()
	return turn.Unlock
}

// updateTree makes one attempt at changing leaves, and gives fault.Stale if another
// change came first.
func (c *Client) updateTree(ctx context.Context, who string, paths []string, build func(record.Principal, accesstree.Tree, *record.TreeUpdate) error) error {
	defer c.takeTurn(who)()
	p, tree, update, err := c.prepareUpdate(ctx, who, paths)
	if err != nil {
		return err
	}
	if err := build(p, tree, &update); err != nil || len(update.Changes) == 0 {
		return err
	}
	_, err = ledger.Do(ctx, c.ledger.SubmitOnce, record.UpdateTree, update)
	return err
}

// keepManager refuses to lower the last manage grant on a space.
func (c *Client) keepManager(ctx context.Context, t target, who string, tree accesstree.Tree, to accesstree.Right, opts GrantOptions) error {
	old, _, _ := tree.Get(t.Opaque)
	acting := cmp.Or(t.claim.Role, c.self.Name)
	if opts.Force || len(t.Names) > 1 || old.Right != accesstree.Manage || to == accesstree.Manage || who != acting {
		return nil
	}
	return c.otherManager(ctx, t.space, who)
}

// otherManager checks that a space has a manager besides who.
func (c *Client) otherManager(ctx context.Context, space record.Space, who string) error {
	found, err := c.findLeaves(ctx, []string{space.ID.String()}, nil)
	if err == nil && !slices.ContainsFunc(found, func(l heldLeaf) bool { return l.Right == accesstree.Manage && l.holder.Name != who && !l.holder.Empty }) {
		return lastManager(space.Name, who)
	}
	return err
}

// Revocation is the outcome of a Revoke.
type Revocation struct {
	// Remaining lists the grants, its own or its roles', by which the principal
	// still reaches the path or something below it.
	Remaining []Grant `json:"remaining"`
	// RekeyAdvised says that the principal keeps keys to which it has lost the right.
	// Nodes refuse it, but with shards from a node of its own organisation it could
	// decrypt later versions too, until the space is rekeyed.
	RekeyAdvised bool `json:"rekey_advised"`
}

// A revoke that has conflicted denyAfter times writes a deny marker. It then tries
// as often again to remove the leaf, which is void either way.
const denyAfter = 3

// Revoke removes a principal's grant on exactly that path. The chaincode refuses
// the principal from then on, and every node within a second.
func (c *Client) Revoke(ctx context.Context, path, who string, opts GrantOptions) (Revocation, error) {
	var revoked target
	conflicts, denied := 0, false
	err := c.at(ctx, path, accesstree.Manage, func(t target) error {
		revoked = t
		err := c.updateTree(ctx, who, []string{t.Opaque}, func(_ record.Principal, tree accesstree.Tree, u *record.TreeUpdate) error {
			if _, held, _ := tree.Get(t.Opaque); !held {
				return fault.New(fault.NotFound, "%s holds no grant on exactly this path", who)
			}
			u.Changes, u.Claim = []accesstree.Leaf{{Path: t.Opaque}}, t.claim
			return c.keepManager(ctx, t, who, tree, 0, opts)
		})
		if !fault.Is(err, fault.Stale) {
			return err
		}
		if conflicts++; conflicts >= denyAfter && !denied && who != cmp.Or(t.claim.Role, c.self.Name) {
			if err := submit(ctx, c, record.Deny, record.Denial{Access: t.access(), Principal: who}); err != nil {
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
	return c.afterRevoke(ctx, revoked, who), nil
}

// afterRevoke only advises, so it reports what it can find out and never fails.
func (c *Client) afterRevoke(ctx context.Context, t target, who string) Revocation {
	out := Revocation{Remaining: []Grant{}, RekeyAdvised: true}
	var holders []record.Principal
	if record.IsRole(who) {
		if p, err := c.nodes.Principal(ctx, who); err == nil {
			holders = append(holders, p)
		}
	} else if standing, err := c.standing(ctx, who); err == nil && !standing.Member.Revoked {
		holders = standing.Principals
	}
	for _, p := range holders {
		leaves, _ := c.leavesOf(ctx, p, lineage(t.Opaque), []string{t.Opaque})
		out.Remaining = append(out.Remaining, describe(t.Path, leaves)...)
		if slices.ContainsFunc(leaves, func(l heldLeaf) bool { return accesstree.Covers(l.Path, t.Opaque) }) {
			out.RekeyAdvised = false
		}
	}
	return out
}

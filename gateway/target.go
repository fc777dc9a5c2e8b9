package gateway

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
)

// target is a path with its keys, and the proof of a right to it.
type target struct {
	seal.Path
	space record.Space
	claim accesstree.Claim
}

func (t target) access() record.Access { return record.Access{Path: t.Opaque, Claim: t.claim} }

// errOutside is the cause of a refusal by the member's own view. It says nothing
// about what exists.
var errOutside = errors.New("access denied")

func outside(need accesstree.Right) error {
	return fault.New(fault.Denied, "%w: you hold no grant to %s here", errOutside, need)
}

// keysOf derives a path's keys from the shallowest grant that covers it, since a
// deeper one could have been given a false name.
func (v *view) keysOf(names []string) (seal.Path, bool) {
	if space := v.spaces[names[0]]; space != nil {
		for depth := 1; depth <= len(names); depth++ {
			if g, ok := space.grants()[record.JoinPath(names[:depth])]; ok {
				return g.Descend(names[depth:]...), true
			}
		}
	}
	return seal.Path{}, false
}

func (v *view) resolve(names []string, need accesstree.Right) (target, error) {
	path, ok := v.keysOf(names)
	if !ok {
		return target{}, outside(need)
	}
	for _, opaque := range lineage(path.Opaque) {
		for _, t := range v.trees {
			if leaf, ok, _ := t.tree.Get(opaque); ok && leaf.Right >= need && !slices.Contains(t.Denied, opaque) {
				claim, err := v.claim(t, opaque)
				return target{path, v.spaces[names[0]].Space, claim}, err
			}
		}
	}
	return target{}, outside(need)
}

// lineage returns an opaque path's ancestors, from its space down, and then the path.
func lineage(opaque string) []string {
	var paths []string
	for i := range len(opaque) {
		if opaque[i] == '/' {
			paths = append(paths, opaque[:i])
		}
	}
	return append(paths, opaque)
}

func (v *view) claim(t heldTree, leaf string) (claim accesstree.Claim, err error) {
	if record.IsRole(t.Name) {
		claim.Role = t.Name
	}
	key := [2]string{t.Name, leaf}
	if proof, ok := v.proofs.Load(key); ok {
		claim.Proof = proof.([]byte)
	} else if claim.Proof, err = t.tree.Prove(leaf); err == nil {
		v.proofs.Store(key, claim.Proof)
	}
	return claim, err
}

// grantsBelow returns the member's outermost grants under a folder, in order of path.
func (v *view) grantsBelow(names []string) []heldGrant {
	var found []heldGrant
	for _, name := range slices.Sorted(maps.Keys(v.spaces)) {
		if len(names) > 0 && name != names[0] {
			continue
		}
		grants := v.spaces[name].grants()
		for _, path := range slices.Sorted(maps.Keys(grants)) {
			g := grants[path]
			if len(g.Names) <= len(names) || !slices.Equal(g.Names[:len(names)], names) {
				continue
			}
			if len(g.Names) > 1 {
				if _, covered := v.keysOf(g.Names[:len(g.Names)-1]); covered {
					continue
				}
			}
			found = append(found, g)
		}
	}
	return found
}

// withView runs fn on the member's view, and again on a newer one for as long as
// that could change a refusal.
func (c *Client) withView(ctx context.Context, fn func(*view) error) error {
	b := newBackoff()
	v, err := c.viewSince(ctx, time.Time{})
	if err != nil {
		return err
	}
	for {
		err := fn(v)
		if !fault.Is(err, fault.Denied, fault.Stale) || errors.Is(err, errOutside) && v.at.After(b.start) {
			return err
		}
		if fault.Is(err, fault.Stale) && !b.wait(ctx, patience) || time.Since(b.start) > 2*patience {
			return settled(err)
		}
		next, failed := c.viewSince(ctx, time.Now())
		if failed != nil {
			return failed
		}
		if fault.Is(err, fault.Denied) && next.state == v.state {
			return err
		}
		v = next
	}
}

// reach runs fn on a path to which the member has the right needed.
func (c *Client) reach(ctx context.Context, names []string, need accesstree.Right, fn func(target) error) error {
	if len(names) == 0 {
		return fault.New(fault.Invalid, "the path must start with a space, as in /SPACE/FILE")
	}
	err := c.withView(ctx, func(v *view) error {
		t, err := v.resolve(names, need)
		if err != nil {
			return err
		}
		return fn(t)
	})
	return c.explain(ctx, names, err)
}

// explain tells a space that does not exist from one that is closed to the member.
// The names of spaces are public.
func (c *Client) explain(ctx context.Context, names []string, err error) error {
	if errors.Is(err, errOutside) && len(names) > 0 {
		if found, failed := ask(ctx, c, record.GetSpaces, record.SpacesQuery{Name: names[0]}); failed == nil && len(found) == 0 {
			return fault.New(fault.NotFound, "there is no space %q", names[0])
		}
	}
	return err
}

// at is reach for a path as the user gave it, which it puts in front of any error.
func (c *Client) at(ctx context.Context, path string, need accesstree.Right, fn func(target) error) error {
	names, err := record.SplitPath(path)
	if err != nil {
		return err
	}
	return about(path, c.reach(ctx, names, need, fn))
}

func about(path string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%.200q: %w", path, err)
}

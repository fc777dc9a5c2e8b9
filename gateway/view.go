package gateway

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/codec"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
)

// view is what a member can reach: its own access tree merged with its roles'.
// It is kept until the ledger or a node refuses something that it allows, or it
// does not allow something that is asked for.
type view struct {
	at     time.Time
	member record.Member
	trees  []heldTree
	spaces map[string]*spaceView // by name
	// state differs between two views if any decision could.
	state record.Hash

	proofs sync.Map // principal and leaf path → []byte
}

type heldTree struct {
	record.Principal
	tree accesstree.Tree
	keys seal.Keyring
}

type spaceView struct {
	record.Space
	// grants opens the member's leaves in the space, by plain path, when first needed.
	grants func() map[string]heldGrant
}

type heldGrant struct {
	seal.Path
	right accesstree.Right
	via   string // the principal whose leaf it is
}

// viewSince returns a view that was read from the ledger after the given time.
func (c *Client) viewSince(ctx context.Context, since time.Time) (*view, error) {
	if v := c.view.Load(); v != nil && v.at.After(since) {
		return v, nil
	}
	if err := c.refreshing.Acquire(ctx, 1); err != nil {
		return nil, err
	}
	defer c.refreshing.Release(1)
	v := c.view.Load()
	if v != nil && v.at.After(since) {
		return v, nil
	}
	err := retry(ctx, func() (err error) {
		v, err = c.readView(ctx, c.view.Load())
		return err
	})
	if err != nil {
		return nil, err
	}
	c.view.Store(v)
	return v, nil
}

func (c *Client) readView(ctx context.Context, old *view) (*view, error) {
	v := &view{at: time.Now(), spaces: map[string]*spaceView{}}
	standing, err := c.standing(ctx, c.self.Name)
	if err != nil {
		return nil, err
	}
	if v.member = standing.Member; v.member.Revoked {
		return nil, fault.New(fault.Denied, "%s has been revoked", c.self.Name)
	}
	state, ids := codec.New("decstore/view/1"), map[record.ID]bool{}
	for _, p := range standing.Principals {
		held := heldTree{Principal: p, keys: c.keys}
		if record.IsRole(p.Name) {
			if held.keys, err = c.keys.OpenRole(p.Name, p.Keys); err != nil {
				continue // wrongly wrapped by the role's admin; the other grants still work
			}
		}
		if held.tree, err = c.syncTree(ctx, p, old); err != nil {
			return nil, err
		}
		for _, leaf := range held.leaves("") {
			id, _ := record.SpaceOf(leaf.Path)
			ids[id] = true
		}
		v.trees = append(v.trees, held)
		state = state.Text(p.Name).Fixed(p.Root[:]).Text(strings.Join(p.Denied, " ")).Bytes(p.Keys)
	}
	for chunk := range slices.Chunk(slices.Collect(maps.Keys(ids)), record.MaxBatch) {
		spaces, err := ask(ctx, c, record.GetSpaces, record.SpacesQuery{IDs: chunk})
		if err != nil {
			return nil, err
		}
		for _, s := range spaces {
			if !s.Removed {
				v.spaces[s.Name] = &spaceView{s, sync.OnceValue(func() map[string]heldGrant { return c.openGrants(v, s) })}
			}
		}
	}
	for _, name := range slices.Sorted(maps.Keys(v.spaces)) {
		state = state.Fixed(v.spaces[name].ID[:]).Uint(v.spaces[name].Epoch)
	}
	v.state = state.Sum()
	return v, nil
}

// syncTree brings the cached copy of a tree to the ledger's root.
func (c *Client) syncTree(ctx context.Context, p record.Principal, old *view) (accesstree.Tree, error) {
	name := sha256.Sum256([]byte(p.Name))
	path := c.self.Path("cache", hex.EncodeToString(name[:16]))
	var local accesstree.Tree
	if i := old.indexOf(p.Name); i >= 0 {
		local = old.trees[i].tree
	} else {
		local, _ = accesstree.Load(path)
	}
	tree, err := c.nodes.SyncTree(ctx, p, local)
	if err == nil && tree.Root() != local.Root() {
		_ = accesstree.Save(path, tree) // only a cache
	}
	return tree, err
}

func (v *view) indexOf(principal string) int {
	if v == nil {
		return -1
	}
	return slices.IndexFunc(v.trees, func(t heldTree) bool { return t.Name == principal })
}

// leaves returns the leaves under an opaque path that no marker denies.
func (t heldTree) leaves(prefix string) []accesstree.Leaf {
	leaves, _ := t.tree.Under(prefix) // the tree is whole
	return slices.DeleteFunc(leaves, func(l accesstree.Leaf) bool { return slices.Contains(t.Denied, l.Path) })
}

// openGrants leaves out what does not decrypt, or claims to be in another space:
// any manager can put a leaf in anyone's tree.
func (c *Client) openGrants(v *view, space record.Space) map[string]heldGrant {
	grants := map[string]heldGrant{}
	for _, t := range v.trees {
		for _, leaf := range t.leaves(space.ID.String()) {
			path, err := c.openLeaf(t.keys, leaf)
			if err != nil || path.Names[0] != space.Name {
				continue
			}
			g := heldGrant{path, leaf.Right, t.Name}
			if other, ok := grants[path.String()]; ok {
				if other.right >= g.right {
					g.right, g.via = other.right, other.via
				}
				if other.HasEpoch(space.Epoch) {
					g.Path = other.Path
				}
			}
			grants[path.String()] = g
		}
	}
	return grants
}

func (c *Client) openLeaf(keys seal.Keyring, leaf accesstree.Leaf) (seal.Path, error) {
	id := codec.New("decstore/leaf-cache/1").Text(leaf.Path).Bytes(leaf.Key).Sum()
	if path, ok := c.opened.Load(id); ok {
		return path.(seal.Path), nil
	}
	path, err := keys.OpenGrant(leaf.Path, leaf.Key)
	if err == nil {
		c.opened.Store(id, path)
	}
	return path, err
}

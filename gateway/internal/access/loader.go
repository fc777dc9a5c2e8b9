package access

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/codec"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
)

// loader reads views from the ledger and the nodes.
type loader struct {
	ledger ledger.Querier
	trees  Trees
	self   Self
	cache  string

	opened sync.Map // hash of a leaf's path and key → seal.Path
}

// load reads a view. It fetches only what differs from old, which may be nil.
func (l *loader) load(ctx context.Context, old *View) (*View, error) {
	v := &View{readAt: time.Now(), spaces: map[string]*SpaceView{}}
	standing, err := Standing(ctx, l.ledger, l.self.Name)
	if err != nil {
		return nil, err
	}
	if standing.Member.Revoked {
		return nil, errRevoked(l.self.Name)
	}
	for _, p := range standing.Principals {
		held := heldTree{Principal: p, keys: l.self.Keys}
		if record.IsRole(p.Name) {
			if held.keys, err = l.self.Keys.OpenRole(p.Name, p.Keys); err != nil {
				continue // The role's admin wrapped them wrongly. The other grants still work.
			}
		}
		if held.tree, err = l.syncTree(ctx, p, old); err != nil {
			return nil, err
		}
		v.trees = append(v.trees, held)
	}
	if err := l.addSpaces(ctx, v); err != nil {
		return nil, err
	}
	v.state = stateOf(v)
	return v, nil
}

// syncTree brings the cached copy of a tree to the ledger's root.
func (l *loader) syncTree(ctx context.Context, p record.Principal, old *View) (accesstree.Tree, error) {
	name := sha256.Sum256([]byte(p.Name))
	file := filepath.Join(l.cache, hex.EncodeToString(name[:16]))
	local, known := treeOf(old, p.Name)
	if !known {
		local, _ = accesstree.Load(file)
	}
	tree, err := l.trees.SyncTree(ctx, p, local)
	if err == nil && tree.Root() != local.Root() {
		_ = accesstree.Save(file, tree) // It is only a cache.
	}
	return tree, err
}

func treeOf(v *View, principal string) (accesstree.Tree, bool) {
	if v != nil {
		for _, t := range v.trees {
			if t.Name == principal {
				return t.tree, true
			}
		}
	}
	return accesstree.Tree{}, false
}

// addSpaces reads the spaces in which the view's trees have leaves.
func (l *loader) addSpaces(ctx context.Context, v *View) error {
	var leaves []accesstree.Leaf
	for _, t := range v.trees {
		leaves = append(leaves, t.leaves("")...)
	}
	spaces, err := spacesOf(ctx, l.ledger, leaves)
	for _, space := range spaces {
		grants := sync.OnceValue(func() map[string]Held { return l.openGrants(v, space) })
		v.spaces[space.Name] = &SpaceView{Space: space, Grants: grants}
	}
	return err
}

func stateOf(v *View) record.Hash {
	state := codec.New("decstore/view/1")
	for _, t := range v.trees {
		state = state.Text(t.Name).Fixed(t.Root[:]).Text(strings.Join(t.Denied, " ")).Bytes(t.Keys)
	}
	for _, space := range v.Spaces() {
		state = state.Fixed(space.ID[:]).Uint(space.Epoch)
	}
	return state.Sum()
}

// openGrants leaves out what does not decrypt, or claims to be in another space:
// any manager can put a leaf in anyone's tree.
func (l *loader) openGrants(v *View, space record.Space) map[string]Held {
	grants := map[string]Held{}
	for _, t := range v.trees {
		for _, leaf := range t.leaves(space.ID.String()) {
			path, err := l.openLeaf(t.keys, leaf)
			if err != nil || path.Names[0] != space.Name {
				continue
			}
			grant := Held{Path: path, Right: leaf.Right, Via: t.Name}
			if earlier, ok := grants[path.String()]; ok {
				grant = merge(earlier, grant, space.Epoch)
			}
			grants[path.String()] = grant
		}
	}
	return grants
}

// merge joins two grants on one path: the greater right, and keys of the present epoch.
func merge(earlier, later Held, epoch uint64) Held {
	if earlier.Right >= later.Right {
		later.Right = earlier.Right
		later.Via = earlier.Via
	}
	if earlier.HasEpoch(epoch) {
		later.Path = earlier.Path
	}
	return later
}

func (l *loader) openLeaf(keys seal.Keyring, leaf accesstree.Leaf) (seal.Path, error) {
	id := codec.New("decstore/leaf-cache/1").Text(leaf.Path).Bytes(leaf.Key).Sum()
	if path, ok := l.opened.Load(id); ok {
		return path.(seal.Path), nil
	}
	path, err := keys.OpenGrant(leaf.Path, leaf.Key)
	if err == nil {
		l.opened.Store(id, path)
	}
	return path, err
}

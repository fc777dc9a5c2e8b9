package nodeapi

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"slices"
	"time"

	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

const (
	treeTimeout   = 3 * time.Second
	replayTimeout = 10 * time.Minute
)

// SyncTree returns a principal's whole tree at the root given, fetching only what
// differs from local.
func (c *Client) SyncTree(ctx context.Context, p record.Principal, local accesstree.Tree) (accesstree.Tree, error) {
	if local.Root() == p.Root {
		return local, nil
	}
	return c.fromCopies(ctx, p, func(node string) (accesstree.Tree, error) {
		return accesstree.Sync(local, p.Root, func(request []byte) ([]byte, error) {
			return c.askTree(ctx, node, RouteSync, TreeQuery{Principal: p.Name, Home: p.Home, Root: p.Root, Sync: request})
		})
	})
}

// PruneTree returns a principal's tree at the root given, pruned to what concerns
// the paths and everything under the prefixes.
func (c *Client) PruneTree(ctx context.Context, p record.Principal, paths, prefixes []string) (accesstree.Tree, error) {
	tree, err := c.fromCopies(ctx, p, func(node string) (accesstree.Tree, error) {
		data, err := c.askTree(ctx, node, RoutePrune, TreeQuery{Principal: p.Name, Home: p.Home, Root: p.Root, Paths: paths, Prefixes: prefixes})
		if err != nil {
			return accesstree.Tree{}, err
		}
		tree, err := accesstree.Decode(data)
		if err == nil && (tree.Root() != p.Root || !answers(tree, paths, prefixes)) {
			err = fault.New(fault.Damaged, "%s gives a wrong tree for %s", node, p.Name)
		}
		return tree, err
	})
	return tree.Prune(paths, prefixes), err
}

// answers reports whether a node pruned away nothing that was asked for.
func answers(tree accesstree.Tree, paths, prefixes []string) bool {
	return !slices.ContainsFunc(paths, func(path string) bool {
		_, _, err := tree.Get(path)
		return err != nil
	}) && !slices.ContainsFunc(prefixes, func(prefix string) bool {
		_, err := tree.Under(prefix)
		return err != nil
	})
}

func (c *Client) askTree(ctx context.Context, node, route string, q TreeQuery) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, treeTimeout)
	defer cancel()
	return c.Bytes(ctx, node, route, q)
}

// fromCopies tries each copy, starting with the one that the principal's name
// picks, and then the ledger's blocks. It gives fault.Stale if the tree has
// changed since p was read.
func (c *Client) fromCopies(ctx context.Context, p record.Principal, fetch func(node string) (accesstree.Tree, error)) (accesstree.Tree, error) {
	if p.Root == (record.Hash{}) {
		return accesstree.Tree{}, nil
	}
	sum := sha256.Sum256([]byte(p.Name))
	first := int(binary.BigEndian.Uint16(sum[:]))
	for i := range p.Holders {
		node := p.Holders[(first+i)%len(p.Holders)]
		if NodeCaller+node == c.caller || c.Known().State(node) == record.Lost {
			continue
		}
		tree, err := fetch(node)
		if err == nil {
			return tree, nil
		}
		if fault.Is(err, fault.Stale) && c.changed(ctx, p) {
			return accesstree.Tree{}, fault.New(fault.Stale, "the grants of %s keep changing", p.Name)
		}
	}
	return c.replay(ctx, p)
}

func (c *Client) changed(ctx context.Context, p record.Principal) bool {
	now, err := c.Principal(ctx, p.Name)
	return err == nil && now.Root != p.Root
}

// replay builds a tree from the events of every block up to the one that gave it its root.
func (c *Client) replay(ctx context.Context, p record.Principal) (tree accesstree.Tree, err error) {
	ctx, cancel := context.WithTimeout(ctx, replayTimeout)
	defer cancel()
	// A stream from a block that no peer has would begin with a gap.
	if _, err := c.ledger.Block(ctx, 0); err != nil {
		return tree, fault.New(fault.Unavailable, "no node gives the grants of %s, and the ledger cannot replay them: %w", p.Name, err)
	}
	for event := range c.ledger.Events(ctx, 0) {
		var e record.Event
		if event.Name != record.EventChange || json.Unmarshal(event.Payload, &e) != nil || e.Tree == nil || e.Tree.Principal != p.Name {
			continue
		}
		if tree, err = ApplyChange(tree, e.Tree); err != nil || tree.Root() == p.Root {
			return tree, err
		}
	}
	return accesstree.Tree{}, fault.New(fault.Unavailable, "neither a node nor the ledger gives the grants of %s", p.Name)
}

// ApplyChange returns the tree after an event, which must have been made from it.
func ApplyChange(tree accesstree.Tree, change *record.TreeChange) (accesstree.Tree, error) {
	if change.New == (record.Hash{}) {
		return accesstree.Tree{}, nil
	}
	if tree.Root() != change.Old {
		return accesstree.Tree{}, fault.New(fault.Stale, "this copy of the tree of %s is not the one that was changed", change.Principal)
	}
	return tree.Apply(change.Changes)
}

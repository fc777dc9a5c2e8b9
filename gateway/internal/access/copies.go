package access

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/record"
)

// How long the first way of fetching a tree gets before the second is tried beside it.
const (
	syncHeadStart  = 2 * time.Second
	pruneHeadStart = 300 * time.Millisecond
)

// copies keeps whole copies of the member's trees, in memory and in a folder.
type copies struct {
	trees  Trees
	folder string
	known  sync.Map // principal → accesstree.Tree
}

// fetch returns a principal's tree at its root, showing at least all under a prefix.
//
// Bringing the copy up to date is cheap, unless others have filled the tree with leaves in
// their own spaces. Fetching only the prefix never suffers from that, but keeps nothing for
// the next time. So the first way starts, and the second joins it if it is slow. A foreign
// tree may be of any size, and is copied whole only when all of it is asked for.
func (c *copies) fetch(ctx context.Context, p record.Principal, prefix string, foreign bool) (accesstree.Tree, error) {
	local := c.local(p.Name)
	if local.Root() == p.Root {
		return local, nil
	}
	if err := ctx.Err(); err != nil {
		return accesstree.Tree{}, err
	}
	if prefix == "" {
		return c.sync(ctx, p, local)
	}
	whole := func(ctx context.Context, p record.Principal) (accesstree.Tree, error) { return c.sync(ctx, p, local) }
	part := func(ctx context.Context, p record.Principal) (accesstree.Tree, error) {
		return c.trees.PruneTree(ctx, p, nil, []string{prefix})
	}
	if foreign {
		return race(ctx, p, pruneHeadStart, part, part)
	}
	return race(ctx, p, syncHeadStart, whole, part)
}

func (c *copies) file(principal string) string {
	name := sha256.Sum256([]byte(principal))
	return filepath.Join(c.folder, hex.EncodeToString(name[:16]))
}

func (c *copies) local(principal string) accesstree.Tree {
	if tree, ok := c.known.Load(principal); ok {
		return tree.(accesstree.Tree)
	}
	tree, _ := accesstree.Load(c.file(principal))
	c.known.LoadOrStore(principal, tree)
	return tree
}

func (c *copies) sync(ctx context.Context, p record.Principal, local accesstree.Tree) (accesstree.Tree, error) {
	tree, err := c.trees.SyncTree(ctx, p, local)
	if err == nil {
		c.known.Store(p.Name, tree)
		_ = accesstree.Save(c.file(p.Name), tree) // It is only a cache.
	}
	return tree, err
}

type fetcher func(context.Context, record.Principal) (accesstree.Tree, error)

// race returns the tree that either fetcher gives first. The second starts when the first
// has failed or used up its head start. It begins with another holder, in case that was why.
func race(ctx context.Context, p record.Principal, headStart time.Duration, first, second fetcher) (accesstree.Tree, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	type outcome struct {
		tree accesstree.Tree
		err  error
	}
	outcomes := make(chan outcome, 2)
	start := func(fetch fetcher, p record.Principal) {
		tree, err := fetch(ctx, p)
		outcomes <- outcome{tree, err}
	}
	go start(first, p)
	pending := 1
	select {
	case o := <-outcomes:
		if o.err == nil {
			return o.tree, nil
		}
		pending--
	case <-time.After(headStart):
	}
	if len(p.Holders) > 0 {
		p.Holders = slices.Concat(p.Holders[1:], p.Holders[:1])
	}
	go start(second, p)
	o := <-outcomes
	if o.err != nil && pending > 0 {
		o = <-outcomes
	}
	return o.tree, o.err
}

package access

import (
	"context"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/decstore/decstore/gateway/internal/call"
	"github.com/decstore/decstore/gateway/internal/retry"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
)

// parallelTrees is how many principals' trees are being fetched at a time.
const parallelTrees = 16

// finder searches the access trees of others.
type finder struct {
	ledger ledger.Querier
	trees  Trees
}

// scope chooses the leaves at some opaque paths, and all those under some prefixes.
type scope struct{ paths, prefixes []string }

// around chooses the leaves that cover an opaque path, and those below it.
func around(opaque string) scope { return scope{paths: Lineage(opaque), prefixes: []string{opaque}} }

// holding is the leaves in force that one principal has within a scope.
type holding struct {
	holder record.Principal
	leaves []accesstree.Leaf
}

// of searches one principal's tree, at its present root if that has changed.
func (f finder) of(ctx context.Context, p record.Principal, within scope) (holding, error) {
	var tree accesstree.Tree
	err := retry.WhileStale(ctx, func() (err error) {
		tree, err = f.trees.PruneTree(ctx, p, within.paths, within.prefixes)
		if fault.Is(err, fault.Stale) {
			if now, err := readPrincipal(ctx, f.ledger, p.Name); err == nil {
				p = now
			}
		}
		return err
	})
	if err != nil {
		return holding{}, err
	}
	leaves := slices.DeleteFunc(within.leavesOf(tree), func(l accesstree.Leaf) bool { return slices.Contains(p.Denied, l.Path) })
	return holding{holder: p, leaves: leaves}, nil
}

// leavesOf takes a tree that has been pruned to the scope, and returns each leaf once.
func (s scope) leavesOf(tree accesstree.Tree) []accesstree.Leaf {
	var leaves []accesstree.Leaf
	for _, path := range s.paths {
		if leaf, found, _ := tree.Get(path); found {
			leaves = append(leaves, leaf)
		}
	}
	for _, prefix := range s.prefixes {
		under, _ := tree.Under(prefix)
		leaves = append(leaves, under...)
	}
	slices.SortFunc(leaves, func(a, b accesstree.Leaf) int { return strings.Compare(a.Path, b.Path) })
	return slices.CompactFunc(leaves, func(a, b accesstree.Leaf) bool { return a.Path == b.Path })
}

// all searches the tree of every active principal.
func (f finder) all(ctx context.Context, within scope) ([]holding, error) {
	principals, err := call.All(ctx, f.ledger, record.Principals)
	if err != nil {
		return nil, err
	}
	principals = slices.DeleteFunc(principals, func(p record.Principal) bool { return p.Gone })
	found := make([]holding, len(principals))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(parallelTrees)
	for i, p := range principals {
		group.Go(func() (err error) {
			found[i], err = f.of(ctx, p, within)
			return err
		})
	}
	return found, group.Wait()
}

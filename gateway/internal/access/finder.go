package access

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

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

// searchLimit bounds a search whose only purpose is advice, since the principal may have
// made its tree as large as it can.
const searchLimit = 15 * time.Second

// finder searches the access trees of others.
type finder struct {
	ledger ledger.Querier
	trees  Trees
}

// scope chooses the leaves at some opaque paths, and all those under some prefixes.
type scope struct {
	paths, prefixes []string
	// denied includes the leaves that markers void.
	denied bool
	// leavers makes inSpace include the leaves by which admins control what revoked members managed.
	leavers bool
}

// wholeTree chooses every leaf.
var wholeTree = scope{prefixes: []string{""}}

// around chooses the leaves that cover an opaque path, and those below it.
func around(opaque string) scope { return scope{paths: Lineage(opaque), prefixes: []string{opaque}} }

// holding is the leaves that one principal has within a scope.
type holding struct {
	holder record.Principal
	tree   accesstree.Tree // pruned to the scope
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
	leaves := within.leavesOf(tree)
	if !within.denied {
		leaves, err = inForce(ctx, f.ledger, p, leaves)
	}
	return holding{holder: p, tree: tree, leaves: leaves}, err
}

// named is of for a principal that has not been read yet.
func (f finder) named(ctx context.Context, who string, within scope) (holding, error) {
	p, err := readPrincipal(ctx, f.ledger, who)
	if err != nil {
		return holding{}, err
	}
	return f.of(ctx, p, within)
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

// grantees lists the principals that may have leaves in a space. Only that space's managers
// can make anyone one of those.
func grantees(ctx context.Context, l ledger.Querier, space record.ID) ([]record.Principal, error) {
	found, err := record.Collect(func(after string) (record.Rows[record.Principal], error) {
		return call.Ask(ctx, l, record.Grantees, record.GranteesQuery{Space: space, Page: record.Page{After: after}})
	})
	// One whose tree was indexed meanwhile comes twice.
	slices.SortFunc(found, func(a, b record.Principal) int { return strings.Compare(a.Name, b.Name) })
	return slices.CompactFunc(found, func(a, b record.Principal) bool { return a.Name == b.Name }), err
}

// inSpace searches the trees of a space's active grantees.
func (f finder) inSpace(ctx context.Context, space record.ID, within scope) ([]holding, error) {
	principals, err := grantees(ctx, f.ledger, space)
	if err != nil {
		return nil, err
	}
	principals = slices.DeleteFunc(principals, func(p record.Principal) bool {
		wanted := !p.Gone || (within.leavers && isLeaver(p))
		return !wanted
	})
	found, err := f.each(ctx, principals, within)
	for i, h := range found {
		if within.leavers && h.holder.Gone {
			found[i].leaves = slices.DeleteFunc(h.leaves, givesNoControl)
		}
	}
	return found, err
}

// each searches several trees. A failure does not stop the others: it leaves an empty
// holding, and the first error is returned with the rest.
func (f finder) each(ctx context.Context, principals []record.Principal, within scope) ([]holding, error) {
	found := make([]holding, len(principals))
	var group errgroup.Group
	group.SetLimit(parallelTrees)
	for i, p := range principals {
		group.Go(func() (err error) {
			found[i], err = f.of(ctx, p, within)
			if err != nil {
				return fmt.Errorf("reading the grants of %s: %w", p.Name, err)
			}
			return nil
		})
	}
	err := group.Wait()
	return found, err
}

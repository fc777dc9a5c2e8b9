package gateway

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
)

// heldLeaf is a leaf of someone's tree that is in force.
type heldLeaf struct {
	accesstree.Leaf
	holder record.Principal
}

// leavesOf returns a principal's leaves at the paths and under the prefixes.
func (c *Client) leavesOf(ctx context.Context, p record.Principal, paths, prefixes []string) ([]heldLeaf, error) {
	tree, err := c.nodes.PruneTree(ctx, p, paths, prefixes)
	if err != nil {
		return nil, err
	}
	var found []heldLeaf
	seen := map[string]bool{}
	add := func(leaves ...accesstree.Leaf) {
		for _, leaf := range leaves {
			if !seen[leaf.Path] && !slices.Contains(p.Denied, leaf.Path) {
				seen[leaf.Path], found = true, append(found, heldLeaf{leaf, p})
			}
		}
	}
	for _, path := range paths {
		if leaf, ok, _ := tree.Get(path); ok {
			add(leaf)
		}
	}
	for _, prefix := range prefixes {
		leaves, _ := tree.Under(prefix)
		add(leaves...)
	}
	return found, nil
}

// findLeaves is leavesOf for every active principal, grouped by principal.
func (c *Client) findLeaves(ctx context.Context, paths, prefixes []string) ([]heldLeaf, error) {
	principals, err := askAll(ctx, c, record.Principals)
	if err != nil {
		return nil, err
	}
	found := make([][]heldLeaf, len(principals))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(16)
	for i, p := range principals {
		group.Go(func() error {
			return retry(ctx, func() (err error) {
				if p.Gone {
					return nil
				}
				if found[i], err = c.leavesOf(ctx, p, paths, prefixes); fault.Is(err, fault.Stale) {
					if now, failed := c.nodes.Principal(ctx, p.Name); failed == nil {
						p = now
					}
				}
				return err
			})
		})
	}
	err = group.Wait()
	return slices.Concat(found...), err
}

// relative returns the opaque path of a leaf below another path, from there on.
func relative(leaf string, to seal.Path) string {
	return strings.TrimPrefix(strings.TrimPrefix(leaf, to.Opaque), "/")
}

// describe names leaves that lie above, at or below a path.
func describe(at seal.Path, leaves []heldLeaf) []Grant {
	grants := []Grant{}
	for _, l := range leaves {
		g := Grant{Who: l.holder.Name, Right: Right(l.Right.String())}
		if accesstree.Covers(l.Path, at.Opaque) {
			g.Path = record.JoinPath(at.Names[:strings.Count(l.Path, "/")+1])
		} else if below, err := at.Reveal(relative(l.Path, at)); err == nil {
			g.Path = below.String()
		} else {
			continue
		}
		grants = append(grants, g)
	}
	sortGrants(grants)
	return grants
}

func sortGrants(grants []Grant) {
	slices.SortFunc(grants, func(a, b Grant) int { return cmp.Or(strings.Compare(a.Path, b.Path), strings.Compare(a.Who, b.Who)) })
}

// Who lists the grants that cover a path, and those on anything below it.
func (c *Client) Who(ctx context.Context, path string) (grants []Grant, err error) {
	err = c.at(ctx, path, accesstree.Read, func(t target) error {
		leaves, err := c.findLeaves(ctx, lineage(t.Opaque), []string{t.Opaque})
		grants = describe(t.Path, leaves)
		return err
	})
	return grants, err
}

// Grants lists what the member holds, itself or through its roles: for each path,
// the greatest right.
func (c *Client) Grants(ctx context.Context) ([]Grant, error) {
	v, err := c.viewSince(ctx, time.Now())
	if err != nil {
		return nil, err
	}
	grants := []Grant{}
	for _, space := range v.spaces {
		for path, g := range space.grants() {
			grants = append(grants, Grant{Path: path, Who: g.via, Right: Right(g.right.String())})
		}
	}
	sortGrants(grants)
	return grants, nil
}

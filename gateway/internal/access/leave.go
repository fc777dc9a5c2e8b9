package access

import (
	"context"
	"slices"
	"strings"

	"github.com/decstore/decstore/gateway/internal/retry"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// Leave gives up the member's own grants at and below a path, and counts them. It takes no
// right. For a whole space it takes no key either, and so also clears grants that do not open.
func (g *Grants) Leave(ctx context.Context, path string, force bool) (int, error) {
	names, err := record.SplitPath(path)
	if err != nil {
		return 0, err
	}
	if len(names) == 0 {
		return 0, errNoSpace
	}
	left, err := g.leave(ctx, names, force)
	return left, PathError(path, err)
}

func (g *Grants) leave(ctx context.Context, names []string, force bool) (left int, err error) {
	v, err := g.resolver.FreshViewOf(ctx, names[0])
	if err != nil {
		return 0, err
	}
	space := v.Space(names[0]).Space
	leaves := g.ownLeavesBelow(v, names)
	if len(leaves) == 0 {
		return 0, fault.New(fault.NotFound, "you hold no grant of your own on this path or below it; one to a role ends with `decstore role leave`")
	}
	manages := leaves[0].Path == space.ID.String() && managesForGood(leaves[0])
	if manages && !force {
		if err := g.needOtherManager(ctx, space, g.self.Name); err != nil {
			return 0, err
		}
	}
	defer g.resolver.forget(space.Name)
	for paths := range slices.Chunk(pathsOf(leaves), record.MaxChanges) {
		err := retry.WhileStale(ctx, func() error {
			return g.editor.remove(ctx, edit{who: g.self.Name, paths: paths}, accesstree.Claim{})
		})
		if err != nil && !fault.Is(err, fault.NotFound) {
			return left, err
		}
		left += len(paths)
	}
	return left, nil
}

// ownLeavesBelow takes a view of the path's space, and returns the leaves in order of opaque path.
func (g *Grants) ownLeavesBelow(v *View, folder []string) []accesstree.Leaf {
	own := v.trees[0]
	all := slices.Concat(own.leaves, own.expired)
	slices.SortFunc(all, func(a, b accesstree.Leaf) int { return strings.Compare(a.Path, b.Path) })
	if len(folder) == 1 {
		return all
	}
	var leaves []accesstree.Leaf
	for _, leaf := range all {
		path, err := g.resolver.loader.openLeaf(own, leaf)
		if err == nil && isWithin(path.Names, folder) {
			leaves = append(leaves, leaf)
		}
	}
	return leaves
}

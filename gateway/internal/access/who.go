package access

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/codec"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
)

// Who lists the grants that cover a path, and those on anything below it.
func (g *Grants) Who(ctx context.Context, path string) ([]Grant, error) {
	var grants []Grant
	err := WithPath(ctx, g.resolver, path, accesstree.List, func(t Target) error {
		within := around(t.Opaque)
		within.leavers = true
		found, err := g.finder.inSpace(ctx, t.Space.ID, within)
		grants = t.describe(found)
		return err
	})
	return grants, err
}

// Within is Who without the grants above the path, those on the whole space, and those that have ended.
func (g *Grants) Within(ctx context.Context, path string) ([]Grant, error) {
	grants, err := g.Who(ctx, path)
	names, _ := record.SplitPath(path) // Who has checked it.
	return slices.DeleteFunc(grants, func(grant Grant) bool {
		depth := strings.Count(grant.Path, "/")
		return depth == 1 || depth < len(names) || !grant.isUsable()
	}), err
}

// Own lists what the member holds, itself or through its roles: for each path, the
// greatest right.
func (g *Grants) Own(ctx context.Context) ([]Grant, error) {
	v, err := g.resolver.FreshView(ctx)
	if err != nil {
		return nil, err
	}
	var grants []Grant
	for _, space := range v.Spaces() {
		for path, held := range space.Grants() {
			grants = append(grants, Grant{Path: path, Who: held.Via, Right: held.Right, Expires: held.Expires})
		}
	}
	sortGrants(grants)
	return grants, nil
}

// describe names leaves that lie above, at or below the target. An admin with no keys cannot
// tell that no name leads to one.
func (t Target) describe(found []holding) []Grant {
	grants := describe(t.Path, found)
	for i := range grants {
		grants[i].Unnamed = grants[i].Unnamed && !t.IsKeyless()
	}
	return grants
}

// describe names leaves that lie above, at or below a path.
func describe(at seal.Path, found []holding) []Grant {
	var grants []Grant
	for _, h := range found {
		for _, leaf := range h.leaves {
			path, named := nameOf(at, leaf.Path)
			grants = append(grants, Grant{
				Path: path, Who: h.holder.Name, Right: leaf.Right, Unnamed: !named,
				Expires: endOf(leaf), Expired: isExpired(leaf), Revoked: h.holder.Gone,
			})
		}
	}
	sortGrants(grants)
	return grants
}

// nameOf returns the path of a leaf, and whether that is its name. A manager can write a leaf
// that no name leads to. Such a one is shown as a stand-in in the folder that was asked about.
func nameOf(at seal.Path, opaque string) (string, bool) {
	if opaque == at.Opaque {
		return at.String(), true
	}
	if accesstree.Covers(opaque, at.Opaque) {
		depth := strings.Count(opaque, "/") + 1
		// One placeholder can stand for several names.
		if at.IsNameless() && slices.ContainsFunc(at.Names[:min(depth, len(at.Names))], isPlaceholder) {
			return "/" + at.Names[0] + "/" + standIn(opaque), false
		}
		return record.JoinPath(at.Names[:depth]), true
	}
	below, err := Reveal(at, opaque)
	if err != nil {
		return at.String() + "/" + standIn(opaque), false
	}
	return below.String(), true
}

const standInPrefix = "[unnamed-"

func standIn(opaque string) string {
	sum := codec.New("decstore/unnamed-grant/1").Text(opaque).Sum()
	return fmt.Sprintf("%s%x]", standInPrefix, sum[:8])
}

// Reveal decrypts an opaque path that lies at or below a path whose keys are known.
func Reveal(known seal.Path, opaque string) (seal.Path, error) {
	rest := strings.TrimPrefix(opaque, known.Opaque)
	return known.Reveal(strings.TrimPrefix(rest, "/"))
}

func sortGrants(grants []Grant) {
	slices.SortFunc(grants, func(a, b Grant) int {
		return cmp.Or(strings.Compare(a.Path, b.Path), strings.Compare(a.Who, b.Who))
	})
}

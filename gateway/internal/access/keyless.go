package access

import (
	"context"
	"slices"
	"strings"

	"github.com/decstore/decstore/gateway/internal/call"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
)

// An admin may show the manage leaf of a leaver, a revoked member of its organisation, to
// list, revoke, hold and remove. It gets none of the leaver's keys, so the names that its own
// grants do not decrypt are placeholders.

// needsNoKeys reports whether any call that takes the right can do without keys.
func needsNoKeys(need accesstree.Right) bool {
	return need != accesstree.Read && need != accesstree.Add
}

func keylessLimits(leaver string) string {
	return "you control what " + leaver + " managed, but have none of its keys; you can only list, revoke, hold and remove, by the names that `decstore ls` shows"
}

// IsKeyless reports whether the member acts by a leaver's leaf.
func (t Target) IsKeyless() bool { return t.Claim.For != "" }

func (t Target) errKeyless() error {
	return fault.New(fault.Denied, "access denied: %s", keylessLimits(t.Claim.For))
}

// IsControlled reports whether the member controls some of the space by a leaver's leaf.
func (s *SpaceView) IsControlled() bool { return len(s.controlled) > 0 }

// addLeavers reads the manage leaves of an admin's leavers, in one space or, for the zero id,
// in all. What cannot be read in time is left out, so that it does not stop the admin's own work.
func (l *loader) addLeavers(ctx context.Context, v *View, space record.ID, prefix string) {
	ctx, cancel := context.WithTimeout(ctx, foreignLimit)
	defer cancel()
	var principals []record.Principal
	var err error
	if space == (record.ID{}) {
		principals, err = call.All(ctx, l.ledger, record.Principals)
	} else {
		principals, err = grantees(ctx, l.ledger, space)
	}
	if err != nil {
		v.unread = append(v.unread, "a revoked member")
		return
	}
	leavers := slices.DeleteFunc(principals, func(p record.Principal) bool { return !isLeaver(p) || l.isForeign(p) })
	found, _ := finder{ledger: l.ledger, trees: l.copies.trees}.each(ctx, leavers, scope{prefixes: []string{prefix}})
	for i, h := range found {
		if h.holder.Name == "" {
			v.unread = append(v.unread, leavers[i].Name)
			continue
		}
		managed := slices.DeleteFunc(h.leaves, givesNoControl)
		v.leavers = append(v.leavers, &heldTree{Principal: h.holder, tree: h.tree, leaves: managed})
	}
}

func isLeaver(p record.Principal) bool { return p.Gone && !record.IsRole(p.Name) }

func givesNoControl(leaf accesstree.Leaf) bool {
	return leaf.Right != accesstree.Manage || isExpired(leaf)
}

// controlledIn shows a leaf below the top of the space as a placeholder at its top.
func (v *View) controlledIn(space record.Space) map[string]Held {
	controlled := map[string]Held{}
	for _, t := range v.leavers {
		for _, leaf := range t.leavesIn(space.ID) {
			names := []string{space.Name}
			if strings.Contains(leaf.Path, "/") {
				names = append(names, placeholderOf(leaf.Path))
			}
			controlled[record.JoinPath(names)] = Held{Path: seal.Nameless(names, leaf.Path), Right: leaf.Right, Via: t.Name}
		}
	}
	return controlled
}

// keylessPath finds a path that none of the member's own grants covers: that of a leaver's
// leaf, or a folder on the way to a grant. It returns the zero Path for any other.
func (v *View) keylessPath(names []string) seal.Path {
	space := v.spaces[names[0]]
	if space == nil || !space.IsControlled() {
		return seal.Path{}
	}
	if g, found := space.controlled[record.JoinPath(names)]; found {
		return g.Path
	}
	for _, g := range space.Grants() {
		if isWithin(g.Names, names) {
			return seal.Nameless(names, Lineage(g.Opaque)[len(names)-1])
		}
	}
	return seal.Path{}
}

// knownPath names an opaque path that one of the member's own grants covers or lies below.
func (v *View) knownPath(space, opaque string) (seal.Path, bool) {
	if path, known := v.reveal(space, opaque); known {
		return path, true
	}
	for _, g := range v.spaces[space].Grants() {
		if accesstree.Covers(opaque, g.Opaque) {
			return seal.Nameless(g.Names[:len(Lineage(opaque))], opaque), true
		}
	}
	return seal.Path{}, false
}

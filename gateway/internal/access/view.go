package access

import (
	"errors"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
)

// ErrOutside is the cause of a refusal by the member's own view. It says nothing about
// what exists.
var ErrOutside = errors.New("access denied")

func errNoGrant(need accesstree.Right) error {
	return fault.New(fault.Denied, "%w: you hold no grant to %s here", ErrOutside, need)
}

// View is what a member could reach at one time, in one space or in all: its own access
// tree merged with its roles'.
type View struct {
	readAt time.Time
	// endsAt is when the first of its leaves expires, or zero. The view is not used after that.
	endsAt time.Time
	trees  []*heldTree
	// leavers holds, for an admin, the manage leaves of its organisation's revoked members.
	leavers []*heldTree
	spaces  map[string]*SpaceView // by name
	// unread names the foreign roles and the leavers whose trees could not be read in time.
	unread []string
	// state differs between two views if any decision could.
	state record.Hash

	proofs sync.Map // principal and leaf path → []byte
	// placeholders holds those that have been shown or searched for.
	placeholders sync.Map // name → opaque path
}

// heldTree is the tree of the member or of one of its roles. It shows at least the view's spaces.
type heldTree struct {
	record.Principal
	tree accesstree.Tree
	// leaves holds those in the view's spaces that are in force, in order of path.
	leaves []accesstree.Leaf
	// expired holds those that would be in force but for their dates.
	expired []accesstree.Leaf
	// keys opens the principal's keys at the first call.
	keys func() (seal.Keyring, error)
}

// SpaceView is a space in which the member has leaves.
type SpaceView struct {
	record.Space
	// Grants returns the member's grants in the space, by plain path. They are
	// decrypted at the first call.
	Grants func() map[string]Held

	// expired is Grants for those that have ended.
	expired func() map[string]Held
	// controlled holds the leaves of View.leavers, by the paths under which they are shown.
	controlled map[string]Held
}

// Held is a grant that the member can use.
type Held struct {
	seal.Path
	Right accesstree.Right
	Via   string // the principal whose leaf it is
	// Expires is zero for a grant that lasts.
	Expires time.Time
}

func (t *heldTree) search(opaque string) (int, bool) {
	return slices.BinarySearchFunc(t.leaves, opaque, func(l accesstree.Leaf, path string) int { return strings.Compare(l.Path, path) })
}

// leavesIn returns the leaves in one space.
func (t *heldTree) leavesIn(space record.ID) []accesstree.Leaf {
	prefix := space.String()
	first, _ := t.search(prefix)
	end := first
	for end < len(t.leaves) && strings.HasPrefix(t.leaves[end].Path, prefix) {
		end++
	}
	return t.leaves[first:end]
}

// isCurrent reports whether the view was read after since, and none of its leaves has expired.
func (v *View) isCurrent(since time.Time) bool {
	return v != nil && v.readAt.After(since) && !hasEnded(v.endsAt)
}

// Outside returns the refusal for a path that no grant of the member covers. It does not
// deny what a tree that could not be read may allow.
func (v *View) Outside(names []string, need accesstree.Right) error {
	refusal := v.refusal(names, need)
	if len(v.unread) == 0 {
		return refusal
	}
	return fault.New(fault.Unavailable, "%w, unless through %.500s, whose grants cannot be read now", refusal, strings.Join(v.unread, ", "))
}

func (v *View) refusal(names []string, need accesstree.Right) error {
	space := v.spaces[names[0]]
	if space == nil {
		return errNoGrant(need)
	}
	for _, g := range space.expired() {
		onTheWay := need == accesstree.List && isWithin(g.Names, names)
		if g.Right >= need && (isWithin(names, g.Names) || onTheWay) {
			return fault.New(fault.Denied, "%w: the grant expired at %s", ErrOutside, g.Expires.Format(time.RFC3339))
		}
	}
	for _, g := range space.controlled {
		if isWithin(names, g.Names) {
			return fault.New(fault.Denied, "%w: %s", ErrOutside, keylessLimits(g.Via))
		}
	}
	return errNoGrant(need)
}

// isWithin reports whether a path is a folder, or lies below it.
func isWithin(path, folder []string) bool {
	return len(path) >= len(folder) && slices.Equal(path[:len(folder)], folder)
}

// Spaces returns the view's spaces in order of name.
func (v *View) Spaces() []*SpaceView {
	spaces := slices.Collect(maps.Values(v.spaces))
	slices.SortFunc(spaces, func(a, b *SpaceView) int { return strings.Compare(a.Name, b.Name) })
	return spaces
}

// Space returns the space of that name, or nil.
func (v *View) Space(name string) *SpaceView { return v.spaces[name] }

// keysOf derives a path's keys from the shallowest grant that covers it, since a
// deeper one could have been given a false name. If that is a grant to list, the content
// keys come from the shallowest that has any.
func (v *View) keysOf(names []string) (path seal.Path, found bool) {
	if len(names) == 0 || v.spaces[names[0]] == nil {
		return seal.Path{}, false
	}
	grants := v.spaces[names[0]].Grants()
	for depth := 1; depth <= len(names) && !path.HasContentKeys(); depth++ {
		g, held := grants[record.JoinPath(names[:depth])]
		switch {
		case !held:
		case !found:
			path = g.Descend(names[depth:]...)
			found = true
		case accesstree.Covers(g.Opaque, path.Opaque):
			path = path.WithContentKeysOf(g.Path)
		}
	}
	return path, found
}

func (v *View) resolve(names []string, need accesstree.Right) (Target, error) {
	path, hasKeys := v.keysOf(names)
	if hasKeys {
		if tree, leaf := longestLasting(v.trees, path.Opaque, need); tree != nil {
			return v.target(path, tree, leaf)
		}
	} else {
		path = v.keylessPath(names)
	}
	if needsNoKeys(need) {
		if tree, leaf := longestLasting(v.leavers, path.Opaque, need); tree != nil {
			return v.target(path, tree, leaf)
		}
	}
	return Target{}, v.Outside(names, need)
}

// longestLasting chooses among the leaves that give the right needed to an opaque path. Of
// those that last equally long it takes the strongest, since some calls allow that more, and
// then the shallowest. The tree is nil if there is none.
func longestLasting(trees []*heldTree, opaque string, need accesstree.Right) (tree *heldTree, leaf accesstree.Leaf) {
	for _, level := range Lineage(opaque) {
		for _, t := range trees {
			i, found := t.search(level)
			if !found || t.leaves[i].Right < need {
				continue
			}
			stronger := t.leaves[i].Expires == leaf.Expires && t.leaves[i].Right > leaf.Right
			if tree == nil || stronger || outlasts(endOf(t.leaves[i]), endOf(leaf)) {
				tree = t
				leaf = t.leaves[i]
			}
		}
	}
	return tree, leaf
}

func (v *View) target(path seal.Path, tree *heldTree, leaf accesstree.Leaf) (Target, error) {
	claim, err := v.claim(tree, leaf.Path)
	return Target{Path: path, Space: v.spaces[path.Names[0]].Space, Claim: claim, view: v, expires: endOf(leaf)}, err
}

func (v *View) claim(t *heldTree, leaf string) (claim accesstree.Claim, err error) {
	if record.IsRole(t.Name) {
		claim.Role = t.Name
	}
	if slices.Contains(v.leavers, t) {
		claim.For = t.Name
	}
	key := [2]string{t.Name, leaf}
	if proof, ok := v.proofs.Load(key); ok {
		claim.Proof = proof.([]byte)
		return claim, nil
	}
	if claim.Proof, err = t.tree.Prove(leaf); err != nil {
		return claim, err
	}
	v.proofs.Store(key, claim.Proof)
	return claim, nil
}

// GrantsBelow returns the member's outermost grants under a folder, and the paths there that
// it controls without keys, in order of path.
func (v *View) GrantsBelow(folder []string) []Held {
	var found []Held
	for _, space := range v.Spaces() {
		if len(folder) > 0 && space.Name != folder[0] {
			continue
		}
		grants := map[string]Held{}
		maps.Copy(grants, space.controlled)
		maps.Copy(grants, space.Grants())
		for _, path := range slices.Sorted(maps.Keys(grants)) {
			g := grants[path]
			below := len(g.Names) > len(folder) && isWithin(g.Names, folder)
			if below && v.isOutermost(g) {
				found = append(found, g)
			}
		}
	}
	return found
}

func (v *View) isOutermost(g Held) bool {
	if _, covered := v.keysOf(g.Names[:len(g.Names)-1]); covered {
		return false
	}
	for _, other := range v.spaces[g.Names[0]].controlled {
		if other.Opaque != g.Opaque && accesstree.Covers(other.Opaque, g.Opaque) {
			return false
		}
	}
	if !g.IsNameless() {
		return true
	}
	_, hasKeys := v.reveal(g.Names[0], g.Opaque)
	return !hasKeys
}

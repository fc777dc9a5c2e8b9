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

// Outside returns the refusal for a path that no grant of the member covers.
func Outside(need accesstree.Right) error {
	return fault.New(fault.Denied, "%w: you hold no grant to %s here", ErrOutside, need)
}

// View is what a member could reach at one time, in one space or in all: its own access
// tree merged with its roles'.
type View struct {
	readAt time.Time
	trees  []*heldTree
	spaces map[string]*SpaceView // by name
	// unread names the roles of other organisations whose trees could not be read in time.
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
	// keys opens the principal's keys at the first call.
	keys func() (seal.Keyring, error)
}

// SpaceView is a space in which the member has leaves.
type SpaceView struct {
	record.Space
	// Grants returns the member's grants in the space, by plain path. They are
	// decrypted at the first call.
	Grants func() map[string]Held
}

// Held is a grant that the member can use.
type Held struct {
	seal.Path
	Right accesstree.Right
	Via   string // the principal whose leaf it is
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

// allows reports whether the tree has a leaf in force at exactly that path, with the right needed.
func (t *heldTree) allows(opaque string, need accesstree.Right) bool {
	i, found := t.search(opaque)
	return found && t.leaves[i].Right >= need
}

// outside is Outside, but does not deny what a tree that could not be read may allow.
func (v *View) outside(need accesstree.Right) error {
	if len(v.unread) == 0 {
		return Outside(need)
	}
	return fault.New(fault.Unavailable, "%w, unless through %.500s, whose grants cannot be read now", Outside(need), strings.Join(v.unread, ", "))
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
// deeper one could have been given a false name.
func (v *View) keysOf(names []string) (seal.Path, bool) {
	if len(names) == 0 || v.spaces[names[0]] == nil {
		return seal.Path{}, false
	}
	grants := v.spaces[names[0]].Grants()
	for depth := 1; depth <= len(names); depth++ {
		if g, ok := grants[record.JoinPath(names[:depth])]; ok {
			return g.Descend(names[depth:]...), true
		}
	}
	return seal.Path{}, false
}

func (v *View) resolve(names []string, need accesstree.Right) (Target, error) {
	path, ok := v.keysOf(names)
	if !ok {
		return Target{}, v.outside(need)
	}
	for _, opaque := range Lineage(path.Opaque) {
		for _, t := range v.trees {
			if t.allows(opaque, need) {
				claim, err := v.claim(t, opaque)
				return Target{Path: path, Space: v.spaces[names[0]].Space, Claim: claim, view: v}, err
			}
		}
	}
	return Target{}, v.outside(need)
}

func (v *View) claim(t *heldTree, leaf string) (claim accesstree.Claim, err error) {
	if record.IsRole(t.Name) {
		claim.Role = t.Name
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

// GrantsBelow returns the member's outermost grants under a folder, in order of path.
func (v *View) GrantsBelow(folder []string) []Held {
	var found []Held
	for _, space := range v.Spaces() {
		if len(folder) > 0 && space.Name != folder[0] {
			continue
		}
		grants := space.Grants()
		for _, path := range slices.Sorted(maps.Keys(grants)) {
			g := grants[path]
			below := len(g.Names) > len(folder) && slices.Equal(g.Names[:len(folder)], folder)
			if !below {
				continue
			}
			if _, covered := v.keysOf(g.Names[:len(g.Names)-1]); !covered {
				found = append(found, g)
			}
		}
	}
	return found
}

package access

import (
	"context"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/decstore/decstore/gateway/internal/call"
	"github.com/decstore/decstore/gateway/internal/retry"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/codec"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
)

// everySpace stands for all spaces where the name of one is expected. No space can have it.
const everySpace = ""

const (
	// foreignLimit is how long a view waits for the roles that another organisation has given
	// the member. That organisation decides how many and how large they are.
	foreignLimit = 5 * time.Second
	// parallelRoles is how many roles of each organisation are being read at a time.
	parallelRoles = 16
)

// loader reads views from the ledger and the nodes. A view of one space rests only on what
// that space's managers have written, whatever else is in the member's trees.
type loader struct {
	ledger ledger.Querier
	self   Self
	copies *copies

	opened sync.Map // hash of a leaf's path and key → seal.Path
}

// load reads a view of one space, or of everySpace.
func (l *loader) load(ctx context.Context, name string) (*View, error) {
	v := &View{readAt: time.Now(), spaces: map[string]*SpaceView{}}
	standing, space, err := l.readLedger(ctx, name)
	if err != nil {
		return nil, err
	}
	prefix := ""
	if name != everySpace {
		prefix = space.ID.String()
	}
	own, err := l.readTree(ctx, standing.Principals[0], prefix)
	if err != nil {
		return nil, err
	}
	v.trees = []*heldTree{own}
	if name == everySpace || !l.managesAll(own, space) {
		if err := l.addRoles(ctx, v, standing.Principals[1:], prefix); err != nil {
			return nil, err
		}
		if standing.Member.Admin {
			l.addLeavers(ctx, v, space.ID, prefix)
		}
	}
	leaves := allLeaves(slices.Concat(v.trees, v.leavers))
	v.endsAt = firstEnd(leaves)
	spaces := []record.Space{space}
	if name == everySpace {
		if spaces, err = spacesOf(ctx, l.ledger, leaves); err != nil {
			return nil, err
		}
	}
	for _, space := range spaces {
		v.spaces[space.Name] = l.spaceView(v, space)
	}
	v.state = stateOf(v)
	return v, nil
}

func (l *loader) spaceView(v *View, space record.Space) *SpaceView {
	open := func(leaves func(*heldTree) []accesstree.Leaf) func() map[string]Held {
		return sync.OnceValue(func() map[string]Held { return l.openGrants(v, space, leaves) })
	}
	return &SpaceView{
		Space:      space,
		Grants:     open(func(t *heldTree) []accesstree.Leaf { return t.leavesIn(space.ID) }),
		expired:    open(func(t *heldTree) []accesstree.Leaf { return t.expired }),
		controlled: v.controlledIn(space),
	}
}

// readLedger reads the member's standing and, at the same time, the space of that name.
func (l *loader) readLedger(ctx context.Context, name string) (standing record.Standing, space record.Space, err error) {
	var found []record.Space
	var reads errgroup.Group
	reads.Go(func() (err error) {
		standing, err = Standing(ctx, l.ledger, l.self.Name)
		return err
	})
	if name != everySpace {
		reads.Go(func() (err error) {
			found, err = call.Ask(ctx, l.ledger, record.GetSpaces, record.SpacesQuery{Name: name})
			return err
		})
	}
	err = reads.Wait()
	switch {
	case err != nil:
	case standing.Member.Revoked:
		err = errRevoked(ctx, l.ledger, standing.Member)
	case len(found) > 0:
		space = found[0]
	case name != everySpace:
		err = fault.New(fault.NotFound, "there is no space %q", name) // The names of spaces are public.
	}
	return standing, space, err
}

// managesAll reports whether the member's own tree gives it all that a role could add in a space.
func (l *loader) managesAll(own *heldTree, space record.Space) bool {
	i, found := own.search(space.ID.String())
	if !found || own.leaves[i].Right != accesstree.Manage || own.leaves[i].Expires != 0 {
		return false
	}
	root, err := l.openLeaf(own, own.leaves[i])
	return err == nil && root.Names[0] == space.Name && root.HasEpoch(space.Epoch)
}

// addRoles reads the trees of the member's roles. One of another organisation that cannot be
// read in time is left out, and does not hold up those of a third.
func (l *loader) addRoles(ctx context.Context, v *View, roles []record.Principal, prefix string) error {
	limited, cancel := context.WithTimeout(ctx, foreignLimit)
	defer cancel()
	trees := make([]*heldTree, len(roles))
	errs := make([]error, len(roles))
	lanes := map[string]chan struct{}{}
	var reads sync.WaitGroup
	for i, role := range roles {
		org := orgOf(role.Name)
		if lanes[org] == nil {
			lanes[org] = make(chan struct{}, parallelRoles)
		}
		lane := lanes[org]
		reading := ctx
		if l.isForeign(role) {
			reading = limited
		}
		reads.Go(func() {
			lane <- struct{}{}
			defer func() { <-lane }()
			trees[i], errs[i] = l.readRole(reading, role, prefix)
		})
	}
	reads.Wait()
	for i, role := range roles {
		switch {
		case errs[i] == nil:
			v.trees = append(v.trees, trees[i])
		case l.isForeign(role):
			v.unread = append(v.unread, role.Name)
		default:
			return errs[i]
		}
	}
	return ctx.Err()
}

func (l *loader) isForeign(p record.Principal) bool { return orgOf(p.Name) != orgOf(l.self.Name) }

// readRole is readTree for a role, at its present root if that has changed. Its keys are
// fetched and opened only if it has leaves to open.
func (l *loader) readRole(ctx context.Context, role record.Principal, prefix string) (*heldTree, error) {
	wrapped, omitted := role.Keys, role.KeysOmitted
	var t *heldTree
	err := retry.WhileStale(ctx, func() (err error) {
		t, err = l.readTree(ctx, role, prefix)
		if fault.Is(err, fault.Stale) {
			if now, err := readPrincipal(ctx, l.ledger, role.Name); err == nil {
				role = now
			}
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	if omitted && len(t.leaves)+len(t.expired) > 0 {
		view, err := call.Ask(ctx, l.ledger, record.GetRole, record.Named{Name: role.Name})
		if err != nil {
			return nil, err
		}
		wrapped = view.Keys
	}
	t.Keys = wrapped
	t.keys = sync.OnceValues(func() (seal.Keyring, error) { return l.self.Keys.OpenRole(role.Name, wrapped) })
	return t, nil
}

// readTree reads what a principal's tree has under an opaque prefix, which may be empty.
func (l *loader) readTree(ctx context.Context, p record.Principal, prefix string) (*heldTree, error) {
	tree, err := l.copies.fetch(ctx, p, prefix, l.isForeign(p))
	if err != nil {
		return nil, err
	}
	leaves, err := tree.Under(prefix)
	if err != nil {
		return nil, err
	}
	if leaves, err = inForce(ctx, l.ledger, p, leaves); err != nil {
		return nil, err
	}
	t := &heldTree{Principal: p, tree: tree, keys: func() (seal.Keyring, error) { return l.self.Keys, nil }}
	for _, leaf := range leaves {
		if isExpired(leaf) {
			t.expired = append(t.expired, leaf)
		} else {
			t.leaves = append(t.leaves, leaf)
		}
	}
	return t, nil
}

func allLeaves(trees []*heldTree) []accesstree.Leaf {
	var leaves []accesstree.Leaf
	for _, t := range trees {
		leaves = append(leaves, t.leaves...)
	}
	return leaves
}

func stateOf(v *View) record.Hash {
	state := codec.New("decstore/view/1")
	for _, t := range slices.Concat(v.trees, v.leavers) {
		if len(t.leaves) > 0 {
			state = state.Text(t.Name).Fixed(t.Root[:]).Text(strings.Join(pathsOf(t.leaves), " ")).Bytes(t.Keys)
		}
	}
	for _, space := range v.Spaces() {
		state = state.Fixed(space.ID[:]).Uint(space.Epoch)
	}
	return state.Sum()
}

// openGrants leaves out what does not decrypt, or claims to be in another space:
// any manager can put a leaf in anyone's tree.
func (l *loader) openGrants(v *View, space record.Space, leaves func(*heldTree) []accesstree.Leaf) map[string]Held {
	grants := map[string]Held{}
	for _, t := range v.trees {
		for _, leaf := range leaves(t) {
			path, err := l.openLeaf(t, leaf)
			if err != nil || path.Names[0] != space.Name {
				continue
			}
			grant := Held{Path: path, Right: leaf.Right, Via: t.Name, Expires: endOf(leaf)}
			if earlier, ok := grants[path.String()]; ok {
				grant = merge(earlier, grant, space.Epoch)
			}
			grants[path.String()] = grant
		}
	}
	return grants
}

// merge joins two grants on one path: the greater right, or else the one that lasts longer,
// and keys of the present epoch.
func merge(earlier, later Held, epoch uint64) Held {
	lastsAsLong := earlier.Right == later.Right && !outlasts(later.Expires, earlier.Expires)
	if earlier.Right > later.Right || lastsAsLong {
		later.Expires = earlier.Expires
		later.Right = earlier.Right
		later.Via = earlier.Via
	}
	if earlier.HasEpoch(epoch) || !later.HasContentKeys() {
		later.Path = earlier.Path
	}
	return later
}

func (l *loader) openLeaf(t *heldTree, leaf accesstree.Leaf) (seal.Path, error) {
	id := codec.New("decstore/leaf-cache/1").Text(leaf.Path).Bytes(leaf.Key).Sum()
	if path, ok := l.opened.Load(id); ok {
		return path.(seal.Path), nil
	}
	keys, err := t.keys()
	if err != nil {
		return seal.Path{}, err
	}
	path, err := keys.OpenGrant(leaf.Path, leaf.Key)
	if err == nil {
		l.opened.Store(id, path)
	}
	return path, err
}

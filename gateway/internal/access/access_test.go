package access

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger/ledgertest"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
)

const (
	me    = "me@org1"
	space = "deal"
)

// world is a ledger and nodes with one space. The member has some leaves in it, and roles.
type world struct {
	*ledgertest.Fake
	self  Self
	root  seal.Path
	trees map[string]accesstree.Tree
	roles []record.Principal
	// silent is the principals whose trees no node gives, and bloated those that take too long to copy whole.
	silent, bloated map[string]bool
}

func inWorld(t *testing.T, test func(*testing.T, *world)) {
	synctest.Test(t, func(t *testing.T) {
		w := &world{
			Fake: new(ledgertest.Fake), self: Self{Name: me, Keys: seal.Keyring{}.With(seal.NewKey())}, root: seal.NewSpace(space),
			trees: map[string]accesstree.Tree{}, silent: map[string]bool{}, bloated: map[string]bool{},
		}
		id, _ := record.SpaceOf(w.root.Opaque)
		ledgertest.Handle(w.Fake, record.GetSpaces, func(record.SpacesQuery) ([]record.Space, error) {
			return []record.Space{{ID: id, Name: space, Epoch: 1}}, nil
		})
		ledgertest.Handle(w.Fake, record.GetPrincipal, func(q record.Named) (record.Principal, error) { return w.principal(q.Name), nil })
		ledgertest.Handle(w.Fake, record.GetStanding, func(q record.StandingQuery) (record.Standing, error) {
			standing := record.Standing{Principals: []record.Principal{w.principal(q.Name)}}
			if q.Name == me {
				standing.Principals = append(standing.Principals, w.roles...)
			}
			return standing, nil
		})
		test(t, w)
	})
}

func (w *world) principal(name string) record.Principal {
	return record.Principal{Name: name, Root: w.trees[name].Root()}
}

func (w *world) Lost(context.Context, string) {}
func (w *world) Won(string)                   {}

func (w *world) SyncTree(ctx context.Context, p record.Principal, _ accesstree.Tree) (accesstree.Tree, error) {
	if w.silent[p.Name] || w.bloated[p.Name] {
		<-ctx.Done()
	}
	return w.trees[p.Name], ctx.Err()
}

func (w *world) PruneTree(ctx context.Context, p record.Principal, paths, prefixes []string) (accesstree.Tree, error) {
	if w.silent[p.Name] {
		<-ctx.Done()
	}
	return w.trees[p.Name].Prune(paths, prefixes), ctx.Err()
}

func (w *world) give(t *testing.T, who string, keys seal.Keyring, right accesstree.Right, names ...string) {
	path := w.root.Descend(names...)
	key, err := path.GrantTo(keys.Public())
	if err == nil {
		w.trees[who], err = w.trees[who].Apply([]accesstree.Leaf{{Path: path.Opaque, Right: right, Key: key}})
	}
	if err != nil {
		t.Fatal(err)
	}
}

// addRole gives the member a role that may read a folder.
func (w *world) addRole(t *testing.T, name, folder string) {
	keys := seal.Keyring{}.With(seal.NewKey())
	w.give(t, name, keys, accesstree.Read, folder)
	role := w.principal(name)
	role.Keys, _ = keys.WrapTo(w.self.Keys.Public(), name)
	w.roles = append(w.roles, role)
}

func (w *world) resolver(t *testing.T) *Resolver { return NewResolver(w, w, w.self, t.TempDir()) }

// reach resolves a folder as a new process would, and says how long that took.
func (w *world) reach(t *testing.T, folder string) (time.Duration, error) {
	start := time.Now()
	err := w.resolver(t).WithTarget(t.Context(), []string{space, folder}, accesstree.Read, func(Target) error { return nil })
	return time.Since(start), err
}

func TestAManagerReadsNoRole(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		w.give(t, me, w.self.Keys, accesstree.Manage)
		w.addRole(t, "role:trap@org3", "other")
		w.silent["role:trap@org3"] = true
		if took, err := w.reach(t, "folder"); err != nil || took > 0 {
			t.Errorf("%v after %s", err, took)
		}
	})
}

func TestTreesThatOthersHaveFilledAreReadInPart(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		w.give(t, me, w.self.Keys, accesstree.Read, "own")
		w.addRole(t, "role:large@org3", "shared")
		w.bloated[me] = true
		w.bloated["role:large@org3"] = true
		for _, folder := range []string{"own", "shared"} {
			if took, err := w.reach(t, folder); err != nil || took > syncHeadStart {
				t.Errorf("%s: %v after %s", folder, err, took)
			}
		}
	})
}

func TestUnreachableForeignRolesAreLeftOut(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		for i := range 2 * parallelRoles {
			name := fmt.Sprint("role:trap", i, "@org3")
			w.addRole(t, name, "trapped")
			w.silent[name] = true
		}
		w.addRole(t, "role:honest@org2", "shared")
		if took, err := w.reach(t, "shared"); err != nil || took > foreignLimit {
			t.Errorf("another organisation's role: %v after %s", err, took)
		}
		if _, err := w.reach(t, "trapped"); !fault.Is(err, fault.Unavailable) || !strings.Contains(err.Error(), "role:trap0@org3") {
			t.Errorf("a path that only those roles lead to gives %v", err)
		}
		v, err := w.resolver(t).FreshView(t.Context())
		if err != nil || len(v.GrantsBelow(nil)) != 1 {
			t.Errorf("the view of all spaces: %v", err)
		}
	})
}

func TestAChangingRootDoesNotProlongARefusal(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		w.give(t, me, w.self.Keys, accesstree.Read)
		attempts := 0
		err := w.resolver(t).WithTarget(t.Context(), []string{space}, accesstree.Read, func(Target) error {
			attempts++
			w.give(t, me, w.self.Keys, accesstree.Read, fmt.Sprint(attempts))
			return fault.New(fault.Denied, "no")
		})
		if !fault.Is(err, fault.Denied) || attempts != 1+maxRefusals {
			t.Errorf("%v after %d attempts", err, attempts)
		}
	})
}

func TestATargetCannotDelayItsRevocation(t *testing.T) {
	const target = "target@org3"
	for name, test := range map[string]struct {
		silent, recursive bool
		within            time.Duration
	}{
		"its root keeps changing":           {},
		"its tree cannot be read":           {silent: true, within: quickRead},
		"all below, with a changing root":   {recursive: true},
		"all below, with a tree that hides": {recursive: true, silent: true},
	} {
		inWorld(t, func(t *testing.T, w *world) {
			w.give(t, me, w.self.Keys, accesstree.Manage)
			w.give(t, target, w.self.Keys, accesstree.Manage, "folder")
			w.silent[target] = test.silent
			ledgertest.Handle(w.Fake, record.UpdateTree, func(record.TreeUpdate) (record.None, error) {
				return record.None{}, fault.New(fault.Stale, "the tree has changed")
			})
			start := time.Now()
			var marker record.Denial
			var took time.Duration
			ledgertest.Handle(w.Fake, record.Deny, func(d record.Denial) (record.None, error) {
				marker = d
				took = time.Since(start)
				return record.None{}, nil
			})
			ledgertest.Handle(w.Fake, record.Lift, func(record.Lifting) (record.None, error) {
				t.Errorf("%s: the marker was lifted with leaves left", name)
				return record.None{}, nil
			})
			grants := NewGrants(w, w, w.resolver(t))
			var outcome Revocation
			var err error
			if test.recursive {
				outcome, err = grants.RevokeAll(t.Context(), "/deal/folder", target, false)
			} else {
				outcome, err = grants.Revoke(t.Context(), "/deal/folder", target, false)
			}
			marked := marker.Path == w.root.Descend("folder").Opaque && marker.Principal == target && marker.Below == test.recursive
			if err != nil || !marked || took > test.within {
				t.Errorf("%s: %v, with the marker %+v after %s", name, err, marker, took)
			}
			if unfinished := test.silent || test.recursive; unfinished != (len(outcome.Warnings) > 0) {
				t.Errorf("%s: the warnings are %q", name, outcome.Warnings)
			}
		})
	}
}

package sharing

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/test/harness"
)

// matrix is the plain model of access.
type matrix struct {
	rights map[[2]string]accesstree.Right // by principal and path
	inRole map[[2]string]bool             // by role and member
}

func (x matrix) right(member, path string) (best accesstree.Right) {
	for key, right := range x.rights {
		if (key[0] == member || x.inRole[[2]string{key[0], member}]) && strings.HasPrefix(path+"/", key[1]+"/") {
			best = max(best, right)
		}
	}
	return best
}

// trial is a network and its model under the same random changes.
type trial struct {
	*world
	matrix
	rng          *rand.Rand
	owner        *member
	members      []*member
	roles        []string
	principals   []string
	files, paths []string
	opaque       map[string]string
	seen         map[string]int // outcomes
}

func pick[T any](rng *rand.Rand, from []T) T { return from[rng.IntN(len(from))] }

func accessMatchesAMatrix(w *world) {
	owner := w.member("owner@org1")
	s := owner.home
	t := &trial{
		world: w, owner: owner, rng: rand.New(rand.NewPCG(5, 1)), opaque: map[string]string{}, seen: map[string]int{},
		matrix:  matrix{map[[2]string]accesstree.Right{{owner.name, s}: accesstree.Manage}, map[[2]string]bool{}},
		members: []*member{w.member("a@org1"), w.member("b@org2"), w.member("c@org3")},
		roles:   []string{w.role("r@org1"), w.role("r@org3")},
		files:   []string{s + "/a/1", s + "/a/b/2", s + "/ab/3", s + "/4"},
	}
	t.paths, t.principals = append([]string{s + "/a", s + "/a/b", s + "/ab", s}, t.files...), slices.Clone(t.roles)
	for _, m := range t.members {
		t.principals = append(t.principals, m.name)
	}
	for _, path := range t.paths {
		t.opaque[path] = owner.path(path).Opaque
	}
	owner.put(t.files...)
	for step := range 80 {
		t.change()
		t.use(pick(t.rng, t.members), pick(t.rng, t.files))
		if step%10 == 9 {
			t.compare()
		}
		if w.Failed() {
			w.Fatalf("at step %d the model is %v", step, t.matrix)
		}
	}
	for _, action := range []string{"get", "put", "grant", "revoke"} {
		if t.seen[action+" true"] == 0 || t.seen[action+" false"] == 0 {
			w.Errorf("the seed does not try %s both with and without the right: %v", action, t.seen)
		}
	}
}

// expect reports whether the model allows an action, and checks that the network agreed.
func (t *trial) expect(action string, m *member, path string, need accesstree.Right, err error) bool {
	t.Helper()
	allowed := t.right(m.name, path) >= need
	if t.seen[fmt.Sprint(action, " ", allowed)]++; allowed {
		t.ok(err)
	} else {
		t.refused(fmt.Sprintf("%s of %s by %s", action, path, m.name), err, fault.Denied)
	}
	return allowed
}

func (t *trial) change() {
	actor, ctx := pick(t.rng, append([]*member{t.owner, t.owner, t.owner}, t.members...)), t.Context()
	var held [][2]string
	for _, who := range t.principals {
		for _, path := range t.paths {
			if t.rights[[2]string{who, path}] > 0 {
				held = append(held, [2]string{who, path})
			}
		}
	}
	switch n := t.rng.IntN(20); {
	case n == 0:
		t.owner.rekey()
	case n < 5:
		role, m := pick(t.rng, t.roles), pick(t.rng, t.members)
		key := [2]string{role, m.name}
		if t.inRole[key] = !t.inRole[key]; t.inRole[key] {
			t.ok(t.adminOf(role).AddToRole(ctx, role, m.name))
		} else {
			t.ok(t.adminOf(role).RemoveFromRole(ctx, role, m.name, gently))
		}
	case n < 11 && len(held) > 0:
		key := pick(t.rng, held)
		if _, err := actor.Revoke(ctx, key[1], key[0], gently); t.expect("revoke", actor, key[1], accesstree.Manage, err) {
			delete(t.rights, key)
		}
	default:
		who, path, right := pick(t.rng, t.principals), pick(t.rng, t.paths), accesstree.List+accesstree.Right(t.rng.IntN(5))
		if t.expect("grant", actor, path, accesstree.Manage, actor.Grant(ctx, path, who, gateway.Right(right.String()), gently)) {
			t.rights[[2]string{who, path}] = right
		}
	}
}

func (t *trial) use(m *member, file string) {
	if t.rng.IntN(2) == 0 {
		t.expect("put", m, file, accesstree.Add, m.tryPut(file, m.name))
	}
	t.expect("get", m, file, accesstree.Read, m.tryGet(file))
}

// compare checks every cell against the best that any proof from any tree gets from
// the chaincode, and each member's listing.
func (t *trial) compare() {
	trees := map[string]accesstree.Tree{}
	for _, who := range t.principals {
		_, trees[who] = t.owner.tree(who)
		leaves := harness.Must(trees[who].Under(""))(t)
		t.rng.Shuffle(len(leaves), func(i, j int) { leaves[i], leaves[j] = leaves[j], leaves[i] })
		var rebuilt accesstree.Tree
		for _, leaf := range leaves {
			rebuilt = harness.Must(rebuilt.Apply([]accesstree.Leaf{leaf}))(t)
		}
		if rebuilt.Root() != trees[who].Root() {
			t.Errorf("the leaves of %s give another root in another order", who)
		}
	}
	for _, m := range t.members {
		var readable []string
		for _, file := range t.files {
			want := t.right(m.name, file)
			if got := t.provable(m, t.opaque[file], trees); got != want {
				t.Errorf("%s proves the right %d to %s, want %d", m.name, got, file, want)
			}
			if want > 0 {
				readable = append(readable, file)
			}
		}
		m.lists("/", true, readable...)
	}
}

func (t *trial) provable(m *member, opaque string, trees map[string]accesstree.Tree) (best accesstree.Right) {
	for who, tree := range trees {
		for _, above := range lineage(opaque) {
			proof, err := tree.Prove(above)
			claim := accesstree.Claim{Proof: proof}
			if record.IsRole(who) {
				claim.Role = who
			}
			for err == nil && best < accesstree.Manage && m.allowed(m.name, opaque, claim, best+1) {
				best++
			}
		}
	}
	return best
}

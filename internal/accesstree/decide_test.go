package accesstree

import (
	"bytes"
	"encoding/json"
	"errors"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/decstore/decstore/internal/fault"
)

type cell struct{ principal, path string }

// ledger is Facts in memory.
type ledger struct {
	revoked map[string]bool
	roles   map[string][]string
	trees   map[string]Tree
	markers map[cell]bool
	errs    [3]error // of Standing, Root and Denied
}

func newLedger() *ledger {
	return &ledger{revoked: map[string]bool{}, roles: map[string][]string{}, trees: map[string]Tree{}, markers: map[cell]bool{}}
}

func (l *ledger) Active(m string) (bool, error) { return !l.revoked[m], l.errs[0] }
func (l *ledger) InRole(m, role string) (bool, error) {
	return slices.Contains(l.roles[m], role), l.errs[0]
}
func (l *ledger) Holds(p string, proof Proof) (bool, error) {
	return l.trees[p].Root() == proof.Root, l.errs[1]
}
func (l *ledger) Denied(p, path string) (bool, error) { return l.markers[cell{p, path}], l.errs[2] }

// world keeps a ledger beside a plain access matrix, and every proof ever made.
type world struct {
	*ledger
	members, allRoles []string
	matrix            map[cell]Right
	proofs            [][]byte
}

func (w *world) step(rng *rand.Rand) {
	member, role := pick(rng, w.members...), pick(rng, w.allRoles...)
	c := cell{pick(rng, member, role), pick(rng, "S", "S/a", "S/ab", "S/a/b", "T")}
	switch n := rng.IntN(20); {
	case n == 0:
		w.revoked[member] = !w.revoked[member]
	case n < 4:
		w.roles[member] = pick(rng, nil, []string{role}, w.allRoles)
	case n < 7:
		w.markers[c], w.matrix[c] = true, 0
	default:
		right := pick(rng, 0, Read, Write, Manage)
		w.markers[c], w.matrix[c] = false, right
		tree := must(w.trees[c.principal].Apply([]Leaf{{Path: c.path, Right: right, Key: randomBytes(rng, 8)}}))
		w.trees[c.principal] = tree
		for _, l := range must(tree.Under("")) {
			w.proofs = append(w.proofs, must(tree.Prove(l.Path)))
		}
	}
}

func (w *world) matrixAllows(member, path string, need Right) bool {
	for c, right := range w.matrix {
		holds := c.principal == member || slices.Contains(w.roles[member], c.principal)
		if holds && right >= need && strings.HasPrefix(path+"/", c.path+"/") {
			return !w.revoked[member]
		}
	}
	return false
}

// anyClaimPasses tries every proof, old or another's too, under every role.
func (w *world) anyClaimPasses(member, path string, need Right) bool {
	for _, role := range append([]string{""}, w.allRoles...) {
		for _, p := range w.proofs {
			if Decide(w, member, Claim{Role: role, Proof: p}, path, need) == nil {
				return true
			}
		}
	}
	return false
}

func TestDecideAgreesWithAnAccessMatrix(t *testing.T) {
	outcomes := map[bool]int{}
	for seed := range uint64(25) {
		rng := seeded(seed)
		w := &world{
			ledger: newLedger(), matrix: map[cell]Right{},
			members: []string{"user1@org1", "user1@org2"}, allRoles: []string{"role:legal@org3", "role:audit@org1"},
		}
		for range 60 {
			w.step(rng)
			for _, member := range w.members {
				path := pick(rng, "S", "S/a", "S/ab", "S/abc", "S/a/b/c", "S/a/bc", "T/x", "TT")
				need := pick(rng, Read, Write, Manage)
				want := w.matrixAllows(member, path, need)
				if w.anyClaimPasses(member, path, need) != want {
					t.Fatalf("seed %d: the matrix says %v to %s for %s on %s", seed, want, member, need, path)
				}
				outcomes[want]++
			}
		}
	}
	if min(outcomes[true], outcomes[false]) < 300 {
		t.Fatalf("the outcomes are one-sided: %v", outcomes)
	}
}

// sampleLedger gives the sample tree to ann and to a role that bob holds.
func sampleLedger() (*ledger, []byte) {
	l := newLedger()
	l.trees["ann"], l.trees["role:legal"] = sampleTree(), sampleTree()
	l.roles["bob"] = []string{"role:legal"}
	return l, must(sampleTree().Prove("S/docs"))
}

func TestDecideRefuses(t *testing.T) {
	l, good := sampleLedger()
	wantKind(t, "own tree", Decide(l, "ann", Claim{Role: "", Proof: good}, "S/docs/x", Write), "")
	wantKind(t, "role", Decide(l, "bob", Claim{Role: "role:legal", Proof: good}, "S/docs", Read), "")
	raised := must(must(sampleTree().Apply([]Leaf{{Path: "S/docs", Right: Manage, Key: []byte("key one")}})).Prove("S/docs"))
	for name, err := range map[string]error{
		"a higher right":         Decide(l, "ann", Claim{Role: "", Proof: good}, "S/docs", Manage),
		"no right at all":        Decide(l, "ann", Claim{Role: "", Proof: good}, "S/docs", 0),
		"a changed leaf":         Decide(l, "ann", Claim{Role: "", Proof: raised}, "S/docs", Manage),
		"another member's proof": Decide(l, "bob", Claim{Role: "", Proof: good}, "S/docs", Read),
		"a member as a role":     Decide(l, "bob", Claim{Role: "ann", Proof: good}, "S/docs", Read),
		"a role not held":        Decide(l, "ann", Claim{Role: "role:legal", Proof: good}, "S/docs", Read),
		"a look-alike sibling":   Decide(l, "ann", Claim{Role: "", Proof: good}, "S/docs2", Read),
		"the parent":             Decide(l, "ann", Claim{Role: "", Proof: good}, "S", Read),
		"a malformed path":       Decide(l, "ann", Claim{Role: "", Proof: good}, "S/docs/", Read),
		"no proof":               Decide(l, "ann", Claim{}, "S/docs", Read),
	} {
		wantKind(t, name, err, fault.Denied)
	}
	for bit := range 8 * len(good) {
		wantKind(t, "a flipped bit", Decide(l, "ann", Claim{Role: "", Proof: flipped(good, bit)}, "S/docs", Read), fault.Denied)
	}
}

func TestErrorsFromFactsPassThrough(t *testing.T) {
	for i := range 3 {
		l, good := sampleLedger()
		l.errs[i] = fault.New(fault.Unavailable, "out of touch with the ledger")
		if err := Decide(l, "ann", Claim{Role: "", Proof: good}, "S/docs", Read); !errors.Is(err, l.errs[i]) {
			t.Errorf("fact %d: got %v", i, err)
		}
	}
}

func FuzzProof(f *testing.F) {
	l, _ := sampleLedger()
	for _, leaf := range sampleLeaves() {
		f.Add(must(sampleTree().Prove(leaf.Path)), leaf.Path)
	}
	f.Fuzz(func(t *testing.T, data []byte, path string) {
		if err := Decide(l, "ann", Claim{Role: "", Proof: data}, path, Read); err != nil {
			wantKind(t, "Decide", err, fault.Denied)
			return
		}
		for _, leaf := range sampleLeaves() {
			if Covers(leaf.Path, path) && bytes.Equal(data, must(l.trees["ann"].Prove(leaf.Path))) {
				return
			}
		}
		t.Fatal("a proof passed that the tree did not give")
	})
}

func (l *ledger) Passed(at time.Time) bool { return at.Unix() <= 1000 }

func TestEveryRightAndDateSurvivesEveryEncoding(t *testing.T) {
	for right := List; right <= Manage; right++ {
		for _, expires := range []int64{0, 1000, 1001} {
			want := Leaf{Path: "a", Right: right, Key: []byte("key"), Expires: expires}
			tree := must(Decode(must(Build([]Leaf{want})).Encode()))
			var viaJSON Leaf
			if err := json.Unmarshal(must(json.Marshal(want)), &viaJSON); err != nil {
				t.Fatal(err)
			}
			if got, _, _ := tree.Get("a"); !reflect.DeepEqual(got, want) || !reflect.DeepEqual(viaJSON, want) {
				t.Errorf("%+v comes back as %+v and %+v", want, got, viaJSON)
			}
			facts := &ledger{trees: map[string]Tree{"m": tree}}
			for need := List; need <= Manage; need++ {
				err := Decide(facts, "m", Claim{Proof: must(tree.Prove("a"))}, "a/b", need)
				if (err == nil) != (need <= right && expires != 1000) {
					t.Errorf("%+v, for %s: %v", want, need, err)
				}
			}
		}
	}
}

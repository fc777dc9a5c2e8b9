package chaincode

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/pki"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
	"github.com/decstore/decstore/test/consortium/hostile"
)

// The target manages a folder of the space, and has its own organisation's admin to help it.
func TestNothingThatATargetDoesDelaysItsRevocation(t *testing.T) {
	w := newWorld(t)
	w.addNodes(1, 1, 1)
	owner, admin, target, helper := w.member("owner", "a"), w.admin("a"), w.member("target", "a"), w.admin("c")
	space, own := w.createSpace(owner, 1), w.createSpace(target, 2)
	folder := space + "/folder"
	w.change(owner, target.name, leaf(folder, accesstree.Manage))
	w.createRole(admin, "role:staff@a")
	w.do(admin, record.ChangeRole, joining("role:staff@a", target, 1))
	w.createRole(helper, "role:r@c")

	pending := []outcome{
		w.simulate(owner, record.Deny.String(), hostile.Encode(record.Denial{Access: w.at(owner, space), Principal: target.name, Below: true})),
		w.simulate(admin, record.RevokeMember.String(), hostile.Encode(record.Named{Name: target.name})),
		w.simulate(admin, record.LeaveRole.String(), hostile.Encode(record.RoleLeaving{Role: "role:staff@a", Member: target.name})),
	}
	inFolder := func(principal, path string) outcome {
		claim := w.claim(target, folder)
		update := w.update(principal, leaf(path, accesstree.Manage))
		update.Claim = claim
		return w.do(target, record.UpdateTree, update)
	}
	renewed := w.issue(target.name, "a", pki.Client)
	for name, act := range []func() outcome{
		func() outcome { return w.change(target, target.name, leaf(own+"/x", accesstree.Read)) },
		func() outcome { return w.change(target, owner.name, leaf(own+"/x", accesstree.Read)) },
		func() outcome { return w.change(target, owner.name, leaf(own+"/x", 0)) },
		func() outcome { return w.change(target, admin.name, leaf(own, accesstree.Read)) },
		func() outcome { return inFolder(owner.name, folder) },
		func() outcome { return inFolder(target.name, folder+"/deeper") },
		func() outcome {
			return w.do(target, record.Deny, record.Denial{Access: w.at(target, folder), Principal: owner.name, Below: true})
		},
		func() outcome { return w.do(helper, record.ChangeRole, joining("role:r@c", target, 1)) },
		func() outcome { return w.do(helper, record.ChangeRole, joining("role:r@c", owner, 1)) },
		func() outcome { return w.do(helper, record.ChangeRole, joining("role:r@c", admin, 1)) },
		func() outcome { return w.do(helper, record.RemoveRole, record.Named{Name: "role:r@c"}) },
		func() outcome { return w.do(renewed, record.Enrol, record.Enrolment{PublicKey: memberKey}) },
	} {
		writes := act().Writes
		if len(writes) == 0 {
			t.Errorf("act %d changes nothing", name)
		}
		for _, revocation := range pending {
			must(t, revocation.Err)
			if key := revocation.InvalidatedBy(writes); key != "" {
				t.Errorf("act %d makes %s conflict over %s", name, revocation.Function, key)
			}
		}
	}
	w.Apply(pending[0].Writes)
	for _, path := range []string{folder, folder + "/deeper"} {
		if w.allowed(target, w.at(target, path)) {
			t.Errorf("the target still holds %s", path)
		}
	}
}

func TestAFolderMarkerStandsUntilAManagerLiftsIt(t *testing.T) {
	w := newWorld(t)
	w.addNodes(1, 1, 1)
	owner, target := w.member("owner", "a"), w.member("target", "b")
	space := w.createSpace(owner, 1)
	w.change(owner, target.name, leaf(space+"/a", accesstree.Manage), leaf(space+"/a/b", accesstree.Manage), leaf(space+"/ab", accesstree.Read))
	denial := record.Denial{Access: record.Access{Path: space + "/a", Claim: w.claim(owner, space)}, Principal: target.name, Below: true}
	w.do(owner, record.Deny, denial)

	got := call(w, owner, record.Denied, record.DeniedQuery{Principal: target.name, Paths: []string{space + "/a", space + "/a/b", space + "/ab"}})
	if !slices.Equal(got, []bool{true, true, false}) || !call(w, owner, record.GetPrincipal, record.Named{Name: target.name}).Unlisted {
		t.Errorf("the marker voids %v", got)
	}
	w.refuses(fault.Denied, target, record.Lift, record.Lifting{Access: w.at(target, space+"/a"), Principal: target.name})
	w.do(target, record.UpdateTree, w.update(target.name, leaf(space+"/a", 0)))
	if w.allowed(target, w.at(target, space+"/a/b")) {
		t.Error("giving up the top leaf lifted the marker")
	}
	tree := w.trees[target.name]
	update := w.update(target.name, leaf(space+"/a/c", accesstree.Read))
	update.Claim = w.claim(owner, space)
	w.refuses(fault.Conflict, owner, record.UpdateTree, update)
	w.trees[target.name] = tree

	lifting := func(tree accesstree.Tree) record.Lifting {
		return record.Lifting{Access: denial.Access, Principal: target.name, Pruned: tree.Encode()}
	}
	w.refuses(fault.Conflict, owner, record.Lift, lifting(tree))
	w.refuses(fault.Stale, owner, record.Lift, lifting(accesstree.Tree{}))
	w.refuses(fault.Invalid, owner, record.Lift, lifting(tree.Prune(nil, nil)))
	w.change(owner, target.name, leaf(space+"/a/b", 0))
	w.do(owner, record.Lift, lifting(w.trees[target.name].Prune(nil, []string{denial.Path})))
	w.change(owner, target.name, leaf(space+"/a/c", accesstree.Read))
	if !w.allowed(target, w.at(target, space+"/a/c")) {
		t.Error("the marker outlasts its lifting")
	}
}

// Every proof that was ever valid is tried again and again, against a plain record of the leaves.
func TestAnOldProofWorksOnlyWhileItsLeafIsHeld(t *testing.T) {
	t.Parallel()
	const window = 256
	w := newWorld(t)
	w.addNodes(1, 1, 1)
	owner, reader := w.member("owner", "a"), w.member("reader", "b")
	space := w.createSpace(owner, 1)
	type proof struct {
		record.Access
		right accesstree.Right
		step  int
	}
	var proofs []proof
	held := map[string]accesstree.Right{}
	random := rand.New(rand.NewPCG(1, 1))
	for step := range 3 * window {
		path, right := fmt.Sprint(space, "/", random.IntN(6)), []accesstree.Right{0, accesstree.Read, accesstree.Write}[random.IntN(3)]
		if right == 0 && held[path] == 0 {
			right = accesstree.Read
		}
		w.change(owner, reader.name, leaf(path, right))
		if held[path] = right; right != 0 {
			proofs = append(proofs, proof{w.at(reader, path), right, step})
		}
		for range 3 {
			p := proofs[random.IntN(len(proofs))]
			stillHeld, allowed := held[p.Path] == p.right, w.allowed(reader, p.Access)
			if allowed && !stillHeld || !allowed && stillHeld && step-p.step < window {
				t.Fatalf("at step %d, the proof of step %d gives %t, and its leaf is held: %t", step, p.step, allowed, stillHeld)
			}
		}
	}
	for _, prefix := range []string{"root/", "endedroot/", "endedleaf/", "change/"} {
		if n := len(w.Under(prefix + reader.name)); n > window+1 {
			t.Errorf("there are %d keys under %s", n, prefix)
		}
	}
}

func TestARoleOfTheSameNameInheritsNoProof(t *testing.T) {
	w := newWorld(t)
	w.addNodes(1, 1, 1)
	const role = "role:r@b"
	owner, admin := w.member("owner", "a"), w.admin("b")
	space := w.createSpace(owner, 1)
	w.createRole(admin, role)
	w.do(admin, record.ChangeRole, joining(role, admin, 1))
	var proofs []record.Access
	for _, path := range []string{space + "/a", space + "/b"} {
		w.change(owner, role, leaf(path, accesstree.Read))
		proof, err := w.trees[role].Prove(path)
		must(t, err)
		proofs = append(proofs, record.Access{Path: path, Claim: accesstree.Claim{Role: role, Proof: proof}})
	}
	for _, want := range []bool{true, false} {
		for _, p := range proofs {
			if w.allowed(admin, p) != want {
				t.Errorf("the proof for %s gives %t", p.Path, !want)
			}
		}
		w.do(admin, record.RemoveRole, record.Named{Name: role})
		w.createRole(admin, role)
		w.do(admin, record.ChangeRole, joining(role, admin, 1))
	}
}

func TestLeavingARoleExposesItUntilItHasANewKey(t *testing.T) {
	w := newWorld(t)
	w.addNodes(1, 1, 1)
	const role = "role:r@a"
	admin, m := w.admin("a"), w.member("m", "b")
	w.createRole(admin, role)
	w.do(admin, record.ChangeRole, joining(role, m, 1))
	leaving := record.RoleLeaving{Role: role, Member: m.name}
	w.refuses(fault.Denied, w.admin("b"), record.LeaveRole, leaving)
	w.do(m, record.LeaveRole, leaving)
	view := call(w, m, record.GetRole, record.Named{Name: role})
	roles := call(w, m, record.GetStanding, record.StandingQuery{Name: m.name}).Member.Roles
	if !view.Role.Exposed || view.Keys != nil || len(roles) > 0 {
		t.Errorf("after leaving, the role is %+v and the member has %q", view, roles)
	}
	fresh := seal.Keyring{}.With(seal.Key{2}).Public()
	w.do(admin, record.ChangeRole, record.RoleChange{Role: role, Previous: memberKey, Remove: []string{m.name}, PublicKey: fresh, Wraps: map[string][]byte{admin.name: {1}}})
	if call(w, m, record.GetRole, record.Named{Name: role}).Role.Exposed {
		t.Error("a new key leaves the role exposed")
	}
}

func TestARekeyGivesNoKeysToARevokedLeafAndMayDropOthers(t *testing.T) {
	w := newWorld(t)
	w.addNodes(1, 1, 1)
	owner, target := w.member("owner", "a"), w.member("target", "b")
	space := w.createSpace(owner, 1)
	w.change(owner, target.name, leaf(space, accesstree.Read))
	w.do(owner, record.Deny, record.Denial{Access: w.at(owner, space), Principal: target.name})
	w.do(owner, record.BeginRekey, w.at(owner, space))
	rekeying := func(l accesstree.Leaf) record.TreeUpdate {
		update := w.update(target.name, l)
		update.Claim, update.Rekey, update.Epoch = w.claim(owner, space), true, 2
		return update
	}
	w.refuses(fault.Conflict, owner, record.UpdateTree, rekeying(leaf(space, accesstree.Read)))
	w.do(owner, record.UpdateTree, rekeying(leaf(space, 0)))
	w.do(owner, record.FinishRekey, record.RekeyEnd{Access: w.at(owner, space), Epoch: 2})
}

func TestOpenTakesAnEarlierRootOnlyWhenAsked(t *testing.T) {
	v := newVault(t, record.KeepingChange{})
	v.put("f", "key")
	old := v.on(v.writer, "f")
	v.change(v.manager, v.writer.name, leaf(v.space+"/other", accesstree.Manage))
	files := call(v.world, v.writer, record.Open, []record.Opening{{Access: old}, {Access: old, EarlierRoot: true}}).Files
	if !fault.Is(fault.Decode(files[0].Error), fault.Denied) || files[1].Error != "" {
		t.Errorf("the openings give %q and %q", files[0].Error, files[1].Error)
	}
}

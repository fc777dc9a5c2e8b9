package access

import (
	"cmp"

	"github.com/decstore/decstore/chaincode/internal/members"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// A proof may lead to any of a principal's recent roots, as long as its leaf has not
// changed since. Otherwise anyone who may grant to a principal could void all its
// proofs in every block, and so keep it from reading, writing and revoking.

const (
	treePrefix = "tree/"
	// recentChanges is how many changes a root outlives. A tree changes at most once in a block.
	recentChanges = 256
)

// treeRoot is a principal's present root. With the records of its recent changes, it
// is all the state that decides the principal's access, however many grants it holds.
type treeRoot struct {
	record.Versioned
	Root    record.Hash `json:"root"`
	Home    uint64      `json:"home"`
	Changes uint64      `json:"changes,omitempty"`
	// Indexed says that the index of grantees has all its leaves. It is unset for a
	// tree that began under the first release, until IndexTrees is given it.
	Indexed bool `json:"indexed,omitempty"`
	// Foreign holds, for each other organisation, the bytes of the leaves that are in its spaces or that it gave.
	Foreign map[string]int `json:"foreign,omitempty"`
	// Emptied is the change at which the principal, a role, was last removed.
	Emptied uint64 `json:"emptied,omitempty"`
}

func (*treeRoot) NewestFormat() int { return 1 }

// ending says at which change a root or a leaf was last replaced.
type ending struct {
	record.Versioned
	Change uint64 `json:"change"`
}

func (*ending) NewestFormat() int { return 1 }

// change lists what one change replaced, so that it can be forgotten in its turn.
type change struct {
	record.Versioned
	Root   record.Hash   `json:"root"`
	Leaves []record.Hash `json:"leaves,omitempty"`
}

func (*change) NewestFormat() int { return 1 }

func rootPrefix(principal string) string { return "root/" + principal + "/" }

func rootKey(principal string, root record.Hash) string { return rootPrefix(principal) + root.String() }

func endedRootKey(principal string, root record.Hash) string {
	return "endedroot/" + principal + "/" + root.String()
}

func endedLeafKey(principal string, leaf record.Hash) string {
	return "endedleaf/" + principal + "/" + leaf.String()
}

func changeKey(principal string, n uint64) string {
	return "change/" + principal + "/" + state.Number(n%recentChanges)
}

func treeOf(t *state.Tx, principal string) *treeRoot {
	return state.GetOrNew[treeRoot](t, treePrefix+principal)
}

// holds reports whether the principal still has the leaf that a proof shows. It reads the
// present root only for a tree that has not changed since the first release.
func holds(t *state.Tx, principal string, proof accesstree.Proof) bool {
	if t.Has(rootKey(principal, proof.Root)) {
		return state.Get[ending](t, endedLeafKey(principal, proof.Leaf)) == nil
	}
	return treeOf(t, principal).Root == proof.Root
}

// PresentRootKey is the key that CheckPresentRoot is likely to read, for callers that prefetch it.
func PresentRootKey(t *state.Tx) string { return treePrefix + t.Caller.Likely }

// CheckPresentRoot refuses a claim, good otherwise, whose proof leads to an earlier root.
func CheckPresentRoot(t *state.Tx, claim accesstree.Claim) error {
	principal := cmp.Or(claim.For, claim.Role, members.CallerName(t))
	proof, err := accesstree.ReadProof(claim.Proof)
	if err != nil || treeOf(t, principal).Root != proof.Root {
		return fault.New(fault.Denied, "access denied: the proof does not match the present grants of %s", principal)
	}
	return nil
}

// setRoot records a principal's new root, with the leaves that it gains and those that it replaces.
func setRoot(t *state.Tx, principal string, tree *treeRoot, root record.Hash, changes, replaced []accesstree.Leaf) {
	t.Event.Tree = &record.TreeChange{Principal: principal, Home: tree.Home, Old: tree.Root, New: root, Changes: changes}
	tree.Changes++
	forgetOldest(t, principal, tree.Changes)

	this := &change{Root: tree.Root}
	admitRoot(t, principal, tree.Root)
	t.Set(endedRootKey(principal, tree.Root), &ending{Change: tree.Changes})
	for _, leaf := range replaced {
		this.Leaves = append(this.Leaves, leaf.Hash())
		t.Set(endedLeafKey(principal, leaf.Hash()), &ending{Change: tree.Changes})
	}
	t.Set(changeKey(principal, tree.Changes), this)

	admitRoot(t, principal, root)
	revive(t, endedRootKey(principal, root))
	for _, leaf := range changes {
		if leaf.Right != 0 {
			revive(t, endedLeafKey(principal, leaf.Hash()))
		}
	}
	tree.Root = root
	t.Set(treePrefix+principal, tree)
}

// admitRoot never writes a mark again, since that would conflict with the calls that read it.
func admitRoot(t *state.Tx, principal string, root record.Hash) {
	if root != (record.Hash{}) && !t.Has(rootKey(principal, root)) {
		t.SetMark(rootKey(principal, root), true)
	}
}

func revive(t *state.Tx, endedKey string) {
	if state.Get[ending](t, endedKey) != nil {
		t.Delete(endedKey)
	}
}

// forgetOldest forgets the change whose place change n takes. Every root that had the
// leaves replaced then is forgotten by now, unless they were granted and replaced again.
func forgetOldest(t *state.Tx, principal string, n uint64) {
	oldest := state.Get[change](t, changeKey(principal, n))
	if oldest == nil {
		return
	}
	endedThen := func(key string) bool {
		e := state.Get[ending](t, key)
		return e != nil && e.Change == n-recentChanges
	}
	if key := endedRootKey(principal, oldest.Root); endedThen(key) {
		t.Delete(key)
		t.Delete(rootKey(principal, oldest.Root))
	}
	for _, leaf := range oldest.Leaves {
		if key := endedLeafKey(principal, leaf); endedThen(key) {
			t.Delete(key)
		}
	}
}

// RemoveRole deletes a role and empties its tree, so that a later role of that name
// starts with nothing.
func RemoveRole(t *state.Tx, in record.Named) error {
	if err := members.RemoveRole(t, in.Name); err != nil {
		return err
	}
	tree := state.Get[treeRoot](t, treePrefix+in.Name)
	if tree == nil {
		return nil
	}
	last := tree.Root
	setRoot(t, in.Name, tree, record.Hash{}, nil, nil)
	tree.Foreign = nil
	tree.Emptied = tree.Changes
	t.Delete(rootKey(in.Name, last))
	for root := range t.Scan(rootPrefix(in.Name), "") {
		t.Delete(rootPrefix(in.Name) + root)
	}
	return nil
}

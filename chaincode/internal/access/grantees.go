package access

import (
	"slices"
	"strings"

	"github.com/decstore/decstore/chaincode/internal/members"
	"github.com/decstore/decstore/chaincode/internal/nodes"
	"github.com/decstore/decstore/chaincode/internal/spaces"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// grantee says that a principal has leaves in a space. It lets `who` and a rekey pass
// over everyone else, however many those are.
type grantee struct {
	record.Versioned
	Leaves int `json:"leaves"`
	// Emptied is that of the tree when they were counted. If it differs now, they are gone.
	Emptied uint64 `json:"emptied,omitempty"`
}

func (*grantee) NewestFormat() int { return 1 }

func granteePrefix(space record.ID) string { return "grantee/" + space.String() + "/" }

// account notes that a leaf has replaced another in a principal's tree. Either may have no right.
func account(t *state.Tx, in record.TreeUpdate, tree *treeRoot, old, leaf accesstree.Leaf) error {
	space, err := record.SpaceOf(leaf.Path)
	if err != nil {
		return err
	}
	if tree.Indexed {
		countLeaves(t, granteePrefix(space)+in.Principal, tree, exists(leaf)-exists(old))
	}
	// A guest who manages a folder in another's space is held to its own allowance too.
	own, _ := record.OrgOf(in.Principal)
	for _, org := range slices.Compact([]string{spaces.Owner(spaces.Get(t, space)), t.Caller.Org}) {
		if org == own {
			continue
		}
		if err := charge(in, tree, org, size(leaf)-size(old)); err != nil {
			return err
		}
	}
	return nil
}

func charge(in record.TreeUpdate, tree *treeRoot, org string, growth int) error {
	if tree.Foreign == nil {
		tree.Foreign = map[string]int{}
	}
	tree.Foreign[org] = max(0, tree.Foreign[org]+growth)
	limit := record.MaxForeignGrants
	if in.Rekey {
		limit *= 2 // each epoch adds a little to every leaf, and a rekey must not fail for that
	}
	if growth > 0 && tree.Foreign[org] > limit {
		return fault.New(fault.Full, "%s holds as many grants from %s as one organisation may give it; grant a folder in place of its files", in.Principal, org)
	}
	return nil
}

func exists(leaf accesstree.Leaf) int {
	if leaf.Right == 0 {
		return 0
	}
	return 1
}

// leafOverhead stands for what a leaf costs its holders besides its path and keys.
const leafOverhead = 256

func size(leaf accesstree.Leaf) int {
	return exists(leaf) * (leafOverhead + len(leaf.Path) + len(leaf.Key))
}

func countLeaves(t *state.Tx, key string, tree *treeRoot, change int) {
	if change == 0 {
		return
	}
	g := state.GetOrNew[grantee](t, key)
	if g.Emptied != tree.Emptied {
		*g = grantee{Emptied: tree.Emptied}
	}
	g.Leaves += change
	if g.Leaves > 0 {
		t.Set(key, g)
	} else {
		t.Delete(key)
	}
}

// IndexTrees enters in the index some trees that began under the first release, and returns
// the principals whose trees are no longer those given. Any member may call it: the roots vouch
// for the leaves, no right changes, and each tree is written only once.
func IndexTrees(t *state.Tx, in []record.WholeTree) ([]string, error) {
	if _, err := members.AsMember(t); err != nil {
		return nil, err
	}
	if err := state.CheckBatch(len(in), record.MaxBatch); err != nil {
		return nil, err
	}
	keys := make([]string, len(in))
	for i, whole := range in {
		if _, err := record.OrgOf(whole.Principal); err != nil {
			return nil, err
		}
		keys[i] = treePrefix + whole.Principal
	}
	t.Prefetch(keys)
	changed := []string{}
	for _, whole := range in {
		err := indexTree(t, whole)
		if fault.Is(err, fault.Stale) {
			changed = append(changed, whole.Principal)
		} else if err != nil {
			return nil, err
		}
	}
	return changed, nil
}

func indexTree(t *state.Tx, whole record.WholeTree) error {
	tree := state.Get[treeRoot](t, treePrefix+whole.Principal)
	if tree == nil {
		return fault.New(fault.NotFound, "%s has never held a grant", whole.Principal)
	}
	if tree.Indexed {
		return nil
	}
	present, err := presentTree(t, whole.Principal, whole.Tree)
	if err != nil {
		return err
	}
	leaves, err := present.Under("")
	if err != nil {
		return fault.New(fault.Invalid, "the tree of %s is not whole: %w", whole.Principal, err)
	}
	counts := map[string]int{}
	for _, leaf := range leaves {
		space, err := record.SpaceOf(leaf.Path)
		if err != nil {
			return err
		}
		counts[granteePrefix(space)+whole.Principal]++
	}
	for key, count := range counts {
		t.Set(key, &grantee{Leaves: count, Emptied: tree.Emptied})
	}
	tree.Indexed = true
	t.Set(treePrefix+whole.Principal, tree)
	nodes.ChangeCounters(t).Indexed++
	return nil
}

// No principal's name can start with either of these cursors, and the second sorts before all names.
const (
	unindexedCursor = "~"
	indexStart      = "!"
)

// Grantees lists every tree that began under the first release and that IndexTrees has not
// entered, and then the principals that the index has for a space. In that order, a tree
// that is entered between two pages is listed twice, and never missed.
func Grantees(t *state.Tx, in record.GranteesQuery) (record.Rows[record.Principal], error) {
	after, unindexed := strings.CutPrefix(in.After, unindexedCursor)
	if in.After == "" {
		counters := nodes.GetCounters(t)
		unindexed = counters.Indexed < counters.Trees
	}
	if !unindexed {
		names, next := t.PageKeys(granteePrefix(in.Space), in.Page)
		return rowsOf(t, names, next, describeBriefly), nil
	}
	names, next := t.PageKeys(treePrefix, record.Page{After: after})
	if next == "" {
		next = indexStart
	} else {
		next = unindexedCursor + next
	}
	names = slices.DeleteFunc(names, func(name string) bool { return treeOf(t, name).Indexed })
	return rowsOf(t, names, next, describeBriefly), nil
}

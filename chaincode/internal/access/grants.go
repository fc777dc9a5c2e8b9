package access

import (
	"crypto/sha256"
	"strings"

	"github.com/decstore/decstore/chaincode/internal/clusters"
	"github.com/decstore/decstore/chaincode/internal/members"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// lastGrant is written blind by every change to a space's grants, so that they
// never conflict over it and a rekey can tell that it missed none.
type lastGrant struct {
	record.Versioned
	Tx string `json:"tx"`
}

func touchGrants(t *state.Tx, space record.ID) {
	t.Set(LastGrantKey(space), &lastGrant{Tx: t.ID()})
}

func UpdateTree(t *state.Tx, in record.TreeUpdate) error {
	if len(in.Changes) == 0 {
		return fault.New(fault.Invalid, "the update changes nothing")
	}
	if err := state.CheckBatch(len(in.Changes), record.MaxChanges); err != nil {
		return err
	}
	for _, leaf := range in.Changes {
		if err := allowChange(t, in, leaf); err != nil {
			return err
		}
	}
	return applyUpdate(t, in)
}

// allowChange lets a manager of the leaf's path change it, and a member give up its own.
func allowChange(t *state.Tx, in record.TreeUpdate, leaf accesstree.Leaf) error {
	if leaf.Right == 0 && in.Principal == t.Caller.Name && !in.Rekey {
		_, err := members.AsMember(t)
		return err
	}
	space, err := Authorise(t, record.Access{Path: leaf.Path, Claim: in.Claim}, accesstree.Manage)
	switch {
	case err != nil:
		return err
	case in.Rekey:
		return checkRekey(t, space, in.Epoch)
	case leaf.Right != 0 && in.Epoch != space.Epoch:
		return fault.New(fault.Stale, "the space has a new key epoch")
	}
	return nil
}

// applyUpdate computes the principal's new root. Its caller has checked the rights.
func applyUpdate(t *state.Tx, in record.TreeUpdate) error {
	if _, err := record.OrgOf(in.Principal); err != nil {
		return err
	}
	before, err := accesstree.Decode(in.Pruned)
	if err != nil {
		return err
	}
	tree := state.GetOrNew[treeRoot](t, TreePrefix+in.Principal)
	if before.Root() != tree.Root {
		return fault.New(fault.Stale, "the tree given is not the current one of %s", in.Principal)
	}
	for _, leaf := range in.Changes {
		if err := noteChange(t, in, before, leaf); err != nil {
			return err
		}
	}
	after, err := before.Apply(in.Changes)
	if err != nil {
		return fault.New(fault.Invalid, "%w", err)
	}
	if tree.Home == 0 {
		if tree.Home, err = clusters.Settle(t, in.Principal); err != nil {
			return err
		}
	}
	setRoot(t, in.Principal, tree, after.Root(), in.Changes)
	return nil
}

// noteChange checks one leaf against the tree that it changes, and records it.
func noteChange(t *state.Tx, in record.TreeUpdate, before accesstree.Tree, leaf accesstree.Leaf) error {
	space, err := record.SpaceOf(leaf.Path)
	if err != nil {
		return err
	}
	old, held, err := before.Get(leaf.Path)
	switch {
	case err != nil:
		return fault.New(fault.Invalid, "%w", err)
	case leaf.Right == 0 && !held:
		return fault.New(fault.NotFound, "%s holds no grant on that path", in.Principal)
	case in.Rekey && old.Right != leaf.Right:
		return fault.New(fault.Invalid, "a rekey cannot change a right")
	case leaf.Right != 0:
		if err := checkRecipient(t, in.Principal, in.Recipient); err != nil || in.Rekey {
			return err
		}
		t.Log(record.Act{Action: record.ActGrant, Path: leaf.Path, Target: in.Principal, Detail: leaf.Right.String()})
	default:
		t.Log(record.Act{Action: record.ActRevoke, Path: leaf.Path, Target: in.Principal, Detail: old.Right.String()})
	}
	if key := denyKey(in.Principal, leaf.Path); state.Get[denial](t, key) != nil {
		t.Delete(key)
	}
	touchGrants(t, space)
	return nil
}

// checkRecipient refuses keys wrapped to a key pair that a former member knows.
func checkRecipient(t *state.Tx, principal string, recipient record.Hash) error {
	var public []byte
	if record.IsRole(principal) {
		role, org, err := members.GetRole(t, principal)
		if err != nil {
			return err
		}
		if revoked := members.ExposedTo(t, role); revoked != "" {
			return fault.New(fault.Conflict, "%s has been revoked and knows the key of %s; an admin of %s must first run `decstore role remove %s %s`",
				revoked, principal, org, strings.TrimPrefix(principal, record.RolePrefix), revoked)
		}
		public = role.PublicKey
	} else {
		m, err := members.Get(t, principal)
		if err != nil {
			return err
		}
		if m.Revoked {
			return fault.New(fault.Conflict, "%s has been revoked", principal)
		}
		public = m.PublicKey
	}
	if sha256.Sum256(public) != recipient {
		return fault.New(fault.Stale, "%s has a new key pair", principal)
	}
	return nil
}

func setRoot(t *state.Tx, principal string, tree *treeRoot, root record.Hash, changes []accesstree.Leaf) {
	t.Event.Tree = &record.TreeChange{Principal: principal, Home: tree.Home, Old: tree.Root, New: root, Changes: changes}
	tree.Root = root
	t.Set(TreePrefix+principal, tree)
}

// Deny reads nothing of the target's, so the target cannot make it conflict.
func Deny(t *state.Tx, in record.Denial) error {
	if _, err := record.OrgOf(in.Principal); err != nil {
		return err
	}
	space, err := Authorise(t, in.Access, accesstree.Manage)
	if err != nil {
		return err
	}
	t.Set(denyKey(in.Principal, in.Path), &denial{Path: in.Path})
	touchGrants(t, space.ID)
	t.Log(record.Act{Action: record.ActRevoke, Path: in.Path, Target: in.Principal, Detail: "deny marker"})
	return nil
}

func (*lastGrant) NewestFormat() int { return 1 }

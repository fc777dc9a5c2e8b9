package chaincode

import (
	"crypto/sha256"
	"strings"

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

func (t *tx) touchGrants(space record.ID) {
	t.set(lastGrantKey(space), &lastGrant{Tx: t.stub.GetTxID()})
}

func (t *tx) updateTree(in record.TreeUpdate) error {
	if len(in.Changes) == 0 {
		return fault.New(fault.Invalid, "the update changes nothing")
	}
	if err := checkBatch(len(in.Changes), record.MaxChanges); err != nil {
		return err
	}
	for _, leaf := range in.Changes {
		if err := t.allowChange(in, leaf); err != nil {
			return err
		}
	}
	return t.applyUpdate(in)
}

// allowChange lets a manager of the leaf's path change it, and a member give up its own.
func (t *tx) allowChange(in record.TreeUpdate, leaf accesstree.Leaf) error {
	if leaf.Right == 0 && in.Principal == t.name && !in.Rekey {
		_, err := t.asMember()
		return err
	}
	space, err := t.authorise(record.Access{Path: leaf.Path, Claim: in.Claim}, accesstree.Manage)
	switch {
	case err != nil:
		return err
	case in.Rekey:
		return t.checkRekey(space, in.Epoch)
	case leaf.Right != 0 && in.Epoch != space.Epoch:
		return fault.New(fault.Stale, "the space has a new key epoch")
	}
	return nil
}

// applyUpdate computes the principal's new root. Its caller has checked the rights.
func (t *tx) applyUpdate(in record.TreeUpdate) error {
	if _, err := record.OrgOf(in.Principal); err != nil {
		return err
	}
	before, err := accesstree.Decode(in.Pruned)
	if err != nil {
		return err
	}
	tree := getOrNew[treeRoot](t.state, treePrefix+in.Principal)
	if before.Root() != tree.Root {
		return fault.New(fault.Stale, "the tree given is not the current one of %s", in.Principal)
	}
	for _, leaf := range in.Changes {
		if err := t.noteChange(in, before, leaf); err != nil {
			return err
		}
	}
	after, err := before.Apply(in.Changes)
	if err != nil {
		return fault.New(fault.Invalid, "%w", err)
	}
	if tree.Home == 0 {
		if tree.Home, err = t.settle(in.Principal); err != nil {
			return err
		}
	}
	t.setRoot(in.Principal, tree, after.Root(), in.Changes)
	return nil
}

// noteChange checks one leaf against the tree that it changes, and records it.
func (t *tx) noteChange(in record.TreeUpdate, before accesstree.Tree, leaf accesstree.Leaf) error {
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
		if err := t.checkRecipient(in.Principal, in.Recipient); err != nil || in.Rekey {
			return err
		}
		t.log(record.Act{Action: record.ActGrant, Path: leaf.Path, Target: in.Principal, Detail: leaf.Right.String()})
	default:
		t.log(record.Act{Action: record.ActRevoke, Path: leaf.Path, Target: in.Principal, Detail: old.Right.String()})
	}
	if key := denyKey(in.Principal, leaf.Path); get[denial](t.state, key) != nil {
		t.del(key)
	}
	t.touchGrants(space)
	return nil
}

// checkRecipient refuses keys wrapped to a key pair that a former member knows.
func (t *tx) checkRecipient(principal string, recipient record.Hash) error {
	var public []byte
	if record.IsRole(principal) {
		role, org, err := t.role(principal)
		if err != nil {
			return err
		}
		if revoked := t.exposedTo(role); revoked != "" {
			return fault.New(fault.Conflict, "%s has been revoked and knows the key of %s; an admin of %s must first run `decstore role remove %s %s`",
				revoked, principal, org, strings.TrimPrefix(principal, record.RolePrefix), revoked)
		}
		public = role.PublicKey
	} else {
		m, err := t.member(principal)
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

func (t *tx) setRoot(principal string, tree *treeRoot, root record.Hash, changes []accesstree.Leaf) {
	t.event.Tree = &record.TreeChange{Principal: principal, Home: tree.Home, Old: tree.Root, New: root, Changes: changes}
	tree.Root = root
	t.set(treePrefix+principal, tree)
}

// deny reads nothing of the target's, so the target cannot make it conflict.
func (t *tx) deny(in record.Denial) error {
	if _, err := record.OrgOf(in.Principal); err != nil {
		return err
	}
	space, err := t.authorise(in.Access, accesstree.Manage)
	if err != nil {
		return err
	}
	t.set(denyKey(in.Principal, in.Path), &denial{Path: in.Path})
	t.touchGrants(space.ID)
	t.log(record.Act{Action: record.ActRevoke, Path: in.Path, Target: in.Principal, Detail: "deny marker"})
	return nil
}

func (*lastGrant) NewestFormat() int { return 1 }

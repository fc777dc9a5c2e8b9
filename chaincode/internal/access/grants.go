package access

import (
	"crypto/sha256"
	"strings"
	"time"

	"github.com/decstore/decstore/chaincode/internal/clusters"
	"github.com/decstore/decstore/chaincode/internal/due"
	"github.com/decstore/decstore/chaincode/internal/members"
	"github.com/decstore/decstore/chaincode/internal/nodes"
	"github.com/decstore/decstore/chaincode/internal/orgs"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// UpdateTree grants and revokes: it changes leaves of one principal's tree.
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
	givingUp := leaf.Right == 0 && in.Principal == members.CallerName(t) && !in.Rekey
	if givingUp {
		_, err := members.AsMember(t)
		return err
	}
	at := record.Access{Path: leaf.Path, Claim: in.Claim}
	if leaf.Right == 0 && !in.Rekey {
		_, err := Control(t, at, accesstree.Manage)
		return err
	}
	space, err := Authorise(t, at, accesstree.Manage)
	switch {
	case err != nil:
		return err
	case in.Rekey:
		return checkRekey(t, space, in.Epoch)
	case in.Epoch != space.Epoch:
		return fault.New(fault.Stale, "the space has a new key epoch")
	}
	return checkOutlasting(in.Claim, leaf)
}

// checkOutlasting keeps a manager whose grant expires from giving itself, or anyone, a longer one.
func checkOutlasting(claim accesstree.Claim, leaf accesstree.Leaf) error {
	own, err := accesstree.ReadProof(claim.Proof)
	if err != nil || own.Expires == 0 {
		return err
	}
	if leaf.Expires == 0 || leaf.Expires > own.Expires {
		return fault.New(fault.Denied, "your own grant expires at %s, and those that you give must not outlast it", expiry(own.Expires))
	}
	return nil
}

func expiry(seconds int64) string { return time.Unix(seconds, 0).UTC().Format(time.RFC3339) }

func describeGrant(leaf accesstree.Leaf) string {
	if leaf.Expires == 0 {
		return leaf.Right.String()
	}
	return leaf.Right.String() + " until " + expiry(leaf.Expires)
}

// applyUpdate computes the principal's new root. Its caller has checked the rights.
func applyUpdate(t *state.Tx, in record.TreeUpdate) error {
	if _, err := record.OrgOf(in.Principal); err != nil {
		return err
	}
	before, err := presentTree(t, in.Principal, in.Pruned)
	if err != nil {
		return err
	}
	tree := treeOf(t, in.Principal)
	isNew := tree.Home == 0
	tree.Indexed = tree.Indexed || isNew
	replaced, err := noteChanges(t, in, tree, before)
	if err != nil {
		return err
	}
	after, err := before.Apply(in.Changes)
	if err != nil {
		return fault.New(fault.Invalid, "%w", err)
	}
	if isNew {
		tree.Home, err = clusters.GiveHome(t, in.Principal)
		if err != nil {
			return err
		}
		nodes.ChangeCounters(t).Indexed++
	}
	for _, leaf := range in.Changes {
		if leaf.Expires != 0 {
			due.SetDeadline(t, time.Unix(leaf.Expires, 0))
		}
	}
	setRoot(t, in.Principal, tree, after.Root(), in.Changes, replaced)
	return nil
}

// presentTree decodes a pruned tree, and checks it against the principal's root.
func presentTree(t *state.Tx, principal string, pruned []byte) (accesstree.Tree, error) {
	tree, err := accesstree.Decode(pruned)
	if err == nil && tree.Root() != treeOf(t, principal).Root {
		err = fault.New(fault.Stale, "the tree given is not the current one of %s", principal)
	}
	return tree, err
}

func hasExpired(t *state.Tx, leaf accesstree.Leaf) bool {
	return leaf.Expires != 0 && facts{t}.Passed(time.Unix(leaf.Expires, 0))
}

// noteChanges checks each change against the tree, and returns the leaves that they replace.
func noteChanges(t *state.Tx, in record.TreeUpdate, tree *treeRoot, before accesstree.Tree) (replaced []accesstree.Leaf, err error) {
	seen := map[string]bool{}
	for _, leaf := range in.Changes {
		if seen[leaf.Path] {
			return nil, fault.New(fault.Invalid, "the update changes the path %.80q twice", leaf.Path)
		}
		seen[leaf.Path] = true
		old, held, err := before.Get(leaf.Path)
		if err != nil {
			return nil, fault.New(fault.Invalid, "%w", err)
		}
		if held {
			replaced = append(replaced, old)
		}
		if err := account(t, in, tree, old, leaf); err != nil {
			return nil, err
		}
		if err := noteChange(t, in, old, leaf); err != nil {
			return nil, err
		}
	}
	return replaced, nil
}

// noteChange checks one change, and logs it. If there was no leaf, old has no right.
func noteChange(t *state.Tx, in record.TreeUpdate, old, leaf accesstree.Leaf) error {
	switch {
	case leaf.Right == 0 && old.Right == 0:
		return fault.New(fault.NotFound, "%s holds no grant on that path", in.Principal)
	case leaf.Right == 0:
		t.Log(record.Act{Action: record.ActRevoke, Path: leaf.Path, Target: in.Principal, Detail: old.Right.String()})
	case in.Rekey && (old.Right != leaf.Right || old.Expires != leaf.Expires):
		return fault.New(fault.Invalid, "a rekey cannot change a right or its date")
	case in.Rekey && denied(t, in.Principal, leaf.Path):
		return fault.New(fault.Conflict, "a grant of %s has been revoked, and must not get the new keys", in.Principal)
	case in.Rekey && hasExpired(t, leaf):
		return fault.New(fault.Precondition, "a grant of %s has expired, and must not get the new keys", in.Principal)
	case in.Rekey:
		return checkRecipient(t, in.Principal, in.Recipient)
	case barred(t, in.Principal, leaf.Path):
		return fault.New(fault.Conflict, "the revoking of all that %s holds here is unfinished; run `decstore revoke -r` again first", in.Principal)
	default:
		if err := checkRecipient(t, in.Principal, in.Recipient); err != nil {
			return err
		}
		t.Log(record.Act{Action: record.ActGrant, Path: leaf.Path, Target: in.Principal, Detail: describeGrant(leaf)})
	}
	// A rekey must start again if it may have missed a grant, or given keys to someone who
	// was then revoked. A holder must not be able to cause that by giving up leaves.
	harmless := leaf.Right == 0 && (in.Principal == members.CallerName(t) || denied(t, in.Principal, leaf.Path))
	if key := leafMarkerKey(in.Principal, leaf.Path); state.Get[marker](t, key) != nil {
		t.Delete(key)
	}
	if !in.Rekey && !harmless {
		space, _ := record.SpaceOf(leaf.Path)
		touchGrants(t, space)
	}
	return nil
}

// checkRecipient refuses keys wrapped to a key pair that a former member knows.
func checkRecipient(t *state.Tx, principal string, recipient record.Hash) error {
	public, err := recipientKey(t, principal)
	if err != nil {
		return err
	}
	if sha256.Sum256(public) != recipient {
		return fault.New(fault.Stale, "%s has a new key pair", principal)
	}
	return nil
}

func recipientKey(t *state.Tx, principal string) ([]byte, error) {
	org, _ := record.OrgOf(principal)
	if orgs.Expelled(t, org) {
		return nil, fault.New(fault.Conflict, "%s has been expelled with its organisation", principal)
	}
	if !record.IsRole(principal) {
		m, err := members.Get(t, principal)
		if err != nil {
			return nil, err
		}
		if m.Revoked {
			return nil, fault.New(fault.Conflict, "%s has been revoked", principal)
		}
		return m.PublicKey, nil
	}
	role, _, err := members.GetRole(t, principal)
	if err != nil {
		return nil, err
	}
	if former := members.ExposedTo(t, role); former != "" {
		return nil, fault.New(fault.Conflict, "%s has been revoked or has left, and knows the key of %s; an admin of %s must first run `decstore role remove %s %s`",
			former, principal, org, strings.TrimPrefix(principal, record.RolePrefix), former)
	}
	return role.PublicKey, nil
}

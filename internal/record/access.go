package record

import (
	"slices"

	"github.com/decstore/decstore/internal/accesstree"
)

// Access is an opaque path with the proof of the caller's right to it.
type Access struct {
	Path  string           `json:"path"`
	Claim accesstree.Claim `json:"claim"`
}

// AccessPage asks for a page of something that belongs to a path.
type AccessPage struct {
	Access
	Page
}

// AccessCheck asks whether a member, by default the caller, has a right.
type AccessCheck struct {
	Access
	Member string           `json:"member,omitempty"`
	Right  accesstree.Right `json:"right"`
}

// Verdict answers an AccessCheck.
type Verdict struct {
	Allowed bool   `json:"allowed"`
	Reason  string `json:"reason,omitempty"`
}

// Principal is the access state of a member or a role.
type Principal struct {
	Name      string   `json:"name"`
	Root      Hash     `json:"root"`
	Home      uint64   `json:"home,omitempty"`
	Holders   []string `json:"holders,omitempty"` // the nodes that keep its tree
	Denied    []string `json:"denied,omitempty"`  // paths whose leaves no longer count
	PublicKey []byte   `json:"public_key,omitempty"`
	Gone      bool     `json:"gone,omitempty"`  // a revoked member or a removed role
	Empty     bool     `json:"empty,omitempty"` // a role that no active member holds
	Keys      []byte   `json:"keys,omitempty"`  // in a Standing, a role's private keys wrapped to the member
}

// Standing is, from one snapshot, all that decides a member's access: its own
// state first, then its roles'. It implements accesstree.Facts for that member.
type Standing struct {
	Member     Member      `json:"member"`
	Principals []Principal `json:"principals"`
}

// Standing implements accesstree.Facts.
func (s *Standing) Standing(member string) (bool, []string, error) {
	return member == s.Member.Name && !s.Member.Revoked, s.Member.Roles, nil
}

// Root implements accesstree.Facts.
func (s *Standing) Root(principal string) (accesstree.Hash, error) {
	return s.principal(principal).Root, nil
}

// Denied implements accesstree.Facts.
func (s *Standing) Denied(principal, path string) (bool, error) {
	return slices.Contains(s.principal(principal).Denied, path), nil
}

func (s *Standing) principal(name string) Principal {
	for _, p := range s.Principals {
		if p.Name == name {
			return p
		}
	}
	return Principal{}
}

// MaxChanges bounds the leaves of one TreeUpdate.
const MaxChanges = 64

// TreeUpdate changes leaves of one space in one principal's tree. The chaincode
// checks Pruned against the recorded root and computes the new root itself.
type TreeUpdate struct {
	Principal string            `json:"principal"`
	Pruned    []byte            `json:"pruned"`
	Changes   []accesstree.Leaf `json:"changes"`
	Claim     accesstree.Claim  `json:"claim"`
	// Recipient is the SHA-256 of the public key that the leaves are wrapped to,
	// and Epoch the newest epoch among their keys.
	Recipient Hash   `json:"recipient,omitzero"`
	Epoch     uint64 `json:"epoch,omitempty"`
	// Rekey says that the leaves only gain the keys of the epoch being prepared.
	Rekey bool `json:"rekey,omitempty"`
}

// Denial voids a principal's leaf without reading its root.
type Denial struct {
	Access
	Principal string `json:"principal"`
}

// Space is a top-level folder.
type Space struct {
	Versioned
	ID       ID     `json:"id"`
	Name     string `json:"name"`
	Code     string `json:"code"`
	LogReads bool   `json:"log_reads,omitempty"`
	Creator  string `json:"creator"`
	// Epoch is the one that new versions use. Rekey is the latest one begun.
	Epoch   uint64 `json:"epoch"`
	Rekey   Rekey  `json:"rekey,omitzero"`
	Removed bool   `json:"removed,omitempty"` // the record stays, so that the id is never reused
}

// Rekey is an epoch whose keys are being handed out.
type Rekey struct {
	Epoch uint64 `json:"epoch"`
	By    string `json:"by"`
	// LastGrant is the transaction that had last changed the space's grants when
	// the rekey began. The epoch starts only if no other has since.
	LastGrant string `json:"last_grant"`
}

// RekeyEnd starts an epoch that every remaining grant now holds.
type RekeyEnd struct {
	Access
	Epoch uint64 `json:"epoch"`
}

// NewSpace creates a space. Update gives the creator its manage leaf, whose path
// is the new space's id.
type NewSpace struct {
	Name     string     `json:"name"`
	Code     string     `json:"code"`
	LogReads bool       `json:"log_reads,omitempty"`
	Update   TreeUpdate `json:"update"`
}

// SpacesQuery asks for up to MaxBatch spaces by id, or for one by name. Those
// that never existed are left out of the answer.
type SpacesQuery struct {
	IDs  []ID   `json:"ids,omitempty"`
	Name string `json:"name,omitempty"`
}

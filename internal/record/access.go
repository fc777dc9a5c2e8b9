package record

import (
	"slices"
	"time"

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
	Name    string   `json:"name"`
	Root    Hash     `json:"root"`
	Home    uint64   `json:"home,omitempty"`
	Holders []string `json:"holders,omitempty"` // the nodes that keep its tree
	Denied  []string `json:"denied,omitempty"`  // paths whose leaves no longer count
	// Unlisted says that Denied is not the whole truth: there are too many markers to
	// list, or one for a whole folder. The function Denied then tells of each leaf.
	Unlisted  bool   `json:"unlisted,omitempty"`
	PublicKey []byte `json:"public_key,omitempty"`
	Gone      bool   `json:"gone,omitempty"`  // a revoked member or a removed role
	Empty     bool   `json:"empty,omitempty"` // a role that no active member holds
	Keys      []byte `json:"keys,omitempty"`  // in a Standing, a role's private keys wrapped to the member
	// KeysOmitted says that the keys are too large for a Standing. GetRole has them.
	KeysOmitted bool `json:"keys_omitted,omitempty"`
}

// StandingQuery asks for a member's Standing. With Partial the answer stays small
// whatever others have written, and the caller must heed Unlisted and KeysOmitted.
type StandingQuery struct {
	Name    string `json:"name"`
	Partial bool   `json:"partial,omitempty"`
}

// GranteesQuery asks for a page of the principals that may hold a leaf in a space.
// A page may be empty and still not be the last.
type GranteesQuery struct {
	Page
	Space ID `json:"space"`
}

// WholeTree is a principal's access tree with nothing pruned.
type WholeTree struct {
	Principal string `json:"principal"`
	Tree      []byte `json:"tree"`
}

// DeniedQuery asks about up to MaxBatch leaves of one principal.
type DeniedQuery struct {
	Principal string   `json:"principal"`
	Paths     []string `json:"paths"`
}

// Standing is, from one snapshot, what decides a member's access: its own state
// first, then its roles'. It implements accesstree.Facts for that member, and answers
// accesstree.ErrUnsure where only the chaincode can tell.
type Standing struct {
	Member     Member      `json:"member"`
	Principals []Principal `json:"principals"`
}

// Active implements accesstree.Facts.
func (s *Standing) Active(member string) (bool, error) {
	return member == s.Member.Name && !s.Member.Revoked, nil
}

// InRole implements accesstree.Facts.
func (s *Standing) InRole(member, role string) (bool, error) {
	return member == s.Member.Name && slices.Contains(s.Member.Roles, role), nil
}

// Holds implements accesstree.Facts. A Standing knows only the present root.
func (s *Standing) Holds(principal string, proof accesstree.Proof) (bool, error) {
	if s.principal(principal).Root != proof.Root {
		return false, accesstree.ErrUnsure
	}
	return true, nil
}

// Passed implements accesstree.Facts, by this machine's clock.
func (s *Standing) Passed(at time.Time) bool { return !time.Now().Before(at) }

// Denied implements accesstree.Facts.
func (s *Standing) Denied(principal, path string) (bool, error) {
	p := s.principal(principal)
	listed := slices.Contains(p.Denied, path)
	if !listed && p.Unlisted {
		return false, accesstree.ErrUnsure
	}
	return listed, nil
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
	// Rekey says that the leaves only gain the keys of the epoch being prepared, or
	// are removed because no such keys can be made for them.
	Rekey bool `json:"rekey,omitempty"`
}

// Denial voids a principal's leaf without reading its root.
type Denial struct {
	Access
	Principal string `json:"principal"`
	// Below voids all its leaves at and below the path, and refuses it new ones there,
	// until the marker is lifted.
	Below bool `json:"below,omitempty"`
}

// Lifting ends a Denial of a folder.
type Lifting struct {
	Access
	Principal string `json:"principal"`
	// Pruned is the principal's present tree, which must show that no leaf is left at or below the path.
	Pruned []byte `json:"pruned"`
}

// Space is a top-level folder.
type Space struct {
	Versioned
	ID       ID     `json:"id"`
	Name     string `json:"name"`
	Code     string `json:"code"`
	LogReads bool   `json:"log_reads,omitempty"`
	Creator  string `json:"creator"`
	// AllowCrowding lets its segments go to clusters that are not spread over the
	// organisations, when some of those have no room.
	AllowCrowding bool `json:"allow_crowding,omitempty"`
	Keeping
	// Protected says that it has, or once had, a trash, retention or a hold. From then on
	// a removed file goes to the trash, and no rename can make a version unreadable.
	Protected bool `json:"protected,omitempty"`
	// Marked says that its trash may hold files although it is not protected. See Deletion.Kept.
	Marked bool `json:"marked,omitempty"`
	// Documents says that it has, or once had, a Document.
	Documents bool `json:"documents,omitempty"`
	// Created is as its creator stated it. The first release did not record it.
	Created time.Time `json:"created,omitzero"`
	// LoggedReads says that LogReads was once on, so that there may be records of reads to clear.
	LoggedReads bool `json:"logged_reads,omitempty"`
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
	Name          string     `json:"name"`
	Code          string     `json:"code"`
	LogReads      bool       `json:"log_reads,omitempty"`
	AllowCrowding bool       `json:"allow_crowding,omitempty"`
	Update        TreeUpdate `json:"update"`
	KeepingChange
}

// SpaceChange changes those settings of a space that it gives.
type SpaceChange struct {
	Access
	AllowCrowding *bool `json:"allow_crowding,omitempty"`
	LogReads      *bool `json:"log_reads,omitempty"`
	KeepingChange
}

// SpacesQuery asks for up to MaxBatch spaces by id, or for one by name. Those
// that never existed are left out of the answer.
type SpacesQuery struct {
	IDs  []ID   `json:"ids,omitempty"`
	Name string `json:"name,omitempty"`
}

package access

import (
	"bytes"
	"cmp"
	"context"
	"slices"

	"github.com/decstore/decstore/gateway/internal/call"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
)

// KeyStore keeps a member's private key. Key gives fault.NotFound if there is none.
type KeyStore interface {
	Key() (seal.Key, error)
	SetKey(seal.Key) error
}

// Identify checks a member's key against the ledger, and records its certificate if that
// has been renewed. With enrol, a member that the ledger does not know gets a key and a record.
func Identify(ctx context.Context, l call.Ledger, name string, cert record.Certificate, store KeyStore, enrol bool) (Self, error) {
	standing, err := Standing(ctx, l, name)
	isNew := fault.Is(err, fault.NotFound)
	if isNew && !enrol {
		return Self{}, fault.New(fault.Denied, "%s is not enrolled; run `decstore member add`", name)
	}
	if err != nil && !isNew {
		return Self{}, err
	}
	seed, err := store.Key()
	if isNew && fault.Is(err, fault.NotFound) {
		seed = seal.NewKey()
		err = store.SetKey(seed)
	}
	if err != nil {
		return Self{}, err
	}
	self := Self{Name: name, Keys: seal.Keyring{}.With(seed)}
	if bytes.Equal(standing.Member.PublicKey, self.Keys.Public()) && standing.Member.Cert.Equal(cert) {
		return self, nil
	}
	return self, call.Submit(ctx, l, record.Enrol, record.Enrolment{PublicKey: self.Keys.Public()})
}

// Members revokes the members of the organisation whose admin the member is.
type Members struct {
	ledger call.Ledger
	roles  *Roles
}

// NewMembers returns a Members that acts as the member of roles.
func NewMembers(roles *Roles) *Members { return &Members{ledger: roles.ledger, roles: roles} }

// Dismissal is what is left to do after a member has been revoked.
type Dismissal struct {
	Name          string
	RolesToRotate []string
	Unmanaged     []string
	HandedOver    []string
	Warning       string
}

// Revoke ends every right of a member in one transaction, and then gives new keys to the
// roles whose keys it knew, where the caller can. Only the first step can fail the call.
func (m *Members) Revoke(ctx context.Context, member string) (Dismissal, error) {
	if err := call.Submit(ctx, m.ledger, record.RevokeMember, record.Named{Name: member}); err != nil {
		return Dismissal{}, err
	}
	left := Dismissal{Name: member, RolesToRotate: []string{}, Unmanaged: []string{}}
	roles, err := call.All(ctx, m.ledger, record.Roles)
	if err != nil {
		left.Warning = "cannot tell which roles need new keys: " + err.Error()
	}
	for _, role := range roles {
		if !slices.Contains(role.Holders, member) {
			continue
		}
		if err := m.roles.RemoveMember(ctx, role.Name, member, true); err != nil {
			left.RolesToRotate = append(left.RolesToRotate, role.Name)
		}
	}
	return left, nil
}

// Dismiss is Revoke, and also finds the spaces that the member managed alone.
func (m *Members) Dismiss(ctx context.Context, member string) (Dismissal, error) {
	left, err := m.Revoke(ctx, member)
	if err != nil {
		return left, err
	}
	ctx, cancel := context.WithTimeout(ctx, searchLimit)
	defer cancel()
	spaces, err := m.roles.grants.SoleManaged(ctx, member)
	if err != nil {
		left.Warning = cmp.Or(left.Warning, "cannot tell which spaces it managed alone: "+err.Error())
	}
	left.Unmanaged = append(left.Unmanaged, spaces...)
	return left, nil
}

package access

import (
	"cmp"
	"context"
	"slices"

	"github.com/decstore/decstore/gateway/internal/call"
	"github.com/decstore/decstore/internal/record"
)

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

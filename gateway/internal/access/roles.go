package access

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/decstore/decstore/gateway/internal/call"
	"github.com/decstore/decstore/gateway/internal/retry"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
)

// Roles changes the roles of the organisation whose admin the member is. Its methods take
// a role as NAME@ORG or role:NAME@ORG.
type Roles struct {
	ledger call.Ledger
	self   Self
	grants *Grants
}

// NewRoles returns a Roles that acts as the member of grants.
func NewRoles(grants *Grants) *Roles {
	return &Roles{ledger: grants.ledger, self: grants.self, grants: grants}
}

func rolePrincipal(name string) string {
	return record.RolePrefix + strings.TrimPrefix(name, record.RolePrefix)
}

// Create makes a role with no members.
func (r *Roles) Create(ctx context.Context, name string) error {
	return retry.WhileStale(ctx, func() error {
		change, err := r.rotation(ctx, record.Role{Name: rolePrincipal(name)}, seal.Keyring{})
		if err != nil {
			return err
		}
		return call.Submit(ctx, r.ledger, record.CreateRole, change)
	})
}

// Add gives a member the role's keys.
func (r *Roles) Add(ctx context.Context, name, member string) error {
	return r.change(ctx, name, func(role record.Role, keys seal.Keyring) (record.RoleChange, error) {
		standing, err := Standing(ctx, r.ledger, member)
		if err != nil {
			return record.RoleChange{}, err
		}
		wrapped, err := keys.WrapTo(standing.Member.PublicKey, role.Name)
		return record.RoleChange{Role: role.Name, Previous: role.PublicKey, Add: member, Wraps: map[string][]byte{member: wrapped}}, err
	})
}

// RemoveMember takes a member out of a role, and then gives the role a key pair that neither
// it nor anyone else who has left or been revoked knows. The first step reads nothing that
// the member can change.
func (r *Roles) RemoveMember(ctx context.Context, name, member string, force bool) error {
	view, err := r.readAsAdmin(ctx, name)
	if err != nil {
		return err
	}
	wasMember := slices.Contains(view.Role.Members, member)
	if wasMember {
		if err := r.endMembership(ctx, view.Role, member, force); err != nil {
			return err
		}
	}
	err = r.change(ctx, name, func(role record.Role, keys seal.Keyring) (record.RoleChange, error) {
		change, err := r.rotation(ctx, role, keys)
		losesKeys := slices.Contains(role.Holders, member) && change.Wraps[member] == nil
		if err == nil && !wasMember && !losesKeys {
			return change, errNotInRole(member, role.Name)
		}
		return change, err
	})
	if err != nil && wasMember {
		return fmt.Errorf("%s has left %s, which takes no grants until this is repeated to give it new keys: %w", member, view.Role.Name, err)
	}
	return err
}

func errNotInRole(member, role string) error {
	return fault.New(fault.NotFound, "%.140s is not in %s", member, role)
}

// Leave takes the member itself out of a role of any organisation.
func (r *Roles) Leave(ctx context.Context, name string, force bool) error {
	view, err := call.Ask(ctx, r.ledger, record.GetRole, record.Named{Name: rolePrincipal(name)})
	if err != nil {
		return err
	}
	if !slices.Contains(view.Role.Members, r.self.Name) {
		return errNotInRole(r.self.Name, view.Role.Name)
	}
	if err := r.endMembership(ctx, view.Role, r.self.Name, force); err != nil {
		return err
	}
	r.grants.resolver.forgetAll()
	return nil
}

func (r *Roles) endMembership(ctx context.Context, role record.Role, member string, force bool) error {
	if !force {
		last, err := r.isLastActive(ctx, role, member)
		if err == nil && last {
			err = r.keepManager(ctx, role.Name)
		}
		if err != nil {
			return err
		}
	}
	return call.Submit(ctx, r.ledger, record.LeaveRole, record.RoleLeaving{Role: role.Name, Member: member})
}

// isLastActive reports whether every other member of a role has been revoked.
func (r *Roles) isLastActive(ctx context.Context, role record.Role, member string) (bool, error) {
	for _, other := range role.Members {
		if other == member {
			continue
		}
		p, err := readPrincipal(ctx, r.ledger, other)
		if err != nil || !p.Gone {
			return false, err
		}
	}
	return true, nil
}

// Remove removes a role and all its grants.
func (r *Roles) Remove(ctx context.Context, name string, force bool) error {
	view, err := r.readAsAdmin(ctx, name)
	if err != nil {
		return err
	}
	if !force {
		if err := r.keepManager(ctx, view.Role.Name); err != nil {
			return err
		}
	}
	return call.Submit(ctx, r.ledger, record.RemoveRole, record.Named{Name: view.Role.Name})
}

// keepManager refuses if the role is the only manager of a space.
func (r *Roles) keepManager(ctx context.Context, role string) error {
	searching, cancel := context.WithTimeout(ctx, searchLimit)
	defer cancel()
	spaces, err := r.grants.SoleManaged(searching, role)
	if err != nil && ctx.Err() == nil {
		return fault.New(fault.Unavailable, "cannot tell whether %s is the only manager of a space (%v); try again, or force it", role, err)
	}
	if len(spaces) > 0 {
		return errLastManager(spaces[0], role)
	}
	return err
}

// readAsAdmin reads a role, and refuses a member that is not an admin of its organisation.
func (r *Roles) readAsAdmin(ctx context.Context, name string) (record.RoleView, error) {
	view, err := call.Ask(ctx, r.ledger, record.GetRole, record.Named{Name: rolePrincipal(name)})
	if err != nil {
		return view, err
	}
	standing, err := Standing(ctx, r.ledger, r.self.Name)
	if err != nil {
		return view, err
	}
	org, _ := record.OrgOf(view.Role.Name)
	if !standing.Member.Admin || standing.Member.Org != org {
		return view, fault.New(fault.Denied, "only an admin of %s may do this, and %s is not one", org, r.self.Name)
	}
	return view, nil
}

// change commits what build makes of the role as it is now.
func (r *Roles) change(ctx context.Context, name string, build func(record.Role, seal.Keyring) (record.RoleChange, error)) error {
	return retry.WhileStale(ctx, func() error {
		view, err := r.readAsAdmin(ctx, name)
		if err != nil {
			return err
		}
		keys, err := r.self.Keys.OpenRole(view.Role.Name, view.Keys)
		if err != nil {
			return fault.New(fault.Denied, "you enrolled after the role last got new keys, so another admin must make this change")
		}
		change, err := build(view.Role, keys)
		if err != nil {
			return err
		}
		return call.Submit(ctx, r.ledger, record.ChangeRole, change)
	})
}

// rotation gives a role a new key pair. It is wrapped to the organisation's admins and
// to the role's members, except the revoked, which it takes out.
func (r *Roles) rotation(ctx context.Context, role record.Role, keys seal.Keyring) (record.RoleChange, error) {
	keys = keys.With(seal.NewKey())
	change := record.RoleChange{Role: role.Name, Previous: role.PublicKey, PublicKey: keys.Public(), Wraps: map[string][]byte{}}
	org, err := record.OrgOf(role.Name)
	if err != nil {
		return change, err
	}
	members, err := call.All(ctx, r.ledger, record.Members)
	if err != nil {
		return change, err
	}
	for _, m := range members {
		inRole := slices.Contains(role.Members, m.Name)
		stays := inRole && !m.Revoked
		if inRole && !stays {
			change.Remove = append(change.Remove, m.Name)
		}
		administers := m.Admin && m.Org == org && !m.Revoked
		if !stays && !administers {
			continue
		}
		if change.Wraps[m.Name], err = keys.WrapTo(m.PublicKey, role.Name); err != nil {
			return change, err
		}
	}
	return change, nil
}

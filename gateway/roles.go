package gateway

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
)

// Role is a group of members that can hold grants. Its organisation's admins
// change it, and so hold its keys. Methods take its name as NAME@ORG or role:NAME@ORG.
type Role struct {
	// Name is role:NAME@ORG.
	Name    string   `json:"name"`
	Members []string `json:"members"`
	// Holders know its present key: the members, and admins of its organisation.
	Holders []string `json:"holders"`
}

func rolePrincipal(name string) string {
	return record.RolePrefix + strings.TrimPrefix(name, record.RolePrefix)
}

// Roles lists every role of every organisation.
func (c *Client) Roles(ctx context.Context) ([]Role, error) {
	rows, err := askAll(ctx, c, record.Roles)
	roles := make([]Role, len(rows))
	for i, r := range rows {
		roles[i] = Role{r.Name, append([]string{}, r.Members...), r.Holders}
	}
	return roles, err
}

// CreateRole creates a role with no members.
func (c *Client) CreateRole(ctx context.Context, role string) error {
	return retry(ctx, func() error {
		change, err := c.rotation(ctx, record.Role{Name: rolePrincipal(role)}, seal.Keyring{}, "")
		if err != nil {
			return err
		}
		return submit(ctx, c, record.CreateRole, change)
	})
}

// AddToRole gives a member, of any organisation, every grant of a role.
func (c *Client) AddToRole(ctx context.Context, role, member string) error {
	return c.changeRole(ctx, role, func(r record.Role, keys seal.Keyring) (record.RoleChange, error) {
		standing, err := c.standing(ctx, member)
		if err != nil {
			return record.RoleChange{}, err
		}
		wrapped, err := keys.WrapTo(standing.Member.PublicKey, r.Name)
		return record.RoleChange{Role: r.Name, Previous: r.PublicKey, Add: member, Wraps: map[string][]byte{member: wrapped}}, err
	})
}

// RemoveFromRole takes a member out of a role, along with any that have been
// revoked, and gives the role a key pair that they do not know. It also takes a
// revoked admin, who held the keys without being a member.
func (c *Client) RemoveFromRole(ctx context.Context, role, member string, opts GrantOptions) error {
	return c.changeRole(ctx, role, func(r record.Role, keys seal.Keyring) (record.RoleChange, error) {
		change, err := c.rotation(ctx, r, keys, member)
		if err != nil {
			return change, err
		}
		losesKeys := slices.Contains(r.Holders, member) && change.Wraps[member] == nil
		if !losesKeys && !slices.Contains(r.Members, member) {
			return change, fault.New(fault.NotFound, "%.140s is not in %s", member, r.Name)
		}
		if len(r.Members) > 0 && len(change.Remove) == len(r.Members) {
			err = c.keepRoleManager(ctx, r.Name, opts)
		}
		return change, err
	})
}

// RemoveRole removes a role and all its grants.
func (c *Client) RemoveRole(ctx context.Context, role string, opts GrantOptions) error {
	if _, _, err := c.openRole(ctx, role); err != nil && !errors.Is(err, errNoRoleKeys) {
		return err
	}
	if err := c.keepRoleManager(ctx, rolePrincipal(role), opts); err != nil {
		return err
	}
	return submit(ctx, c, record.RemoveRole, record.Named{Name: rolePrincipal(role)})
}

func (c *Client) keepRoleManager(ctx context.Context, role string, opts GrantOptions) error {
	if opts.Force {
		return nil
	}
	spaces, err := c.SoleManaged(ctx, role)
	if len(spaces) > 0 {
		return lastManager(spaces[0], role)
	}
	return err
}

var errNoRoleKeys = fault.New(fault.Denied, "you enrolled after the role last got new keys, so another admin must make this change")

// openRole reads a role for one of its organisation's admins.
func (c *Client) openRole(ctx context.Context, role string) (record.Role, seal.Keyring, error) {
	view, err := ask(ctx, c, record.GetRole, record.Named{Name: rolePrincipal(role)})
	if err != nil {
		return view.Role, seal.Keyring{}, err
	}
	self, err := c.Self(ctx)
	if org, _ := record.OrgOf(view.Role.Name); err == nil && (!self.Admin || self.Org != org) {
		err = fault.New(fault.Denied, "only an admin of %s may do this, and %s is not one", org, self.Name)
	}
	keys, missing := c.keys.OpenRole(view.Role.Name, view.Keys)
	if err == nil && missing != nil {
		err = errNoRoleKeys
	}
	return view.Role, keys, err
}

func (c *Client) changeRole(ctx context.Context, role string, build func(record.Role, seal.Keyring) (record.RoleChange, error)) error {
	return retry(ctx, func() error {
		r, keys, err := c.openRole(ctx, role)
		if err != nil {
			return err
		}
		change, err := build(r, keys)
		if err != nil {
			return err
		}
		return submit(ctx, c, record.ChangeRole, change)
	})
}

// rotation gives a role a new key pair, wrapped to its organisation's admins and to
// its members but the one leaving and the revoked.
func (c *Client) rotation(ctx context.Context, r record.Role, keys seal.Keyring, leaving string) (record.RoleChange, error) {
	keys = keys.With(seal.NewKey())
	change := record.RoleChange{Role: r.Name, Previous: r.PublicKey, PublicKey: keys.Public(), Wraps: map[string][]byte{}}
	org, err := record.OrgOf(r.Name)
	if err != nil {
		return change, err
	}
	members, err := askAll(ctx, c, record.Members)
	for _, m := range members {
		stays := slices.Contains(r.Members, m.Name)
		if stays && (m.Revoked || m.Name == leaving) {
			stays, change.Remove = false, append(change.Remove, m.Name)
		}
		if stays || m.Admin && m.Org == org && !m.Revoked {
			if change.Wraps[m.Name], err = keys.WrapTo(m.PublicKey, r.Name); err != nil {
				break
			}
		}
	}
	return change, err
}

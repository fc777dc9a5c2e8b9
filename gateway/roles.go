package gateway

import (
	"context"
	"strings"

	"github.com/decstore/decstore/gateway/internal/call"
	"github.com/decstore/decstore/internal/record"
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

// Roles lists every role of every organisation.
func (c *Client) Roles(ctx context.Context) ([]Role, error) {
	rows, err := call.All(ctx, c.ledger, record.Roles)
	return each(rows, roleOf), err
}

// Role describes one role.
func (c *Client) Role(ctx context.Context, role string) (Role, error) {
	name := record.RolePrefix + strings.TrimPrefix(role, record.RolePrefix)
	view, err := call.Ask(ctx, c.ledger, record.GetRole, record.Named{Name: name})
	return roleOf(view.Role), err
}

func roleOf(r record.Role) Role {
	return Role{Name: r.Name, Members: each(r.Members, record.ReadableName), Holders: each(r.Holders, record.ReadableName)}
}

// CreateRole creates a role with no members.
func (c *Client) CreateRole(ctx context.Context, role string) error {
	return c.roles.Create(ctx, role)
}

// AddToRole gives a member, of any organisation, every grant of a role.
func (c *Client) AddToRole(ctx context.Context, role, member string) error {
	return c.suggest(ctx, member, c.roles.Add(ctx, role, record.LedgerName(member)))
}

// RemoveFromRole takes a member out of a role, along with any that have been
// revoked, and gives the role a key pair that they do not know. It also takes a
// revoked admin or a member that has left, who still knew the keys.
func (c *Client) RemoveFromRole(ctx context.Context, role, member string, opts GrantOptions) error {
	return c.roles.RemoveMember(ctx, role, record.LedgerName(member), opts.Force)
}

// LeaveRole takes the member itself out of a role of any organisation. The role then takes
// no new grants until one of its admins has given it new keys, with RemoveFromRole.
func (c *Client) LeaveRole(ctx context.Context, role string, opts GrantOptions) error {
	return c.roles.Leave(ctx, role, opts.Force)
}

// RemoveRole removes a role and all its grants.
func (c *Client) RemoveRole(ctx context.Context, role string, opts GrantOptions) error {
	return c.roles.Remove(ctx, role, opts.Force)
}

package gateway

import (
	"context"
	"time"

	"github.com/decstore/decstore/gateway/internal/access"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/record"
)

// Right is what a grant allows. Each includes those before it.
type Right string

// The rights.
const (
	// List shows names, sizes and versions. Its grant has no key to any contents.
	List Right = "list"
	Read Right = "read"
	// Add allows new files, versions and folders, but no removing or moving.
	Add    Right = "add"
	Write  Right = "write"
	Manage Right = "manage"
)

// Grant is a right to a path and to everything below it, now or later.
type Grant struct {
	Path string `json:"path"`
	// Who is a member, NAME@ORG, or a role, role:NAME@ORG.
	Who   string `json:"who"`
	Right Right  `json:"right"`
	// Unnamed marks a grant that no name leads to, which only a dishonest manager can make.
	// Path then ends in a stand-in, which Revoke takes. A rekey removes such grants.
	Unnamed bool `json:"unnamed,omitempty"`
	// Expires is zero for a grant that lasts. One that has Expired stays until it is revoked,
	// or the space is rekeyed.
	Expires time.Time `json:"expires,omitzero"`
	Expired bool      `json:"expired,omitempty"`
	// Revoked marks a grant to manage whose holder has been revoked. With it the admins of the
	// holder's organisation can list, revoke, hold and remove, but not read or grant.
	Revoked bool `json:"revoked,omitempty"`
}

func grantOf(g access.Grant) Grant {
	return Grant{
		Path: g.Path, Who: record.ReadableName(g.Who), Right: Right(g.Right.String()), Unnamed: g.Unnamed,
		Expires: g.Expires, Expired: g.Expired, Revoked: g.Revoked,
	}
}

// GrantOptions qualifies a change that could take a right away.
type GrantOptions struct {
	// Force goes ahead even if a space is left with no manager. Nobody can then
	// share, rekey or remove that space, ever.
	Force bool
}

// Grant gives a member or a role a right to a path, with the keys, in place of any
// that it had there. The path need not exist yet. It takes the right to manage.
func (c *Client) Grant(ctx context.Context, path, who string, right Right, opts GrantOptions) error {
	return c.GrantUntil(ctx, path, who, right, time.Time{}, opts)
}

// GrantUntil is Grant for a right that ends at a time, rounded down to the second. The zero
// time is never. A manager whose own grant expires can give none that lasts longer.
func (c *Client) GrantUntil(ctx context.Context, path, who string, right Right, expires time.Time, opts GrantOptions) error {
	level, err := accesstree.ParseRight(string(right))
	if err != nil {
		return err
	}
	grant := access.Grant{Path: path, Who: record.LedgerName(who), Right: level, Expires: expires.Truncate(time.Second)}
	err = c.grants.Give(ctx, grant, opts.Force)
	return c.suggest(ctx, who, err)
}

// Revocation is the outcome of a Revoke.
type Revocation struct {
	// Remaining lists the grants, its own or its roles', by which the principal
	// still reaches the path or something below it.
	Remaining []Grant `json:"remaining"`
	// RekeyAdvised says that the principal keeps keys to which it has lost the right.
	// Nodes refuse it, but with shards from a node of its own organisation it could
	// decrypt later versions too, until the space is rekeyed.
	RekeyAdvised bool `json:"rekey_advised"`
	// Warnings says what could not be cleared away or found out. The rights have ended all the same.
	Warnings []string `json:"warnings,omitempty"`
}

func revocationOf(r access.Revocation) Revocation {
	return Revocation{Remaining: each(r.Remaining, grantOf), RekeyAdvised: r.RekeyAdvised, Warnings: r.Warnings}
}

// Revoke removes a principal's grant on exactly that path. The chaincode refuses
// the principal from then on, and every node within a second. Nothing that the principal
// does can put that off.
func (c *Client) Revoke(ctx context.Context, path, who string, opts GrantOptions) (Revocation, error) {
	outcome, err := c.grants.Revoke(ctx, path, record.LedgerName(who), opts.Force)
	return revocationOf(outcome), err
}

// RevokeAll ends all of a principal's grants on a path and below it in one transaction, so
// that a manager cannot keep one by granting itself subfolders.
func (c *Client) RevokeAll(ctx context.Context, path, who string, opts GrantOptions) (Revocation, error) {
	outcome, err := c.grants.RevokeAll(ctx, path, record.LedgerName(who), opts.Force)
	return revocationOf(outcome), err
}

// Leave gives up the member's own grants on a path and below it, and returns how many there
// were. Those that it has through a role end with LeaveRole.
func (c *Client) Leave(ctx context.Context, path string, opts GrantOptions) (int, error) {
	return c.grants.Leave(ctx, path, opts.Force)
}

// Who lists the grants that cover a path, and those on anything below it.
func (c *Client) Who(ctx context.Context, path string) (grants []Grant, err error) {
	found, err := c.grants.Who(ctx, path)
	return each(found, grantOf), err
}

// IndexGrants enters the grants that the first release made in the ledger's index. Until then,
// Who and a rekey read the grants of everyone who held any under that release. Any member may
// call it, once for the whole network. It returns how many members and roles it entered, and
// those whose grants could not be read, changed meanwhile or are too many for one transaction.
func (c *Client) IndexGrants(ctx context.Context) (indexed int, left []string, err error) {
	indexed, left, err = c.grants.Index(ctx)
	return indexed, each(left, record.ReadableName), err
}

// GrantsLeft lists the grants on a path and below it, other than those on a whole space.
// They stay there when its files are moved or removed, and cover whatever is put there next.
func (c *Client) GrantsLeft(ctx context.Context, path string) ([]Grant, error) {
	found, err := c.grants.Within(ctx, path)
	return each(found, grantOf), err
}

// MoveWithGrants is Move, after which the grants at and below from are on the new paths,
// with their rights and dates. It returns those. Grants on a whole space stay.
//
// It takes the right to manage both paths, and refuses to put a grant on files that are there
// already. An interruption cuts nobody off; repeat the call to finish it.
func (c *Client) MoveWithGrants(ctx context.Context, from, to string) (files int, grants []Grant, err error) {
	files, followed, err := c.grants.MoveWith(ctx, c.catalog, from, to)
	return files, each(followed, grantOf), err
}

// Grants lists what the member holds, itself or through its roles: for each path,
// the greatest right.
func (c *Client) Grants(ctx context.Context) ([]Grant, error) {
	found, err := c.grants.Own(ctx)
	return each(found, grantOf), err
}

// SoleManaged names the spaces that have no manager but the given member or role.
func (c *Client) SoleManaged(ctx context.Context, who string) (spaces []string, err error) {
	return c.grants.SoleManaged(ctx, record.LedgerName(who))
}

package gateway

import (
	"context"
	"crypto/x509"
	"fmt"
	"time"

	"github.com/decstore/decstore/gateway/internal/access"
	"github.com/decstore/decstore/gateway/internal/call"
	"github.com/decstore/decstore/internal/record"
)

// Member is a person or program on the ledger.
type Member struct {
	Name    string `json:"name"`
	Org     string `json:"org"`
	Subject string `json:"subject"`
	Admin   bool   `json:"admin"`
	Auditor bool   `json:"auditor"`
	Revoked bool   `json:"revoked"`
	// Roles are named role:NAME@ORG.
	Roles []string `json:"roles"`
	// Expires is when its certificate does.
	Expires time.Time `json:"expires"`
}

func memberOf(m record.Member) Member {
	return Member{
		Name: record.ReadableName(m.Name), Org: m.Org, Subject: m.Subject, Admin: m.Admin, Auditor: m.Auditor, Revoked: m.Revoked,
		Roles: append([]string{}, m.Roles...), Expires: m.Cert.Expires,
	}
}

// Self describes the client's member as the ledger has it now.
func (c *Client) Self(ctx context.Context) (Member, error) {
	standing, err := access.Standing(ctx, c.ledger, c.member)
	return memberOf(standing.Member), err
}

// Members lists every member of every organisation.
func (c *Client) Members(ctx context.Context) ([]Member, error) {
	rows, err := call.All(ctx, c.ledger, record.Members)
	return each(rows, memberOf), err
}

// SetAuditor lets a member of the admin's own organisation challenge nodes for
// single blocks without a grant, or ends that. It gives no keys.
func (c *Client) SetAuditor(ctx context.Context, member string, auditor bool) error {
	return call.Submit(ctx, c.ledger, record.SetAuditor, record.Auditorship{Member: record.LedgerName(member), Auditor: auditor})
}

// RebindMember gives a member of the admin's own organisation the subject of another
// certificate from that organisation. The member keeps its name, keys and grants, and is
// an admin if the certificate says so. Its certificates with the old subject stop working.
func (c *Client) RebindMember(ctx context.Context, member string, cert *x509.Certificate) error {
	return c.suggest(ctx, member, access.Rebind(ctx, c.ledger, record.LedgerName(member), cert))
}

// RevokeMember ends, for good and in one transaction, every right of a member of the
// admin's own organisation. It is never held up by what the member manages. It then
// gives new keys to those of the organisation's roles whose keys the member knew.
// Dismiss does the same, and also says what is left for others to do.
func (c *Client) RevokeMember(ctx context.Context, member string) error {
	_, err := c.members.Revoke(ctx, record.LedgerName(member))
	return err
}

// Dismissal is what is left to do after a member has been revoked.
type Dismissal struct {
	Name string `json:"name"`
	// RolesToRotate are those whose keys the member knew, and that the caller could not
	// give new ones. Until one of its admins calls RemoveFromRole, nothing can be granted
	// to such a role, nor its spaces rekeyed.
	RolesToRotate []string `json:"roles_to_rotate"`
	// Unmanaged names the spaces that had no other manager.
	Unmanaged []string `json:"spaces_without_manager"`
	// HandedOver names the spaces that the successor was made a manager of.
	HandedOver []string `json:"handed_over,omitempty"`
	// Warning says why the lists may be incomplete, if they may.
	Warning string `json:"warning,omitempty"`
}

// Dismiss is RevokeMember with a report. Once the member is revoked, it does not fail.
func (c *Client) Dismiss(ctx context.Context, member string) (Dismissal, error) {
	return c.DismissWith(ctx, member, DismissOptions{})
}

// DismissOptions qualifies a dismissal.
type DismissOptions struct {
	// DryRun changes nothing. Unmanaged then names the spaces that the member manages alone.
	DryRun bool
	// Successor is a member or a role that is first made a manager of those spaces, and of those
	// that the member manages only with the admin. That takes keys: the admin's own, or the
	// member's if they are in the client's folder. Without them the call fails with
	// ErrLastManager, and nobody is revoked.
	Successor string
	// Force revokes the member even if a space could not be handed over.
	Force bool
}

// DismissWith is Dismiss with options.
func (c *Client) DismissWith(ctx context.Context, member string, opts DismissOptions) (Dismissal, error) {
	s := access.Succession{Leaver: record.LedgerName(member), Successor: record.LedgerName(opts.Successor), Force: opts.Force}
	s.AsLeaver = func(ctx context.Context, grant access.Grant) error { return c.grantAs(ctx, s.Leaver, grant) }
	var left access.Dismissal
	var err error
	switch {
	case opts.DryRun:
		left, err = c.members.Preview(ctx, s)
	case opts.Successor != "":
		left, err = c.members.Succeed(ctx, s)
	default:
		left, err = c.members.Dismiss(ctx, s.Leaver)
	}
	left.Name = record.ReadableName(left.Name)
	return Dismissal(left), err
}

// grantAs acts as another member whose keys are in the client's folder.
func (c *Client) grantAs(ctx context.Context, member string, grant access.Grant) error {
	folder, err := c.dir.Member(member)
	if err != nil {
		return err
	}
	if !folder.Exists() {
		return fmt.Errorf("the keys of %s are not here", member)
	}
	other, err := connect(ctx, c.dir, member, new(Budget), opening{})
	if err != nil {
		return err
	}
	defer other.Close()
	return other.grants.Give(ctx, grant, false)
}

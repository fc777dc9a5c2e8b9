package gateway

import (
	"context"
	"errors"
	"time"

	"github.com/decstore/decstore/internal/accesstree"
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
	return Member{m.Name, m.Org, m.Subject, m.Admin, m.Auditor, m.Revoked, append([]string{}, m.Roles...), m.Cert.Expires}
}

// Self describes the client's member as the ledger has it now.
func (c *Client) Self(ctx context.Context) (Member, error) {
	standing, err := c.standing(ctx, c.self.Name)
	return memberOf(standing.Member), err
}

// Members lists every member of every organisation.
func (c *Client) Members(ctx context.Context) ([]Member, error) {
	rows, err := askAll(ctx, c, record.Members)
	members := make([]Member, len(rows))
	for i, m := range rows {
		members[i] = memberOf(m)
	}
	return members, err
}

// SetAuditor lets a member of the admin's own organisation challenge nodes for
// single blocks without a grant, or ends that. It gives no keys.
func (c *Client) SetAuditor(ctx context.Context, member string, auditor bool) error {
	return submit(ctx, c, record.SetAuditor, record.Auditorship{Member: member, Auditor: auditor})
}

// RevokeMember ends, for good and in one transaction, every right of a member of the
// admin's own organisation. It is never held up by what the member manages; see
// SoleManaged. Until RemoveFromRole has given new keys to each role among whose
// Holders the member is, nothing can be granted to that role, nor its spaces rekeyed.
func (c *Client) RevokeMember(ctx context.Context, member string) error {
	return submit(ctx, c, record.RevokeMember, record.Named{Name: member})
}

// SoleManaged names the spaces that have no manager but the given member or role.
func (c *Client) SoleManaged(ctx context.Context, who string) (spaces []string, err error) {
	var leaves []heldLeaf
	err = retry(ctx, func() error {
		p, err := c.nodes.Principal(ctx, who)
		if err == nil {
			leaves, err = c.leavesOf(ctx, p, nil, []string{""})
		}
		return err
	})
	for _, l := range leaves {
		id, _ := record.SpaceOf(l.Path)
		if l.Right != accesstree.Manage || l.Path != id.String() {
			continue
		}
		found, err := ask(ctx, c, record.GetSpaces, record.SpacesQuery{IDs: []record.ID{id}})
		if err == nil && len(found) == 1 && !found[0].Removed {
			err = c.otherManager(ctx, found[0], who)
		}
		if errors.Is(err, ErrLastManager) {
			spaces = append(spaces, found[0].Name)
		} else if err != nil {
			return nil, err
		}
	}
	return spaces, err
}

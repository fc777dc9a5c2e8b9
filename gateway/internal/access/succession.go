package access

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// Succession says who takes over a leaver's spaces.
type Succession struct {
	Leaver string
	// Successor is empty if nobody does.
	Successor string
	// AsLeaver grants with the leaver's own identity and keys.
	AsLeaver func(context.Context, Grant) error
	// Force revokes the leaver even if a space could not be handed over.
	Force bool
}

// Preview changes nothing. It finds the spaces that revoking a member would leave with no manager.
func (m *Members) Preview(ctx context.Context, s Succession) (Dismissal, error) {
	if _, err := m.checkSuccession(ctx, s); err != nil {
		return Dismissal{}, err
	}
	ctx, cancel := context.WithTimeout(ctx, searchLimit)
	defer cancel()
	spaces, err := m.roles.grants.SoleManaged(ctx, s.Leaver)
	left := Dismissal{Name: s.Leaver, RolesToRotate: []string{}, Unmanaged: append([]string{}, spaces...)}
	if err != nil {
		left.Warning = "cannot tell which spaces it manages alone: " + err.Error()
	}
	return left, nil
}

// checkSuccession returns the admin's record. The chaincode sees only the leaver in what is
// granted with the leaver's keys, so it is here that the admin's authority is checked.
func (m *Members) checkSuccession(ctx context.Context, s Succession) (record.Member, error) {
	admin, err := ActiveMember(ctx, m.ledger, m.roles.self.Name)
	if err != nil {
		return admin, err
	}
	leaver, err := Standing(ctx, m.ledger, s.Leaver)
	if err != nil {
		return admin, err
	}
	if !admin.Admin || admin.Org != leaver.Member.Org {
		return admin, fault.New(fault.Denied, "only an admin of %s may do this", leaver.Member.Org)
	}
	if s.Successor == "" {
		return admin, nil
	}
	if s.Successor == s.Leaver {
		return admin, fault.New(fault.Invalid, "%s cannot be its own successor", s.Leaver)
	}
	successor, err := readPrincipal(ctx, m.ledger, s.Successor)
	if err == nil && successor.Gone {
		err = errGone(s.Successor)
	}
	return admin, err
}

// Succeed is Dismiss, after it has made the successor a manager of each space that only the
// leaver manages, or only the leaver and the admin.
func (m *Members) Succeed(ctx context.Context, s Succession) (Dismissal, error) {
	admin, err := m.checkSuccession(ctx, s)
	if err != nil {
		return Dismissal{}, err
	}
	handed, err := m.handOver(ctx, s, admin)
	if err != nil && !s.Force {
		return Dismissal{}, fault.New(fault.Conflict, "%s has not been revoked, since %w: %s; or force it", s.Leaver, ErrLastManager, err.Error())
	}
	left, err := m.Dismiss(ctx, s.Leaver)
	left.HandedOver = handed
	return left, err
}

func (m *Members) handOver(ctx context.Context, s Succession, admin record.Member) (handed []string, err error) {
	grants := m.roles.grants
	own := slices.DeleteFunc(append([]string{admin.Name}, admin.Roles...), func(name string) bool { return name == s.Successor })
	searching, cancel := context.WithTimeout(ctx, searchLimit)
	defer cancel()
	spaces, err := grants.managedOnlyBy(searching, s.Leaver, own)
	if err != nil {
		return nil, fmt.Errorf("its spaces cannot be found (%w); try again", err)
	}
	var failed []string
	var cause error
	for _, space := range spaces {
		grant := Grant{Path: "/" + space, Who: s.Successor, Right: accesstree.Manage}
		err := grants.Give(ctx, grant, false)
		if fault.Is(err, fault.Denied, fault.Unavailable) {
			err = s.AsLeaver(ctx, grant)
		}
		if err != nil {
			failed = append(failed, grant.Path)
			cause = err
			continue
		}
		handed = append(handed, space)
	}
	if cause != nil {
		return handed, fmt.Errorf("%s could not be handed over (%w). That takes a manager's keys: have %s run `decstore grant SPACE %s --right manage`, "+
			"or run this where its keys are, or bring them here with `decstore key import`", strings.Join(failed, ", "), cause, s.Leaver, s.Successor)
	}
	return handed, nil
}

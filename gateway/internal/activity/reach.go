package activity

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/decstore/decstore/gateway/internal/access"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
)

// Reach is what a member could list at one time.
type Reach struct {
	member string
	roles  []string
	spaces map[record.ID]space
}

type space struct {
	creator string
	// grants returns the member's, by opaque path. They are decrypted at the first call.
	grants func() map[string]access.Held
}

// Surveyor reads a member's present Reach. It refuses a member that has been revoked.
type Surveyor func(context.Context) (Reach, error)

// SurveyorOf reads it from the ledger and the member's access trees.
func SurveyorOf(l ledger.Querier, views access.FreshPaths, member string) Surveyor {
	return func(ctx context.Context) (Reach, error) {
		self, err := access.ActiveMember(ctx, l, member)
		if err != nil {
			return Reach{}, err
		}
		view, err := views.FreshView(ctx)
		if err != nil {
			return Reach{}, err
		}
		r := Reach{member: member, roles: self.Roles, spaces: map[record.ID]space{}}
		for _, s := range view.Spaces() {
			r.spaces[s.ID] = space{creator: s.Creator, grants: sync.OnceValue(func() map[string]access.Held { return byOpaquePath(s.Grants()) })}
		}
		return r, nil
	}
}

func byOpaquePath(grants map[string]access.Held) map[string]access.Held {
	found := make(map[string]access.Held, len(grants))
	for _, g := range grants {
		found[g.Opaque] = g
	}
	return found
}

// actsAs reports whether a principal is the member or one of its roles.
func (r Reach) actsAs(principal string) bool {
	return principal == r.member || slices.Contains(r.roles, principal)
}

// reveal returns a path's names if the member may list it, and otherwise "". It uses the
// shallowest grant that covers it, since a deeper one could have been given a false name.
func (r Reach) reveal(opaque string) string {
	id, _ := record.SpaceOf(opaque)
	s, held := r.spaces[id]
	if !held {
		return ""
	}
	for _, level := range access.Lineage(opaque) {
		g, held := s.grants()[level]
		expired := !g.Expires.IsZero() && !time.Now().Before(g.Expires)
		switch {
		case !held || expired:
			continue
		case level == opaque:
			return g.String()
		}
		path, err := access.Reveal(g.Path, opaque)
		if err != nil {
			return ""
		}
		return path.String()
	}
	return ""
}

// isAbout reports whether an act names the member or one of its roles as the one whose access changes.
func (r Reach) isAbout(a act) bool {
	switch a.Action {
	case record.ActRoleAdd, record.ActRoleRemove:
		return a.Detail == r.member
	case record.ActGrant, record.ActRevoke, record.ActLift, record.ActRoleDelete, record.ActMemberRevoke, record.ActMemberRebind:
		return r.actsAs(a.Target)
	case record.ActSpaceRemove:
		id, _ := record.SpaceOf(a.Path)
		_, held := r.spaces[id]
		return held
	}
	return false
}

// isOutdatedBy reports whether the member may list more or less after an act.
func (r Reach) isOutdatedBy(a act) bool {
	return r.isAbout(a) || a.Action == record.ActOrgExpel || a.Action == record.ActOrgReadmit
}

// hasLostSince reports whether a space or a role has gone. The acts that took it away no
// longer look as if they were about the member.
func (r Reach) hasLostSince(before Reach) bool {
	for id := range before.spaces {
		if _, held := r.spaces[id]; !held {
			return true
		}
	}
	return slices.ContainsFunc(before.roles, func(role string) bool { return !r.actsAs(role) })
}

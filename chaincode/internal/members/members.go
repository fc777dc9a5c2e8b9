// Package members keeps the directory of members and roles.
//
// A member's record is read by everything that it does, and by its revocation. So it
// is written only when the member enrols and when it is revoked. What the member or
// another organisation can change at will is kept in a second record, its details.
// An admin can rebind itself at will, so rebinding leaves the member's record alone too.
package members

import (
	"cmp"
	"strconv"

	"github.com/decstore/decstore/chaincode/internal/orgs"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

const (
	memberPrefix  = "member/"
	detailsPrefix = "details/"
)

// details overrides the same fields of a member's record.
type details struct {
	record.Versioned
	Subject string             `json:"subject,omitempty"` // empty until the member is rebound
	Cert    record.Certificate `json:"cert"`
	Auditor bool               `json:"auditor,omitempty"`
	// Roles may still name roles that the member has left. The role's record decides.
	Roles []string `json:"roles,omitempty"`
}

func (*details) NewestFormat() int { return 1 }

// detailsOf returns a member's details. Until they first change, they are in its record.
func detailsOf(t *state.Tx, m *record.Member) *details {
	if d := state.Get[details](t, detailsPrefix+m.Name); d != nil {
		return d
	}
	return &details{Cert: m.Cert, Auditor: m.Auditor, Roles: m.Roles}
}

func subjectOf(t *state.Tx, m *record.Member) string {
	return cmp.Or(detailsOf(t, m).Subject, m.Subject)
}

func changeDetails(t *state.Tx, m *record.Member) *details {
	d := detailsOf(t, m)
	t.Set(detailsPrefix+m.Name, d)
	return d
}

// Find returns the record of a member whose name is well formed, or nil. Its
// subject, certificate, rank, auditorship and roles may be out of date; Describe has those.
func Find(t *state.Tx, name string) *record.Member {
	return state.Get[record.Member](t, memberPrefix+name)
}

// Get is Find for any name, with an error in place of nil.
func Get(t *state.Tx, name string) (*record.Member, error) {
	if _, err := record.OrgOf(name); err != nil {
		return nil, err
	}
	m := Find(t, name)
	if m == nil {
		return nil, fault.New(fault.NotFound, "there is no member %s", name)
	}
	return m, nil
}

// Active reports whether a member exists, is not revoked, and has not been expelled
// with its organisation.
func Active(t *state.Tx, name string) bool {
	m := Find(t, name)
	return m != nil && !m.Revoked && !orgs.Expelled(t, m.Org)
}

// Describe returns a member as queries show it.
func Describe(t *state.Tx, m *record.Member) record.Member {
	d := detailsOf(t, m)
	shown := *m
	shown.Subject = subjectOf(t, m)
	shown.Cert = d.Cert
	shown.Admin = isAdmin(t, m)
	shown.Auditor = d.Auditor
	shown.Revoked = !Active(t, m.Name)
	shown.Roles = nil
	t.Prefetch(prefixed(rolePrefix, d.Roles))
	for _, role := range d.Roles {
		if InRole(t, m.Name, role) {
			shown.Roles = append(shown.Roles, role)
		}
	}
	return shown
}

// KeysToDescribe returns keys that Describe will read for a name that is well formed.
func KeysToDescribe(name, org string) []string {
	return []string{memberPrefix + name, detailsPrefix + name, rankPrefix + name, orgs.Key(org)}
}

// PrincipalKey is the key of a member's or a role's record, for callers that prefetch it.
func PrincipalKey(name string) string {
	if record.IsRole(name) {
		return rolePrefix + name
	}
	return memberPrefix + name
}

func prefixed(prefix string, names []string) []string {
	keys := make([]string, len(names))
	for i, name := range names {
		keys[i] = prefix + name
	}
	return keys
}

// List returns a page of all members.
func List(t *state.Tx, p record.Page) (record.Rows[record.Member], error) {
	names, next := t.PageKeys(memberPrefix, p)
	t.Prefetch(append(prefixed(detailsPrefix, names), prefixed(rankPrefix, names)...))
	rows := record.Rows[record.Member]{Rows: make([]record.Member, len(names)), Next: next}
	for i, name := range names {
		rows.Rows[i] = Describe(t, Find(t, name))
	}
	return rows, nil
}

// ownMember returns a member of the calling admin's organisation.
func ownMember(t *state.Tx, name string) (*record.Member, error) {
	m, err := Get(t, name)
	if err != nil {
		return nil, err
	}
	return m, AsAdmin(t, m.Org)
}

// Revoke voids every grant of a member at once, whatever its tree holds.
func Revoke(t *state.Tx, in record.Named) error {
	m, err := ownMember(t, in.Name)
	if err != nil {
		return err
	}
	if m.Name == CallerName(t) {
		return fault.New(fault.Invalid, "an admin cannot revoke itself")
	}
	if m.Revoked {
		return nil
	}
	m.Revoked = true
	t.Set(memberPrefix+m.Name, m)
	t.Log(record.Act{Action: record.ActMemberRevoke, Target: m.Name})
	return nil
}

// SetAuditor makes a member of the admin's organisation an auditor, or ends that.
func SetAuditor(t *state.Tx, in record.Auditorship) error {
	m, err := ownMember(t, in.Member)
	if err != nil {
		return err
	}
	changeDetails(t, m).Auditor = in.Auditor
	t.Log(record.Act{Action: record.ActMemberAuditor, Target: m.Name, Detail: strconv.FormatBool(in.Auditor)})
	return nil
}

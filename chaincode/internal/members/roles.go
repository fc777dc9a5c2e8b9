package members

import (
	"slices"

	"github.com/decstore/decstore/chaincode/internal/orgs"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

const rolePrefix = "role/"

// roleKeys is a role's private keys, wrapped to one holder.
type roleKeys struct {
	record.Versioned
	Keys []byte `json:"keys"`
}

func (*roleKeys) NewestFormat() int { return 1 }

func roleKeysKey(role, holder string) string { return "rolekeys/" + role + "/" + holder }

// RoleKeys returns a role's private keys as wrapped to a holder, or nil.
func RoleKeys(t *state.Tx, role, holder string) []byte {
	return state.GetOrNew[roleKeys](t, roleKeysKey(role, holder)).Keys
}

// findRole returns a role, or nil if the name is free, and its organisation.
func findRole(t *state.Tx, name string) (*record.Role, string, error) {
	org, err := record.OrgOf(name)
	if err != nil {
		return nil, "", err
	}
	if !record.IsRole(name) {
		return nil, "", fault.New(fault.Invalid, "%s is not a role's name", name)
	}
	return state.Get[record.Role](t, rolePrefix+name), org, nil
}

// GetRole returns a role and its organisation.
func GetRole(t *state.Tx, name string) (*record.Role, string, error) {
	role, org, err := findRole(t, name)
	if err == nil && role == nil {
		err = fault.New(fault.NotFound, "there is no %s", name)
	}
	return role, org, err
}

// InRole reports whether a member holds a role that still counts. It reads only what
// the role's own organisation writes.
func InRole(t *state.Tx, member, name string) bool {
	role, org, err := GetRole(t, name)
	return err == nil && slices.Contains(role.Members, member) && !orgs.Expelled(t, org)
}

// RoleEmpty reports whether a role exists and no active member holds it.
func RoleEmpty(t *state.Tx, name string) bool {
	role, _, err := GetRole(t, name)
	if err != nil {
		return false
	}
	if len(role.Members) > 0 && Active(t, role.Members[0]) {
		return false
	}
	t.Prefetch(prefixed(memberPrefix, role.Members))
	return !slices.ContainsFunc(role.Members, func(member string) bool { return Active(t, member) })
}

// ExposedTo returns someone who knows the role's present key and has been revoked or
// has left the role, or "" if there is nobody.
func ExposedTo(t *state.Tx, role *record.Role) string {
	t.Prefetch(prefixed(memberPrefix, role.Holders))
	for _, name := range role.Holders {
		if !mayHoldKeys(t, role, name) {
			return name
		}
	}
	return ""
}

// mayHoldKeys admits the active members of a role, and the admins of its organisation.
func mayHoldKeys(t *state.Tx, role *record.Role, name string) bool {
	if !Active(t, name) {
		return false
	}
	org, _ := record.OrgOf(role.Name)
	if slices.Contains(role.Members, name) {
		return true
	}
	m := Find(t, name)
	return m.Org == org && isAdmin(t, m)
}

func describeRole(t *state.Tx, role *record.Role) record.Role {
	shown := *role
	shown.Exposed = ExposedTo(t, role) != ""
	return shown
}

// maxPageHolders ends a page of roles early, since each holder's record is read.
const maxPageHolders = 5000

// ListRoles returns a page of all roles.
func ListRoles(t *state.Tx, p record.Page) (record.Rows[record.Role], error) {
	names, next := t.PageKeys(rolePrefix, p)
	rows := record.Rows[record.Role]{Rows: []record.Role{}, Next: next}
	holders := 0
	for _, name := range names {
		if holders > maxPageHolders {
			rows.Next = name
			break
		}
		role := state.Get[record.Role](t, rolePrefix+name)
		holders += len(role.Holders)
		rows.Rows = append(rows.Rows, describeRole(t, role))
	}
	return rows, nil
}

// ViewRole returns a role, with its keys if they are wrapped to the caller.
func ViewRole(t *state.Tx, in record.Named) (record.RoleView, error) {
	role, _, err := GetRole(t, in.Name)
	if err != nil {
		return record.RoleView{}, err
	}
	return record.RoleView{Role: describeRole(t, role), Keys: RoleKeys(t, role.Name, CallerName(t))}, nil
}

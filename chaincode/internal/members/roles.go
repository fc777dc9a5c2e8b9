package members

import (
	"bytes"
	"maps"
	"slices"

	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
)

// RoleKeys is a role's private keys wrapped to one holder.
type RoleKeys struct {
	record.Versioned
	Keys []byte `json:"keys"`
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
	return state.Get[record.Role](t, RolePrefix+name), org, nil
}

func GetRole(t *state.Tx, name string) (*record.Role, string, error) {
	role, org, err := findRole(t, name)
	if err == nil && role == nil {
		err = fault.New(fault.NotFound, "there is no %s", name)
	}
	return role, org, err
}

// ExposedTo returns a revoked holder of the role's present key, or "". The flag
// stands for the members, who may be many, so that usually only the admins are read.
func ExposedTo(t *state.Tx, role *record.Role) string {
	for _, name := range role.Holders {
		if (role.Exposed || !slices.Contains(role.Members, name)) && state.Get[record.Member](t, MemberPrefix+name).Revoked {
			return name
		}
	}
	return ""
}

func ListRoles(t *state.Tx, p record.Page) (record.Rows[record.Role], error) {
	return state.Table[record.Role](t, RolePrefix, p), nil
}

func RoleView(t *state.Tx, in record.Named) (record.RoleView, error) {
	role, _, err := GetRole(t, in.Name)
	if err != nil {
		return record.RoleView{}, err
	}
	return record.RoleView{Role: *role, Keys: state.GetOrNew[RoleKeys](t, RoleKeysKey(role.Name, t.Caller.Name)).Keys}, nil
}

func CreateRole(t *state.Tx, in record.RoleChange) error {
	role, org, err := findRole(t, in.Role)
	if err != nil {
		return err
	}
	if err := AsAdmin(t, org); err != nil {
		return err
	}
	if role != nil {
		return fault.New(fault.Conflict, "%s exists already", in.Role)
	}
	t.Log(record.Act{Action: record.ActRoleCreate, Target: in.Role})
	return rotate(t, &record.Role{Name: in.Role, Members: []string{}}, org, in)
}

func ChangeRole(t *state.Tx, in record.RoleChange) error {
	role, org, err := GetRole(t, in.Role)
	if err != nil {
		return err
	}
	if err := AsAdmin(t, org); err != nil {
		return err
	}
	if !bytes.Equal(in.Previous, role.PublicKey) {
		return fault.New(fault.Stale, "the key of %s has changed", role.Name)
	}
	if in.Add != "" {
		return join(t, role, in.Add, in.Wraps[in.Add])
	}
	for _, name := range in.Remove {
		if !slices.Contains(role.Members, name) {
			return fault.New(fault.NotFound, "%.140s is not in %s", name, role.Name)
		}
		Leave(t, role, name)
		t.Log(record.Act{Action: record.ActRoleRemove, Target: role.Name, Detail: name})
	}
	return rotate(t, role, org, in)
}

func join(t *state.Tx, role *record.Role, name string, keys []byte) error {
	m, err := Get(t, name)
	switch {
	case err != nil:
		return err
	case m.Revoked:
		return fault.New(fault.Conflict, "%s has been revoked", name)
	case slices.Contains(role.Members, name):
		return nil
	case len(m.Roles) >= record.MaxRoles || len(role.Members) >= record.MaxRoleSize:
		return fault.New(fault.Invalid, "the limit is %d roles for a member and %d members for a role", record.MaxRoles, record.MaxRoleSize)
	case len(keys) == 0:
		return fault.New(fault.Invalid, "the role's keys are not wrapped to %s", name)
	}
	m.Roles = append(m.Roles, role.Name)
	role.Members = append(role.Members, name)
	if !slices.Contains(role.Holders, name) {
		role.Holders = append(role.Holders, name)
	}
	t.Set(MemberPrefix+name, m)
	t.Set(RolePrefix+role.Name, role)
	t.Set(RoleKeysKey(role.Name, name), &RoleKeys{Keys: keys})
	t.Log(record.Act{Action: record.ActRoleAdd, Target: role.Name, Detail: name})
	return nil
}

func Leave(t *state.Tx, role *record.Role, name string) {
	m := state.Get[record.Member](t, MemberPrefix+name)
	m.Roles, role.Members = state.Without(m.Roles, role.Name), state.Without(role.Members, name)
	t.Set(MemberPrefix+name, m)
}

// rotate gives a role a new key pair, wrapped to every member and to nobody else
// but admins of its organisation.
func rotate(t *state.Tx, role *record.Role, org string, in record.RoleChange) error {
	if err := seal.CheckPublic(in.PublicKey); err != nil {
		return err
	}
	if bytes.Equal(in.PublicKey, role.PublicKey) {
		return fault.New(fault.Invalid, "%s needs a new key pair", role.Name)
	}
	for _, name := range append([]string{t.Caller.Name}, role.Members...) {
		if len(in.Wraps[name]) == 0 {
			return fault.New(fault.Stale, "the new keys of %s are not wrapped to %s", role.Name, name)
		}
	}
	for _, name := range role.Holders {
		t.Delete(RoleKeysKey(role.Name, name))
	}
	role.PublicKey, role.Holders, role.Exposed = in.PublicKey, slices.Sorted(maps.Keys(in.Wraps)), false
	for _, name := range role.Holders {
		m, err := Get(t, name)
		if err != nil {
			return err
		}
		if keeper := m.Admin && m.Org == org; m.Revoked || !keeper && !slices.Contains(role.Members, name) {
			return fault.New(fault.Stale, "%s may not hold the keys of %s", name, role.Name)
		}
		t.Set(RoleKeysKey(role.Name, name), &RoleKeys{Keys: in.Wraps[name]})
	}
	t.Set(RolePrefix+role.Name, role)
	return nil
}

func (*RoleKeys) NewestFormat() int { return 1 }

package chaincode

import (
	"bytes"
	"maps"
	"slices"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
)

// roleKeys is a role's private keys wrapped to one holder.
type roleKeys struct {
	record.Versioned
	Keys []byte `json:"keys"`
}

// findRole returns a role, or nil if the name is free, and its organisation.
func (t *tx) findRole(name string) (*record.Role, string, error) {
	org, err := record.OrgOf(name)
	if err != nil {
		return nil, "", err
	}
	if !record.IsRole(name) {
		return nil, "", fault.New(fault.Invalid, "%s is not a role's name", name)
	}
	return get[record.Role](t.state, rolePrefix+name), org, nil
}

func (t *tx) role(name string) (*record.Role, string, error) {
	role, org, err := t.findRole(name)
	if err == nil && role == nil {
		err = fault.New(fault.NotFound, "there is no %s", name)
	}
	return role, org, err
}

// exposedTo returns a revoked holder of the role's present key, or "". The flag
// stands for the members, who may be many, so that usually only the admins are read.
func (t *tx) exposedTo(role *record.Role) string {
	for _, name := range role.Holders {
		if (role.Exposed || !slices.Contains(role.Members, name)) && get[record.Member](t.state, memberPrefix+name).Revoked {
			return name
		}
	}
	return ""
}

func (t *tx) roles(p record.Page) (record.Rows[record.Role], error) {
	return table[record.Role](t.state, rolePrefix, p), nil
}

func (t *tx) roleView(in record.Named) (record.RoleView, error) {
	role, _, err := t.role(in.Name)
	if err != nil {
		return record.RoleView{}, err
	}
	return record.RoleView{Role: *role, Keys: getOrNew[roleKeys](t.state, roleKeysKey(role.Name, t.name)).Keys}, nil
}

func (t *tx) createRole(in record.RoleChange) error {
	role, org, err := t.findRole(in.Role)
	if err != nil {
		return err
	}
	if err := t.asAdmin(org); err != nil {
		return err
	}
	if role != nil {
		return fault.New(fault.Conflict, "%s exists already", in.Role)
	}
	t.log(record.Act{Action: record.ActRoleCreate, Target: in.Role})
	return t.rotate(&record.Role{Name: in.Role, Members: []string{}}, org, in)
}

func (t *tx) changeRole(in record.RoleChange) error {
	role, org, err := t.role(in.Role)
	if err != nil {
		return err
	}
	if err := t.asAdmin(org); err != nil {
		return err
	}
	if !bytes.Equal(in.Previous, role.PublicKey) {
		return fault.New(fault.Stale, "the key of %s has changed", role.Name)
	}
	if in.Add != "" {
		return t.join(role, in.Add, in.Wraps[in.Add])
	}
	for _, name := range in.Remove {
		if !slices.Contains(role.Members, name) {
			return fault.New(fault.NotFound, "%.140s is not in %s", name, role.Name)
		}
		t.leave(role, name)
		t.log(record.Act{Action: record.ActRoleRemove, Target: role.Name, Detail: name})
	}
	return t.rotate(role, org, in)
}

func (t *tx) join(role *record.Role, name string, keys []byte) error {
	m, err := t.member(name)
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
	t.set(memberPrefix+name, m)
	t.set(rolePrefix+role.Name, role)
	t.set(roleKeysKey(role.Name, name), &roleKeys{Keys: keys})
	t.log(record.Act{Action: record.ActRoleAdd, Target: role.Name, Detail: name})
	return nil
}

func without(list []string, item string) []string {
	return slices.DeleteFunc(slices.Clone(list), func(s string) bool { return s == item })
}

func (t *tx) leave(role *record.Role, name string) {
	m := get[record.Member](t.state, memberPrefix+name)
	m.Roles, role.Members = without(m.Roles, role.Name), without(role.Members, name)
	t.set(memberPrefix+name, m)
}

// rotate gives a role a new key pair, wrapped to every member and to nobody else
// but admins of its organisation.
func (t *tx) rotate(role *record.Role, org string, in record.RoleChange) error {
	if err := seal.CheckPublic(in.PublicKey); err != nil {
		return err
	}
	if bytes.Equal(in.PublicKey, role.PublicKey) {
		return fault.New(fault.Invalid, "%s needs a new key pair", role.Name)
	}
	for _, name := range append([]string{t.name}, role.Members...) {
		if len(in.Wraps[name]) == 0 {
			return fault.New(fault.Stale, "the new keys of %s are not wrapped to %s", role.Name, name)
		}
	}
	for _, name := range role.Holders {
		t.del(roleKeysKey(role.Name, name))
	}
	role.PublicKey, role.Holders, role.Exposed = in.PublicKey, slices.Sorted(maps.Keys(in.Wraps)), false
	for _, name := range role.Holders {
		m, err := t.member(name)
		if err != nil {
			return err
		}
		if keeper := m.Admin && m.Org == org; m.Revoked || !keeper && !slices.Contains(role.Members, name) {
			return fault.New(fault.Stale, "%s may not hold the keys of %s", name, role.Name)
		}
		t.set(roleKeysKey(role.Name, name), &roleKeys{Keys: in.Wraps[name]})
	}
	t.set(rolePrefix+role.Name, role)
	return nil
}

// removeRole also empties the role's tree, so that a later role of that name starts with nothing.
func (t *tx) removeRole(in record.Named) error {
	role, org, err := t.role(in.Name)
	if err != nil {
		return err
	}
	if err := t.asAdmin(org); err != nil {
		return err
	}
	for _, name := range role.Members {
		t.leave(role, name)
	}
	for _, name := range role.Holders {
		t.del(roleKeysKey(role.Name, name))
	}
	t.del(rolePrefix + role.Name)
	if tree := get[treeRoot](t.state, treePrefix+role.Name); tree != nil {
		t.setRoot(role.Name, tree, record.Hash{}, nil)
	}
	t.log(record.Act{Action: record.ActRoleDelete, Target: role.Name})
	return nil
}

func (*roleKeys) NewestFormat() int { return 1 }

package members

import (
	"bytes"
	"maps"
	"slices"
	"strings"

	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
)

// maxHolders leaves room for an organisation's admins beside a role's members.
const maxHolders = 2 * record.MaxRoleSize

// ownRole returns a role of the calling admin's organisation.
func ownRole(t *state.Tx, name string) (*record.Role, error) {
	role, org, err := GetRole(t, name)
	if err != nil {
		return nil, err
	}
	return role, AsAdmin(t, org)
}

// CreateRole makes a role with no members.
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
	return rotate(t, &record.Role{Name: in.Role, Members: []string{}}, in)
}

// ChangeRole adds one member, or else removes any number and gives the role a new key pair.
func ChangeRole(t *state.Tx, in record.RoleChange) error {
	role, err := ownRole(t, in.Role)
	if err != nil {
		return err
	}
	if !bytes.Equal(in.Previous, role.PublicKey) {
		return fault.New(fault.Stale, "the key of %s has changed", role.Name)
	}
	if in.Add != "" {
		return join(t, role, in.Add, in.Wraps[in.Add])
	}
	for _, name := range in.Remove {
		if !slices.Contains(role.Holders, name) {
			return errNotInRole(name, role)
		}
		if slices.Contains(role.Members, name) {
			dismiss(t, role, name)
		}
	}
	if len(t.Event.Acts) == 0 {
		t.Log(record.Act{Action: record.ActRoleRekey, Target: role.Name})
	}
	return rotate(t, role, in)
}

func errNotInRole(name string, role *record.Role) error {
	return fault.New(fault.NotFound, "%.140s is not in %s", name, role.Name)
}

// LeaveRole ends a membership without waiting for a new key pair. It reads nothing
// that the member can write, so the member cannot make its own removal conflict.
func LeaveRole(t *state.Tx, in record.RoleLeaving) error {
	role, org, err := GetRole(t, in.Role)
	if err != nil {
		return err
	}
	if in.Member == CallerName(t) {
		_, err = AsMember(t)
	} else {
		err = AsAdmin(t, org)
	}
	if err != nil {
		return err
	}
	if !slices.Contains(role.Members, in.Member) {
		return errNotInRole(in.Member, role)
	}
	dismiss(t, role, in.Member)
	if !mayHoldKeys(t, role, in.Member) {
		t.Delete(roleKeysKey(role.Name, in.Member))
	}
	return nil
}

func dismiss(t *state.Tx, role *record.Role, name string) {
	role.Members = state.Without(role.Members, name)
	t.Set(rolePrefix+role.Name, role)
	t.Log(record.Act{Action: record.ActRoleRemove, Target: role.Name, Detail: name})
}

func join(t *state.Tx, role *record.Role, name string, keys []byte) error {
	m, err := Get(t, name)
	switch {
	case err != nil:
		return err
	case !Active(t, name):
		return fault.New(fault.Conflict, "%s has been revoked", name)
	case slices.Contains(role.Members, name):
		return nil
	case len(role.Members) >= record.MaxRoleSize:
		return fault.New(fault.Invalid, "the limit is %d members for a role", record.MaxRoleSize)
	case len(keys) == 0:
		return fault.New(fault.Invalid, "the role's keys are not wrapped to %s", name)
	}
	if err := noteRole(t, m, role.Name); err != nil {
		return err
	}
	role.Members = append(role.Members, name)
	if !slices.Contains(role.Holders, name) {
		role.Holders = append(role.Holders, name)
	}
	if len(role.Holders) > maxHolders {
		return fault.New(fault.Invalid, "%d people know the key of %s; give it a new one by removing one who has left", maxHolders, role.Name)
	}
	t.Set(rolePrefix+role.Name, role)
	t.Log(record.Act{Action: record.ActRoleAdd, Target: role.Name, Detail: name})
	return setRoleKeys(t, role.Name, name, keys)
}

// noteRole adds a role of the caller's organisation to a member's list. Each
// organisation has its own allowance, so that none can use up the others'.
func noteRole(t *state.Tx, m *record.Member, role string) error {
	d := changeDetails(t, m)
	var own, others []string
	for _, name := range d.Roles {
		if strings.HasSuffix(name, "@"+t.Caller.Org) {
			own = append(own, name)
		} else {
			others = append(others, name)
		}
	}
	t.Prefetch(prefixed(rolePrefix, own))
	own = slices.DeleteFunc(own, func(name string) bool { return !InRole(t, m.Name, name) })
	if len(own) >= record.MaxRoles {
		return fault.New(fault.Invalid, "one organisation may give a member at most %d roles", record.MaxRoles)
	}
	d.Roles = slices.Concat(others, own, []string{role})
	return nil
}

func setRoleKeys(t *state.Tx, role, holder string, keys []byte) error {
	if len(keys) > record.MaxRoleKeys {
		return fault.New(fault.Invalid, "the keys of %s have %d bytes, and the limit is %d", role, len(keys), record.MaxRoleKeys)
	}
	t.Set(roleKeysKey(role, holder), &roleKeys{Keys: keys})
	return nil
}

// rotate gives a role a new key pair, wrapped to every member and to nobody else
// but admins of its organisation.
func rotate(t *state.Tx, role *record.Role, in record.RoleChange) error {
	if err := seal.CheckPublic(in.PublicKey); err != nil {
		return err
	}
	if bytes.Equal(in.PublicKey, role.PublicKey) {
		return fault.New(fault.Invalid, "%s needs a new key pair", role.Name)
	}
	if err := state.CheckBatch(len(in.Wraps), maxHolders); err != nil {
		return err
	}
	for _, name := range append([]string{CallerName(t)}, role.Members...) {
		if len(in.Wraps[name]) == 0 {
			return fault.New(fault.Stale, "the new keys of %s are not wrapped to %s", role.Name, name)
		}
	}
	dropRoleKeys(t, role)
	role.PublicKey = in.PublicKey
	role.Holders = slices.Sorted(maps.Keys(in.Wraps))
	role.Exposed = false
	for _, name := range role.Holders {
		if _, err := Get(t, name); err != nil {
			return err
		}
		if !mayHoldKeys(t, role, name) {
			return fault.New(fault.Stale, "%s may not hold the keys of %s", name, role.Name)
		}
		if err := setRoleKeys(t, role.Name, name, in.Wraps[name]); err != nil {
			return err
		}
	}
	t.Set(rolePrefix+role.Name, role)
	return nil
}

func dropRoleKeys(t *state.Tx, role *record.Role) {
	for _, name := range role.Holders {
		t.Delete(roleKeysKey(role.Name, name))
	}
}

// RemoveRole deletes a role of the calling admin's organisation. Its caller empties the role's tree.
func RemoveRole(t *state.Tx, name string) error {
	role, err := ownRole(t, name)
	if err != nil {
		return err
	}
	dropRoleKeys(t, role)
	t.Delete(rolePrefix + role.Name)
	t.Log(record.Act{Action: record.ActRoleDelete, Target: role.Name})
	return nil
}

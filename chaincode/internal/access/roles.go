package access

import (
	"github.com/decstore/decstore/chaincode/internal/members"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/record"
)

// RemoveRole also empties the role's tree, so that a later role of that name starts with nothing.
func RemoveRole(t *state.Tx, in record.Named) error {
	role, org, err := members.GetRole(t, in.Name)
	if err != nil {
		return err
	}
	if err := members.AsAdmin(t, org); err != nil {
		return err
	}
	for _, name := range role.Members {
		members.Leave(t, role, name)
	}
	for _, name := range role.Holders {
		t.Delete(members.RoleKeysKey(role.Name, name))
	}
	t.Delete(members.RolePrefix + role.Name)
	if tree := state.Get[treeRoot](t, TreePrefix+role.Name); tree != nil {
		setRoot(t, role.Name, tree, record.Hash{}, nil)
	}
	t.Log(record.Act{Action: record.ActRoleDelete, Target: role.Name})
	return nil
}

package files

import (
	"github.com/decstore/decstore/chaincode/internal/access"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

func RemoveSpace(t *state.Tx, a record.Access) error {
	space, err := access.ManageSpace(t, a)
	if err != nil {
		return err
	}
	if t.Any(fileKey(a.Path)) || t.Any(uploadPrefix(a.Path)) {
		return fault.New(fault.Conflict, "the space %q is not empty", space.Name)
	}
	space.Removed = true
	t.Set(access.SpaceKey(space.ID), space)
	t.Delete(access.SpaceNameKey(space.Name))
	t.Delete(access.LastGrantKey(space.ID))
	t.Log(record.Act{Action: record.ActSpaceRemove, Path: a.Path})
	return nil
}

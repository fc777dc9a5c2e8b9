package access

import (
	"github.com/decstore/decstore/chaincode/internal/members"
	"github.com/decstore/decstore/chaincode/internal/nodes"
	"github.com/decstore/decstore/chaincode/internal/quotas"
	"github.com/decstore/decstore/chaincode/internal/spaces"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// CreateSpace makes a space, and gives its creator the right to manage it.
func CreateSpace(t *state.Tx, in record.NewSpace) error {
	if _, err := members.AsMember(t); err != nil {
		return err
	}
	name, err := record.CleanName(in.Name)
	if err != nil {
		return err
	}
	code, err := usableCode(t, in.Code)
	if err != nil {
		return err
	}
	u := in.Update
	lastingManager := len(u.Changes) == 1 && u.Changes[0].Right == accesstree.Manage && u.Changes[0].Expires == 0
	if !lastingManager || u.Principal != members.CallerName(t) || u.Rekey {
		return fault.New(fault.Invalid, "a new space takes one manage leaf, for its creator")
	}
	id, err := record.SpaceOf(u.Changes[0].Path)
	if err != nil {
		return err
	}
	if id.String() != u.Changes[0].Path {
		return fault.New(fault.Invalid, "a new space needs an id that was never used")
	}
	space := &record.Space{
		ID: id, Name: name, Code: code.Name(), Creator: members.CallerName(t), Epoch: 1,
		LogReads: in.LogReads,
	}
	if err := spaces.Add(t, space); err != nil {
		return err
	}
	t.Log(record.Act{Action: record.ActSpaceCreate, Path: id.String(), Detail: code.Name()})
	if err := spaces.Apply(t, space, record.SpaceChange{AllowCrowding: &in.AllowCrowding, KeepingChange: in.KeepingChange}); err != nil {
		return err
	}
	quotas.SpaceCreated(t, space)
	return applyUpdate(t, u)
}

// usableCode parses a code that the network has enough nodes for.
func usableCode(t *state.Tx, name string) (erasure.Code, error) {
	code, err := erasure.Parse(name)
	if err != nil {
		return nil, err
	}
	if have := len(nodes.Serving(t)); have < code.Total() {
		return nil, fault.New(fault.Conflict, "the code %s needs %d nodes, and the network has %d", code.Name(), code.Total(), have)
	}
	return code, nil
}

// ManageSpace checks the caller's right to manage a whole space.
func ManageSpace(t *state.Tx, a record.Access) (*record.Space, error) {
	space, err := Authorise(t, a, accesstree.Manage)
	if err != nil {
		return nil, err
	}
	return space, CheckWhole(a, space)
}

// CheckWhole refuses a path below the top of its space.
func CheckWhole(a record.Access, space *record.Space) error {
	if a.Path != space.ID.String() {
		return fault.New(fault.Invalid, "the path is not that of a space")
	}
	return nil
}

// RemoveSpace removes a space that its caller has found to be empty.
func RemoveSpace(t *state.Tx, space *record.Space) {
	spaces.Remove(t, space)
	t.Delete(lastGrantKey(space.ID))
	t.Log(record.Act{Action: record.ActSpaceRemove, Path: space.ID.String()})
}

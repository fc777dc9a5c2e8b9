package access

import (
	"strconv"

	"github.com/decstore/decstore/chaincode/internal/members"
	"github.com/decstore/decstore/chaincode/internal/nodes"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

type spaceName struct {
	record.Versioned
	ID record.ID `json:"id"`
}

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
	if len(u.Changes) != 1 || u.Principal != t.Caller.Name || u.Rekey || u.Changes[0].Right != accesstree.Manage {
		return fault.New(fault.Invalid, "a new space takes one manage leaf, for its creator")
	}
	id, err := record.SpaceOf(u.Changes[0].Path)
	switch {
	case err != nil:
		return err
	case state.Get[spaceName](t, SpaceNameKey(name)) != nil:
		return fault.New(fault.Conflict, "the space %q exists already", name)
	case id.String() != u.Changes[0].Path || state.Get[record.Space](t, SpaceKey(id)) != nil:
		return fault.New(fault.Invalid, "a new space needs an id that was never used")
	}
	t.Set(SpaceNameKey(name), &spaceName{ID: id})
	t.Set(SpaceKey(id), &record.Space{ID: id, Name: name, Code: code.Name(), LogReads: in.LogReads, Creator: t.Caller.Name, Epoch: 1})
	t.Log(record.Act{Action: record.ActSpaceCreate, Path: id.String(), Detail: code.Name()})
	return applyUpdate(t, u)
}

// usableCode parses a code that the network has enough nodes for.
func usableCode(t *state.Tx, name string) (erasure.Code, error) {
	code, err := erasure.Parse(name)
	if err != nil {
		return nil, err
	}
	if have := len(nodes.ServingNodes(t)); have < code.Total() {
		return nil, fault.New(fault.Conflict, "the code %s needs %d nodes, and the network has %d", code.Name(), code.Total(), have)
	}
	return code, nil
}

// ManageSpace checks the caller's right to manage a whole space.
func ManageSpace(t *state.Tx, a record.Access) (*record.Space, error) {
	space, err := Authorise(t, a, accesstree.Manage)
	if err == nil && a.Path != space.ID.String() {
		return nil, fault.New(fault.Invalid, "the path is not that of a space")
	}
	return space, err
}

func FindSpaces(t *state.Tx, in record.SpacesQuery) ([]record.Space, error) {
	if err := state.CheckBatch(len(in.IDs), record.MaxBatch); err != nil {
		return nil, err
	}
	if in.Name != "" {
		in.IDs = append(in.IDs, state.GetOrNew[spaceName](t, SpaceNameKey(in.Name)).ID)
	}
	found := []record.Space{}
	for _, id := range in.IDs {
		if space := state.Get[record.Space](t, SpaceKey(id)); space != nil {
			found = append(found, *space)
		}
	}
	return found, nil
}

// BeginRekey reserves an epoch. Nothing is written under it until every grant
// holds its keys, so an interrupted rekey locks nobody out.
func BeginRekey(t *state.Tx, a record.Access) (record.Space, error) {
	space, err := ManageSpace(t, a)
	if err != nil {
		return record.Space{}, err
	}
	space.Rekey = record.Rekey{
		Epoch: max(space.Epoch, space.Rekey.Epoch) + 1, By: t.Caller.Name,
		LastGrant: state.GetOrNew[lastGrant](t, LastGrantKey(space.ID)).Tx,
	}
	t.Set(SpaceKey(space.ID), space)
	return *space, nil
}

func checkRekey(t *state.Tx, space *record.Space, epoch uint64) error {
	if space.Rekey.By != t.Caller.Name || space.Rekey.Epoch != epoch || epoch <= space.Epoch {
		return fault.New(fault.Precondition, "another rekey of %q has begun", space.Name)
	}
	if space.Rekey.LastGrant != state.GetOrNew[lastGrant](t, LastGrantKey(space.ID)).Tx {
		return fault.New(fault.Precondition, "the grants of %q changed during the rekey", space.Name)
	}
	return nil
}

func FinishRekey(t *state.Tx, in record.RekeyEnd) error {
	space, err := ManageSpace(t, in.Access)
	if err != nil {
		return err
	}
	if err := checkRekey(t, space, in.Epoch); err != nil {
		return err
	}
	space.Epoch = in.Epoch
	t.Set(SpaceKey(space.ID), space)
	t.Log(record.Act{Action: record.ActSpaceRekey, Path: in.Path, Detail: "epoch " + strconv.FormatUint(in.Epoch, 10)})
	return nil
}

func (*spaceName) NewestFormat() int { return 1 }

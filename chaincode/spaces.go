package chaincode

import (
	"strconv"

	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

type spaceName struct {
	record.Versioned
	ID record.ID `json:"id"`
}

func (t *tx) createSpace(in record.NewSpace) error {
	if _, err := t.asMember(); err != nil {
		return err
	}
	name, err := record.CleanName(in.Name)
	if err != nil {
		return err
	}
	code, err := t.usableCode(in.Code)
	if err != nil {
		return err
	}
	u := in.Update
	if len(u.Changes) != 1 || u.Principal != t.name || u.Rekey || u.Changes[0].Right != accesstree.Manage {
		return fault.New(fault.Invalid, "a new space takes one manage leaf, for its creator")
	}
	id, err := record.SpaceOf(u.Changes[0].Path)
	switch {
	case err != nil:
		return err
	case get[spaceName](t.state, spaceNameKey(name)) != nil:
		return fault.New(fault.Conflict, "the space %q exists already", name)
	case id.String() != u.Changes[0].Path || get[record.Space](t.state, spaceKey(id)) != nil:
		return fault.New(fault.Invalid, "a new space needs an id that was never used")
	}
	t.set(spaceNameKey(name), &spaceName{ID: id})
	t.set(spaceKey(id), &record.Space{ID: id, Name: name, Code: code.Name(), LogReads: in.LogReads, Creator: t.name, Epoch: 1})
	t.log(record.Act{Action: record.ActSpaceCreate, Path: id.String(), Detail: code.Name()})
	return t.applyUpdate(u)
}

// usableCode parses a code that the network has enough nodes for.
func (t *tx) usableCode(name string) (erasure.Code, error) {
	code, err := erasure.Parse(name)
	if err != nil {
		return nil, err
	}
	if have := len(t.serving()); have < code.Total() {
		return nil, fault.New(fault.Conflict, "the code %s needs %d nodes, and the network has %d", code.Name(), code.Total(), have)
	}
	return code, nil
}

// manageSpace checks the caller's right to manage a whole space.
func (t *tx) manageSpace(a record.Access) (*record.Space, error) {
	space, err := t.authorise(a, accesstree.Manage)
	if err == nil && a.Path != space.ID.String() {
		return nil, fault.New(fault.Invalid, "the path is not that of a space")
	}
	return space, err
}

func (t *tx) removeSpace(a record.Access) error {
	space, err := t.manageSpace(a)
	if err != nil {
		return err
	}
	if t.any(fileKey(a.Path)) || t.any(uploadPrefix(a.Path)) {
		return fault.New(fault.Conflict, "the space %q is not empty", space.Name)
	}
	space.Removed = true
	t.set(spaceKey(space.ID), space)
	t.del(spaceNameKey(space.Name))
	t.del(lastGrantKey(space.ID))
	t.log(record.Act{Action: record.ActSpaceRemove, Path: a.Path})
	return nil
}

func (t *tx) spaces(in record.SpacesQuery) ([]record.Space, error) {
	if err := checkBatch(len(in.IDs), record.MaxBatch); err != nil {
		return nil, err
	}
	if in.Name != "" {
		in.IDs = append(in.IDs, getOrNew[spaceName](t.state, spaceNameKey(in.Name)).ID)
	}
	found := []record.Space{}
	for _, id := range in.IDs {
		if space := get[record.Space](t.state, spaceKey(id)); space != nil {
			found = append(found, *space)
		}
	}
	return found, nil
}

// beginRekey reserves an epoch. Nothing is written under it until every grant
// holds its keys, so an interrupted rekey locks nobody out.
func (t *tx) beginRekey(a record.Access) (record.Space, error) {
	space, err := t.manageSpace(a)
	if err != nil {
		return record.Space{}, err
	}
	space.Rekey = record.Rekey{
		Epoch: max(space.Epoch, space.Rekey.Epoch) + 1, By: t.name,
		LastGrant: getOrNew[lastGrant](t.state, lastGrantKey(space.ID)).Tx,
	}
	t.set(spaceKey(space.ID), space)
	return *space, nil
}

func (t *tx) checkRekey(space *record.Space, epoch uint64) error {
	if space.Rekey.By != t.name || space.Rekey.Epoch != epoch || epoch <= space.Epoch {
		return fault.New(fault.Precondition, "another rekey of %q has begun", space.Name)
	}
	if space.Rekey.LastGrant != getOrNew[lastGrant](t.state, lastGrantKey(space.ID)).Tx {
		return fault.New(fault.Precondition, "the grants of %q changed during the rekey", space.Name)
	}
	return nil
}

func (t *tx) finishRekey(in record.RekeyEnd) error {
	space, err := t.manageSpace(in.Access)
	if err != nil {
		return err
	}
	if err := t.checkRekey(space, in.Epoch); err != nil {
		return err
	}
	space.Epoch = in.Epoch
	t.set(spaceKey(space.ID), space)
	t.log(record.Act{Action: record.ActSpaceRekey, Path: in.Path, Detail: "epoch " + strconv.FormatUint(in.Epoch, 10)})
	return nil
}

func (*spaceName) NewestFormat() int { return 1 }

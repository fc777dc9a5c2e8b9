package access

import (
	"strconv"

	"github.com/decstore/decstore/chaincode/internal/members"
	"github.com/decstore/decstore/chaincode/internal/spaces"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// lastGrant is written without being read by every change to a space's grants. So they
// never conflict over it, and a rekey can tell that it missed none.
type lastGrant struct {
	record.Versioned
	Tx string `json:"tx"`
}

func (*lastGrant) NewestFormat() int { return 1 }

func lastGrantKey(space record.ID) string { return "lastgrant/" + space.String() }

func touchGrants(t *state.Tx, space record.ID) { t.Set(lastGrantKey(space), &lastGrant{Tx: t.ID()}) }

func lastGrantOf(t *state.Tx, space record.ID) string {
	return state.GetOrNew[lastGrant](t, lastGrantKey(space)).Tx
}

// BeginRekey reserves an epoch. Nothing is written under it until every grant
// holds its keys, so an interrupted rekey locks nobody out.
func BeginRekey(t *state.Tx, a record.Access) (record.Space, error) {
	space, err := ManageSpace(t, a)
	if err != nil {
		return record.Space{}, err
	}
	t.StatedTime() // The caller goes by its own clock in removing expired grants, so that must be right.
	epoch := max(space.Epoch, space.Rekey.Epoch) + 1
	space.Rekey = record.Rekey{Epoch: epoch, By: members.CallerName(t), LastGrant: lastGrantOf(t, space.ID)}
	spaces.Save(t, space)
	logEpoch(t, record.ActSpaceRekeyBegin, a.Path, epoch)
	return *space, nil
}

func checkRekey(t *state.Tx, space *record.Space, epoch uint64) error {
	if space.Rekey.By != members.CallerName(t) || space.Rekey.Epoch != epoch || epoch <= space.Epoch {
		return fault.New(fault.Precondition, "another rekey of %q has begun", space.Name)
	}
	if space.Rekey.LastGrant != lastGrantOf(t, space.ID) {
		return fault.New(fault.Precondition, "the grants of %q changed during the rekey", space.Name)
	}
	return nil
}

// FinishRekey starts the reserved epoch.
func FinishRekey(t *state.Tx, in record.RekeyEnd) error {
	space, err := ManageSpace(t, in.Access)
	if err != nil {
		return err
	}
	if err := checkRekey(t, space, in.Epoch); err != nil {
		return err
	}
	space.Epoch = in.Epoch
	spaces.Save(t, space)
	logEpoch(t, record.ActSpaceRekey, in.Path, in.Epoch)
	return nil
}

func logEpoch(t *state.Tx, action record.Action, path string, epoch uint64) {
	t.Log(record.Act{Action: action, Path: path, Detail: "epoch " + strconv.FormatUint(epoch, 10)})
}

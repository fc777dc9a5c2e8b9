package chaincode

import (
	"github.com/decstore/decstore/chaincode/internal/files"
	"github.com/decstore/decstore/chaincode/internal/keeping"
	"github.com/decstore/decstore/chaincode/internal/quotas"
	"github.com/decstore/decstore/internal/record"
)

// The functions for the trash, retention, holds and quotas.

func (k *contract) Trash(c context, r string) (string, error) {
	return answer(k, c, r, record.Trash, files.Trash)
}

func (k *contract) Restore(c context, r string) (string, error) {
	return perform(k, c, r, record.Restore, files.Restore)
}

func (k *contract) EmptyTrash(c context, r string) (string, error) {
	return answer(k, c, r, record.EmptyTrash, keeping.EmptyTrash)
}

func (k *contract) SetHold(c context, r string) (string, error) {
	return perform(k, c, r, record.SetHold, keeping.SetHold)
}

func (k *contract) Holds(c context, r string) (string, error) {
	return answer(k, c, r, record.Holds, keeping.Holds)
}

func (k *contract) Retain(c context, r string) (string, error) {
	return perform(k, c, r, record.Retain, keeping.Retain)
}

func (k *contract) Use(c context, r string) (string, error) {
	return answer(k, c, r, record.GetUse, quotas.SpaceUse)
}

func (k *contract) Agenda(c context, r string) (string, error) {
	return answer(k, c, r, record.GetAgenda, keeping.Agenda)
}

func (k *contract) Tend(c context, r string) (string, error) {
	return perform(k, c, r, record.Tend, keeping.Tend)
}

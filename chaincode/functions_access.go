package chaincode

import (
	"github.com/decstore/decstore/chaincode/internal/access"
	"github.com/decstore/decstore/chaincode/internal/files"
	"github.com/decstore/decstore/chaincode/internal/keeping"
	"github.com/decstore/decstore/chaincode/internal/spaces"
	"github.com/decstore/decstore/internal/record"
)

// The functions for spaces and access.

func (k *contract) CreateSpace(c context, r string) (string, error) {
	return perform(k, c, r, record.CreateSpace, access.CreateSpace)
}

func (k *contract) SetSpace(c context, r string) (string, error) {
	return answer(k, c, r, record.SetSpace, keeping.SetSpace)
}

func (k *contract) RemoveSpace(c context, r string) (string, error) {
	return perform(k, c, r, record.RemoveSpace, files.RemoveSpace)
}

func (k *contract) Spaces(c context, r string) (string, error) {
	return answer(k, c, r, record.GetSpaces, spaces.Find)
}

func (k *contract) BeginRekey(c context, r string) (string, error) {
	return answer(k, c, r, record.BeginRekey, access.BeginRekey)
}

func (k *contract) FinishRekey(c context, r string) (string, error) {
	return perform(k, c, r, record.FinishRekey, access.FinishRekey)
}

func (k *contract) UpdateTree(c context, r string) (string, error) {
	return perform(k, c, r, record.UpdateTree, access.UpdateTree)
}

func (k *contract) Deny(c context, r string) (string, error) {
	return perform(k, c, r, record.Deny, access.Deny)
}

func (k *contract) Lift(c context, r string) (string, error) {
	return perform(k, c, r, record.Lift, access.Lift)
}

func (k *contract) Denied(c context, r string) (string, error) {
	return answer(k, c, r, record.Denied, access.Denied)
}

func (k *contract) CheckAccess(c context, r string) (string, error) {
	return answer(k, c, r, record.CheckAccess, access.Check)
}

func (k *contract) Principal(c context, r string) (string, error) {
	return answer(k, c, r, record.GetPrincipal, access.Principal)
}

func (k *contract) Principals(c context, r string) (string, error) {
	return answer(k, c, r, record.Principals, access.Principals)
}

func (k *contract) Grantees(c context, r string) (string, error) {
	return answer(k, c, r, record.Grantees, access.Grantees)
}

func (k *contract) IndexTrees(c context, r string) (string, error) {
	return answer(k, c, r, record.IndexTrees, access.IndexTrees)
}

func (k *contract) Homed(c context, r string) (string, error) {
	return answer(k, c, r, record.Homed, access.Homed)
}

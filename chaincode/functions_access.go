package chaincode

import (
	"github.com/decstore/decstore/chaincode/internal/access"
	"github.com/decstore/decstore/chaincode/internal/files"
	"github.com/decstore/decstore/chaincode/internal/spaces"
	"github.com/decstore/decstore/internal/record"
)

// The functions for spaces and access.

func (*contract) CreateSpace(c context, r string) (string, error) {
	return perform(c, r, record.CreateSpace, access.CreateSpace)
}

func (*contract) SetSpace(c context, r string) (string, error) {
	return answer(c, r, record.SetSpace, access.SetSpace)
}

func (*contract) RemoveSpace(c context, r string) (string, error) {
	return perform(c, r, record.RemoveSpace, files.RemoveSpace)
}

func (*contract) Spaces(c context, r string) (string, error) {
	return answer(c, r, record.GetSpaces, spaces.Find)
}

func (*contract) BeginRekey(c context, r string) (string, error) {
	return answer(c, r, record.BeginRekey, access.BeginRekey)
}

func (*contract) FinishRekey(c context, r string) (string, error) {
	return perform(c, r, record.FinishRekey, access.FinishRekey)
}

func (*contract) UpdateTree(c context, r string) (string, error) {
	return perform(c, r, record.UpdateTree, access.UpdateTree)
}

func (*contract) Deny(c context, r string) (string, error) {
	return perform(c, r, record.Deny, access.Deny)
}

func (*contract) Lift(c context, r string) (string, error) {
	return perform(c, r, record.Lift, access.Lift)
}

func (*contract) Denied(c context, r string) (string, error) {
	return answer(c, r, record.Denied, access.Denied)
}

func (*contract) CheckAccess(c context, r string) (string, error) {
	return answer(c, r, record.CheckAccess, access.Check)
}

func (*contract) Principal(c context, r string) (string, error) {
	return answer(c, r, record.GetPrincipal, access.Principal)
}

func (*contract) Principals(c context, r string) (string, error) {
	return answer(c, r, record.Principals, access.Principals)
}

func (*contract) Grantees(c context, r string) (string, error) {
	return answer(c, r, record.Grantees, access.Grantees)
}

func (*contract) Homed(c context, r string) (string, error) {
	return answer(c, r, record.Homed, access.Homed)
}

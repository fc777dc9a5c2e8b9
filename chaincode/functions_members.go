package chaincode

import (
	"github.com/decstore/decstore/chaincode/internal/access"
	"github.com/decstore/decstore/chaincode/internal/members"
	"github.com/decstore/decstore/chaincode/internal/votes"
	"github.com/decstore/decstore/internal/record"
)

// The functions for members, roles and organisations.

func (*contract) Enrol(c context, r string) (string, error) {
	return perform(c, r, record.Enrol, members.Enrol)
}

func (*contract) Identify(c context) (string, error) {
	return answer(c, "{}", record.Identify, members.Identify)
}

func (*contract) RebindMember(c context, r string) (string, error) {
	return perform(c, r, record.RebindMember, members.Rebind)
}

func (*contract) Members(c context, r string) (string, error) {
	return answer(c, r, record.Members, members.List)
}

func (*contract) RevokeMember(c context, r string) (string, error) {
	return perform(c, r, record.RevokeMember, members.Revoke)
}

func (*contract) SetAuditor(c context, r string) (string, error) {
	return perform(c, r, record.SetAuditor, members.SetAuditor)
}

func (*contract) Standing(c context, r string) (string, error) {
	return answer(c, r, record.GetStanding, access.Standing)
}

func (*contract) CreateRole(c context, r string) (string, error) {
	return perform(c, r, record.CreateRole, members.CreateRole)
}

func (*contract) ChangeRole(c context, r string) (string, error) {
	return perform(c, r, record.ChangeRole, members.ChangeRole)
}

func (*contract) LeaveRole(c context, r string) (string, error) {
	return perform(c, r, record.LeaveRole, members.LeaveRole)
}

func (*contract) RemoveRole(c context, r string) (string, error) {
	return perform(c, r, record.RemoveRole, access.RemoveRole)
}

func (*contract) Roles(c context, r string) (string, error) {
	return answer(c, r, record.Roles, members.ListRoles)
}

func (*contract) Role(c context, r string) (string, error) {
	return answer(c, r, record.GetRole, members.ViewRole)
}

func (*contract) Vote(c context, r string) (string, error) {
	return answer(c, r, record.Vote, votes.Cast)
}

func (*contract) Orgs(c context) (string, error) {
	return answer(c, "{}", record.Orgs, votes.List)
}

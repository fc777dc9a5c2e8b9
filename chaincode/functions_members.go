package chaincode

import (
	"github.com/decstore/decstore/chaincode/internal/access"
	"github.com/decstore/decstore/chaincode/internal/members"
	"github.com/decstore/decstore/chaincode/internal/turns"
	"github.com/decstore/decstore/chaincode/internal/votes"
	"github.com/decstore/decstore/internal/record"
)

// The functions for members, roles and organisations.

func (k *contract) Enrol(c context, r string) (string, error) {
	return perform(k, c, r, record.Enrol, members.Enrol)
}

func (k *contract) Identify(c context) (string, error) {
	return answer(k, c, "{}", record.Identify, members.Identify)
}

func (k *contract) RebindMember(c context, r string) (string, error) {
	return perform(k, c, r, record.RebindMember, members.Rebind)
}

func (k *contract) Members(c context, r string) (string, error) {
	return answer(k, c, r, record.Members, members.List)
}

func (k *contract) RevokeMember(c context, r string) (string, error) {
	return perform(k, c, r, record.RevokeMember, members.Revoke)
}

func (k *contract) SetAuditor(c context, r string) (string, error) {
	return perform(k, c, r, record.SetAuditor, members.SetAuditor)
}

func (k *contract) Standing(c context, r string) (string, error) {
	return answer(k, c, r, record.GetStanding, access.Standing)
}

func (k *contract) CreateRole(c context, r string) (string, error) {
	return perform(k, c, r, record.CreateRole, members.CreateRole)
}

func (k *contract) ChangeRole(c context, r string) (string, error) {
	return perform(k, c, r, record.ChangeRole, members.ChangeRole)
}

func (k *contract) LeaveRole(c context, r string) (string, error) {
	return perform(k, c, r, record.LeaveRole, members.LeaveRole)
}

func (k *contract) RemoveRole(c context, r string) (string, error) {
	return perform(k, c, r, record.RemoveRole, access.RemoveRole)
}

func (k *contract) Roles(c context, r string) (string, error) {
	return answer(k, c, r, record.Roles, members.ListRoles)
}

func (k *contract) Role(c context, r string) (string, error) {
	return answer(k, c, r, record.GetRole, members.ViewRole)
}

func (k *contract) Vote(c context, r string) (string, error) {
	return answer(k, c, r, record.Vote, votes.Cast)
}

func (k *contract) Orgs(c context) (string, error) {
	return answer(k, c, "{}", record.Orgs, votes.List)
}

func (k *contract) ClaimTurns(c context, r string) (string, error) {
	return perform(k, c, r, record.ClaimTurns, turns.Claim)
}

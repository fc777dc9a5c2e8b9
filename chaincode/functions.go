package chaincode

import (
	"github.com/hyperledger/fabric-contract-api-go/v2/contractapi"

	"github.com/decstore/decstore/chaincode/internal/access"
	"github.com/decstore/decstore/chaincode/internal/clusters"
	"github.com/decstore/decstore/chaincode/internal/files"
	"github.com/decstore/decstore/chaincode/internal/members"
	"github.com/decstore/decstore/chaincode/internal/nodes"
	"github.com/decstore/decstore/internal/record"
)

// contract's methods are the chaincode's functions. Package record lists the
// request and the answer of each.
type contract struct{ contractapi.Contract }

// Members and roles.

func (*contract) Enrol(c context, r string) (string, error) {
	return perform(c, r, record.Enrol, members.Enrol)
}

func (*contract) Members(c context, r string) (string, error) {
	return answer(c, r, record.Members, members.List)
}

func (*contract) RevokeMember(c context, r string) (string, error) {
	return perform(c, r, record.RevokeMember, members.RevokeMember)
}

func (*contract) SetAuditor(c context, r string) (string, error) {
	return perform(c, r, record.SetAuditor, members.SetAuditor)
}

func (*contract) Standing(c context, r string) (string, error) {
	return answer(c, r, record.GetStanding, access.StandingOf)
}

func (*contract) CreateRole(c context, r string) (string, error) {
	return perform(c, r, record.CreateRole, members.CreateRole)
}

func (*contract) ChangeRole(c context, r string) (string, error) {
	return perform(c, r, record.ChangeRole, members.ChangeRole)
}

func (*contract) RemoveRole(c context, r string) (string, error) {
	return perform(c, r, record.RemoveRole, access.RemoveRole)
}

func (*contract) Roles(c context, r string) (string, error) {
	return answer(c, r, record.Roles, members.ListRoles)
}

func (*contract) Role(c context, r string) (string, error) {
	return answer(c, r, record.GetRole, members.RoleView)
}

// Spaces and access.

func (*contract) CreateSpace(c context, r string) (string, error) {
	return perform(c, r, record.CreateSpace, access.CreateSpace)
}

func (*contract) RemoveSpace(c context, r string) (string, error) {
	return perform(c, r, record.RemoveSpace, files.RemoveSpace)
}

func (*contract) Spaces(c context, r string) (string, error) {
	return answer(c, r, record.GetSpaces, access.FindSpaces)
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

func (*contract) CheckAccess(c context, r string) (string, error) {
	return answer(c, r, record.CheckAccess, access.CheckAccess)
}

func (*contract) Principal(c context, r string) (string, error) {
	return answer(c, r, record.GetPrincipal, access.PrincipalNamed)
}

func (*contract) Principals(c context, r string) (string, error) {
	return answer(c, r, record.Principals, access.Principals)
}

// Files.

func (*contract) Put(c context, r string) (string, error) {
	return answer(c, r, record.Put, files.Put)
}

func (*contract) Uploads(c context, r string) (string, error) {
	return answer(c, r, record.Uploads, files.ListUploads)
}

func (*contract) AbortUpload(c context, r string) (string, error) {
	return perform(c, r, record.AbortUpload, files.AbortUpload)
}

func (*contract) Open(c context, r string) (string, error) {
	return answer(c, r, record.Open, files.Open)
}

func (*contract) Locate(c context, r string) (string, error) {
	return answer(c, r, record.Locate, files.Locate)
}

func (*contract) LogRead(c context, r string) (string, error) {
	return perform(c, r, record.LogRead, files.LogRead)
}

func (*contract) List(c context, r string) (string, error) {
	return answer(c, r, record.List, files.List)
}

func (*contract) Versions(c context, r string) (string, error) {
	return answer(c, r, record.Versions, files.ListVersions)
}

func (*contract) Rename(c context, r string) (string, error) {
	return answer(c, r, record.Rename, files.Rename)
}

func (*contract) Remove(c context, r string) (string, error) {
	return answer(c, r, record.Remove, files.Remove)
}

func (*contract) Purge(c context) (string, error) {
	return answer(c, "{}", record.Purge, files.Purge)
}

// Nodes.

func (*contract) RegisterNode(c context, r string) (string, error) {
	return perform(c, r, record.RegisterNode, nodes.RegisterNode)
}

func (*contract) EnrolNode(c context, r string) (string, error) {
	return perform(c, r, record.EnrolNode, nodes.EnrolNode)
}

func (*contract) ResizeNode(c context, r string) (string, error) {
	return perform(c, r, record.ResizeNode, nodes.ResizeNode)
}

func (*contract) DrainNode(c context, r string) (string, error) {
	return perform(c, r, record.DrainNode, nodes.DrainNode)
}

func (*contract) DeclareLost(c context, r string) (string, error) {
	return perform(c, r, record.DeclareLost, clusters.DeclareLost)
}

func (*contract) ReportSilent(c context, r string) (string, error) {
	return perform(c, r, record.ReportSilent, clusters.ReportSilent)
}

func (*contract) ReturnNode(c context, r string) (string, error) {
	return perform(c, r, record.ReturnNode, clusters.ReturnNode)
}

func (*contract) Nodes(c context) (string, error) {
	return answer(c, "{}", record.Nodes, nodes.NodeTable)
}

// Clusters.

func (*contract) Place(c context, r string) (string, error) {
	return answer(c, r, record.Place, clusters.Place)
}

func (*contract) OpenCluster(c context, r string) (string, error) {
	return answer(c, r, record.OpenCluster, clusters.PlaceOrOpen)
}

func (*contract) Clusters(c context, r string) (string, error) {
	return answer(c, r, record.Clusters, clusters.List)
}

func (*contract) Segments(c context, r string) (string, error) {
	return answer(c, r, record.Segments, clusters.ListSegments)
}

func (*contract) Homed(c context, r string) (string, error) {
	return answer(c, r, record.Homed, access.Homed)
}

func (*contract) ReportUse(c context, r string) (string, error) {
	return perform(c, r, record.ReportUse, clusters.ReportUse)
}

func (*contract) ReportHot(c context, r string) (string, error) {
	return perform(c, r, record.ReportHot, clusters.ReportHot)
}

func (*contract) Fence(c context, r string) (string, error) {
	return perform(c, r, record.Fence, clusters.Fence)
}

func (*contract) Release(c context, r string) (string, error) {
	return perform(c, r, record.Release, clusters.Release)
}

func (*contract) Rebalance(c context, r string) (string, error) {
	return answer(c, r, record.Rebalance, clusters.Rebalance)
}

func (*contract) FinishMove(c context, r string) (string, error) {
	return perform(c, r, record.FinishMove, clusters.FinishMove)
}

func (*contract) CancelMove(c context, r string) (string, error) {
	return perform(c, r, record.CancelMove, clusters.CancelMove)
}

package chaincode

import "github.com/hyperledger/fabric-contract-api-go/v2/contractapi"

// contract's methods are the chaincode's functions. Package record lists the
// request and the answer of each.
type contract struct{ contractapi.Contract }

// Members and roles.

func (*contract) Enrol(c context, r string) (string, error) { return perform(c, r, (*tx).enrol) }

func (*contract) Members(c context, r string) (string, error) { return answer(c, r, (*tx).members) }

func (*contract) RevokeMember(c context, r string) (string, error) {
	return perform(c, r, (*tx).revokeMember)
}

func (*contract) SetAuditor(c context, r string) (string, error) {
	return perform(c, r, (*tx).setAuditor)
}

func (*contract) Standing(c context, r string) (string, error) { return answer(c, r, (*tx).standing) }

func (*contract) CreateRole(c context, r string) (string, error) {
	return perform(c, r, (*tx).createRole)
}

func (*contract) ChangeRole(c context, r string) (string, error) {
	return perform(c, r, (*tx).changeRole)
}

func (*contract) RemoveRole(c context, r string) (string, error) {
	return perform(c, r, (*tx).removeRole)
}

func (*contract) Roles(c context, r string) (string, error) { return answer(c, r, (*tx).roles) }

func (*contract) Role(c context, r string) (string, error) { return answer(c, r, (*tx).roleView) }

// Spaces and access.

func (*contract) CreateSpace(c context, r string) (string, error) {
	return perform(c, r, (*tx).createSpace)
}

func (*contract) RemoveSpace(c context, r string) (string, error) {
	return perform(c, r, (*tx).removeSpace)
}

func (*contract) Spaces(c context, r string) (string, error) { return answer(c, r, (*tx).spaces) }

func (*contract) BeginRekey(c context, r string) (string, error) {
	return answer(c, r, (*tx).beginRekey)
}

func (*contract) FinishRekey(c context, r string) (string, error) {
	return perform(c, r, (*tx).finishRekey)
}

func (*contract) UpdateTree(c context, r string) (string, error) {
	return perform(c, r, (*tx).updateTree)
}

func (*contract) Deny(c context, r string) (string, error) { return perform(c, r, (*tx).deny) }

func (*contract) CheckAccess(c context, r string) (string, error) {
	return answer(c, r, (*tx).checkAccess)
}

func (*contract) Principal(c context, r string) (string, error) {
	return answer(c, r, (*tx).principalNamed)
}

func (*contract) Principals(c context, r string) (string, error) {
	return answer(c, r, (*tx).principals)
}

// Files.

func (*contract) Put(c context, r string) (string, error) { return answer(c, r, (*tx).put) }

func (*contract) Uploads(c context, r string) (string, error) { return answer(c, r, (*tx).uploads) }

func (*contract) AbortUpload(c context, r string) (string, error) {
	return perform(c, r, (*tx).abortUpload)
}

func (*contract) Open(c context, r string) (string, error) { return answer(c, r, (*tx).open) }

func (*contract) Locate(c context, r string) (string, error) { return answer(c, r, (*tx).locate) }

func (*contract) LogRead(c context, r string) (string, error) { return perform(c, r, (*tx).logRead) }

func (*contract) List(c context, r string) (string, error) { return answer(c, r, (*tx).list) }

func (*contract) Versions(c context, r string) (string, error) { return answer(c, r, (*tx).versions) }

func (*contract) Rename(c context, r string) (string, error) { return answer(c, r, (*tx).rename) }

func (*contract) Remove(c context, r string) (string, error) { return answer(c, r, (*tx).remove) }

func (*contract) Purge(c context) (string, error) { return answer(c, "{}", (*tx).purge) }

// Nodes.

func (*contract) RegisterNode(c context, r string) (string, error) {
	return perform(c, r, (*tx).registerNode)
}

func (*contract) EnrolNode(c context, r string) (string, error) {
	return perform(c, r, (*tx).enrolNode)
}

func (*contract) ResizeNode(c context, r string) (string, error) {
	return perform(c, r, (*tx).resizeNode)
}

func (*contract) DrainNode(c context, r string) (string, error) {
	return perform(c, r, (*tx).drainNode)
}

func (*contract) DeclareLost(c context, r string) (string, error) {
	return perform(c, r, (*tx).declareLost)
}

func (*contract) ReportSilent(c context, r string) (string, error) {
	return perform(c, r, (*tx).reportSilent)
}

func (*contract) ReturnNode(c context, r string) (string, error) {
	return perform(c, r, (*tx).returnNode)
}

func (*contract) Nodes(c context) (string, error) { return answer(c, "{}", (*tx).nodeTable) }

// Clusters.

func (*contract) Place(c context, r string) (string, error) { return answer(c, r, (*tx).place) }

func (*contract) OpenCluster(c context, r string) (string, error) {
	return answer(c, r, (*tx).placeOrOpen)
}

func (*contract) Clusters(c context, r string) (string, error) { return answer(c, r, (*tx).clusters) }

func (*contract) Segments(c context, r string) (string, error) { return answer(c, r, (*tx).segments) }

func (*contract) Homed(c context, r string) (string, error) { return answer(c, r, (*tx).homed) }

func (*contract) ReportUse(c context, r string) (string, error) {
	return perform(c, r, (*tx).reportUse)
}

func (*contract) ReportHot(c context, r string) (string, error) {
	return perform(c, r, (*tx).reportHot)
}

func (*contract) Fence(c context, r string) (string, error) { return perform(c, r, (*tx).fence) }

func (*contract) Release(c context, r string) (string, error) { return perform(c, r, (*tx).release) }

func (*contract) Rebalance(c context, r string) (string, error) { return answer(c, r, (*tx).rebalance) }

func (*contract) FinishMove(c context, r string) (string, error) {
	return perform(c, r, (*tx).finishMove)
}

func (*contract) CancelMove(c context, r string) (string, error) {
	return perform(c, r, (*tx).cancelMove)
}

package chaincode

import (
	"github.com/decstore/decstore/chaincode/internal/clusters"
	"github.com/decstore/decstore/chaincode/internal/nodes"
	"github.com/decstore/decstore/internal/record"
)

// The functions for nodes and clusters.

func (*contract) RegisterNode(c context, r string) (string, error) {
	return perform(c, r, record.RegisterNode, nodes.Register)
}

func (*contract) EnrolNode(c context, r string) (string, error) {
	return perform(c, r, record.EnrolNode, nodes.Enrol)
}

func (*contract) ResizeNode(c context, r string) (string, error) {
	return perform(c, r, record.ResizeNode, nodes.Resize)
}

func (*contract) DrainNode(c context, r string) (string, error) {
	return perform(c, r, record.DrainNode, nodes.Drain)
}

func (*contract) Nodes(c context) (string, error) {
	return answer(c, "{}", record.Nodes, nodes.Table)
}

func (*contract) DeclareLost(c context, r string) (string, error) {
	return perform(c, r, record.DeclareLost, clusters.DeclareLost)
}

func (*contract) ReportSilent(c context, r string) (string, error) {
	return perform(c, r, record.ReportSilent, clusters.ReportSilent)
}

func (*contract) ReportRoom(c context, r string) (string, error) {
	return perform(c, r, record.ReportRoom, clusters.ReportRoom)
}

func (*contract) ReturnNode(c context, r string) (string, error) {
	return perform(c, r, record.ReturnNode, clusters.ReturnNode)
}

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
	return answer(c, r, record.Segments, clusters.Segments)
}

func (*contract) ReportUse(c context, r string) (string, error) {
	return perform(c, r, record.ReportUse, clusters.ReportUse)
}

func (*contract) ReportComplete(c context, r string) (string, error) {
	return perform(c, r, record.ReportComplete, clusters.ReportComplete)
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

package chaincode

import (
	"github.com/decstore/decstore/chaincode/internal/clusters"
	"github.com/decstore/decstore/chaincode/internal/nodes"
	"github.com/decstore/decstore/internal/record"
)

// The functions for nodes and clusters.

func (k *contract) RegisterNode(c context, r string) (string, error) {
	return perform(k, c, r, record.RegisterNode, nodes.Register)
}

func (k *contract) EnrolNode(c context, r string) (string, error) {
	return perform(k, c, r, record.EnrolNode, nodes.Enrol)
}

func (k *contract) ResizeNode(c context, r string) (string, error) {
	return perform(k, c, r, record.ResizeNode, nodes.Resize)
}

func (k *contract) DrainNode(c context, r string) (string, error) {
	return perform(k, c, r, record.DrainNode, nodes.Drain)
}

func (k *contract) Nodes(c context) (string, error) {
	return answer(k, c, "{}", record.Nodes, nodes.Table)
}

func (k *contract) DeclareLost(c context, r string) (string, error) {
	return perform(k, c, r, record.DeclareLost, clusters.DeclareLost)
}

func (k *contract) ReportSilent(c context, r string) (string, error) {
	return perform(k, c, r, record.ReportSilent, clusters.ReportSilent)
}

func (k *contract) ReportRoom(c context, r string) (string, error) {
	return perform(k, c, r, record.ReportRoom, clusters.ReportRoom)
}

func (k *contract) ReturnNode(c context, r string) (string, error) {
	return perform(k, c, r, record.ReturnNode, clusters.ReturnNode)
}

func (k *contract) Place(c context, r string) (string, error) {
	return answer(k, c, r, record.Place, clusters.Place)
}

func (k *contract) OpenCluster(c context, r string) (string, error) {
	return answer(k, c, r, record.OpenCluster, clusters.PlaceOrOpen)
}

func (k *contract) Clusters(c context, r string) (string, error) {
	return answer(k, c, r, record.Clusters, clusters.List)
}

func (k *contract) Segments(c context, r string) (string, error) {
	return answer(k, c, r, record.Segments, clusters.Segments)
}

func (k *contract) ReportUse(c context, r string) (string, error) {
	return perform(k, c, r, record.ReportUse, clusters.ReportUse)
}

func (k *contract) ReportComplete(c context, r string) (string, error) {
	return perform(k, c, r, record.ReportComplete, clusters.ReportComplete)
}

func (k *contract) ReportHot(c context, r string) (string, error) {
	return perform(k, c, r, record.ReportHot, clusters.ReportHot)
}

func (k *contract) Fence(c context, r string) (string, error) {
	return perform(k, c, r, record.Fence, clusters.Fence)
}

func (k *contract) Release(c context, r string) (string, error) {
	return perform(k, c, r, record.Release, clusters.Release)
}

func (k *contract) Rebalance(c context, r string) (string, error) {
	return answer(k, c, r, record.Rebalance, clusters.Rebalance)
}

func (k *contract) FinishMove(c context, r string) (string, error) {
	return perform(k, c, r, record.FinishMove, clusters.FinishMove)
}

func (k *contract) CancelMove(c context, r string) (string, error) {
	return perform(k, c, r, record.CancelMove, clusters.CancelMove)
}

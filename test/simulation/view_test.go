package simulation

import (
	"slices"
	"strconv"

	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/record"
)

// view is what the chaincode's queries answer at one height. It never changes, so a
// node that lags simply keeps an old one.
type view struct {
	height uint64
	record.NodeTable
	opened   uint64
	clusters []*cluster
}

type cluster struct {
	record.ClusterRow
	code     erasure.Code
	segments []record.ID
}

func (c *cluster) name() string { return strconv.FormatUint(c.ID, 10) }

func (c *cluster) names(id record.ID) bool { return slices.Contains(c.segments, id) }

// cluster returns nil for one that is released or not yet opened.
func (v *view) cluster(id uint64) *cluster {
	for _, c := range v.clusters {
		if c.ID == id {
			return c
		}
	}
	return nil
}

// row returns an empty row for a node that is not yet registered.
func (v *view) row(node string) *record.NodeRow {
	for i := range v.Nodes {
		if v.Nodes[i].ID == node {
			return &v.Nodes[i]
		}
	}
	return &record.NodeRow{}
}

func (v *view) state(node string) record.NodeState { return v.row(node).Load.State }

// away reports whether a node is lost, or has yet to finish its return.
func (v *view) away(node string) bool {
	load := &v.row(node).Load
	return load.State == record.Lost || load.Returning
}

func (v *view) clustersOf(node string) []*cluster {
	return filter(v.clusters, func(c *cluster) bool { return c.IndexOf(node) >= 0 })
}

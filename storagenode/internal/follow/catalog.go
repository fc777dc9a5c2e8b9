// Package follow keeps a node in step with the ledger's tables, and takes its part in
// the network's upkeep: returning after a loss, balancing, purging and reporting hot disks.
package follow

import (
	"context"
	"math"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/storagenode/internal/shelf"
)

// ErrUnknownCluster says that the ledger has not opened a cluster with so high an id.
var ErrUnknownCluster = fault.New(fault.Stale, "this organisation's peer has not seen the cluster yet")

// Catalog reads cluster records from the organisation's own peers onto the shelf.
type Catalog struct {
	Ledger ledger.Querier
	Shelf  *shelf.Shelf
}

// Read learns one page of records, and schedules the clusters that concern this node
// and have changed or gone.
func (cat Catalog) Read(ctx context.Context, q record.ClustersQuery) (record.Rows[record.ClusterRow], error) {
	page, err := ledger.Ask(ctx, cat.Ledger.Query, record.Clusters, q)
	answered := map[uint64]bool{}
	for _, row := range page.Rows.Rows {
		answered[row.ID] = true
		c := cat.Shelf.Get(row.ID)
		if row.IndexOf(cat.Shelf.Self) >= 0 {
			c = cat.Shelf.Add(row.ID)
		}
		if c != nil && c.Learn(row) {
			c.Schedule(0)
		}
	}
	for _, id := range q.IDs {
		c := cat.Shelf.Get(id)
		if c != nil && !answered[id] {
			c.Schedule(0)
		}
	}
	return page.Rows, err
}

// ReadHoldings compares the clusters that the ledger gives this node with those that it has.
func (cat Catalog) ReadHoldings(ctx context.Context) error {
	known := cat.Shelf.All()
	rows, err := record.Collect(func(after string) (record.Rows[record.ClusterRow], error) {
		return cat.Read(ctx, record.ClustersQuery{Node: cat.Shelf.Self, Page: record.Page{After: after}})
	})
	if err != nil {
		return err
	}
	held := map[uint64]bool{}
	for _, row := range rows {
		held[row.ID] = true
	}
	for _, c := range known {
		if !held[c.ID] {
			c.Schedule(0)
		}
	}
	return nil
}

// ReadOne takes a cluster's record, and whether the ledger counts this node as lost,
// from one snapshot. A released cluster has no disks and the highest generation.
func (cat Catalog) ReadOne(ctx context.Context, c *shelf.Cluster) (row record.ClusterRow, lost bool, err error) {
	page, err := ledger.Ask(ctx, cat.Ledger.Query, record.Clusters, record.ClustersQuery{Node: cat.Shelf.Self, IDs: []uint64{c.ID}})
	switch {
	case err != nil:
		return row, false, err
	case len(page.Rows.Rows) == 1:
		row = page.Rows.Rows[0]
	case c.ID > page.Opened:
		return row, false, ErrUnknownCluster
	default:
		row.Cluster = record.Cluster{ID: c.ID, Generation: math.MaxUint64}
	}
	c.Learn(row)
	return row, page.State == record.Lost, nil
}

// Package keep makes a node's disks what the ledger says that they are. It asks package
// judge for each disk's fate, and has packages repair and collect carry that out.
package keep

import (
	"context"
	"log/slog"
	"math"
	"sync"
	"sync/atomic"

	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/storagenode/internal/collect"
	"github.com/decstore/decstore/storagenode/internal/loop"
	"github.com/decstore/decstore/storagenode/internal/repair"
	"github.com/decstore/decstore/storagenode/internal/shelf"
)

// workers is how many clusters a node compares or rebuilds at once.
const workers = 3

// Catalog reads the ledger's cluster records. See follow.Catalog.
type Catalog interface {
	ReadOne(ctx context.Context, c *shelf.Cluster) (row record.ClusterRow, lost bool, err error)
	ReadHoldings(ctx context.Context) error
}

// Nodes is the other nodes. See nodeapi.Client.
type Nodes interface {
	Known() *nodeapi.Table
}

// Keeper looks after the clusters on a shelf.
type Keeper struct {
	Shelf     *shelf.Shelf
	Catalog   Catalog
	Ledger    ledger.Submitter
	Nodes     Nodes
	Surveyor  repair.Surveyor
	Restorer  *repair.Restorer
	Trees     repair.Trees
	Collector *collect.Collector
	// Inherited is the highest cluster id when the node started.
	Inherited uint64
	Log       *slog.Logger

	// Scrubbed counts the shards that scrubs have hashed.
	Scrubbed atomic.Int64
}

// Run looks at the clusters that are due, until ctx ends.
func (k *Keeper) Run(ctx context.Context) {
	var running sync.WaitGroup
	for range workers {
		running.Go(func() { k.work(ctx, k.urgency) })
	}
	running.Wait()
}

func (k *Keeper) work(ctx context.Context, rank func(*shelf.Cluster) int) {
	for {
		c := k.Shelf.Next(ctx, rank)
		if c == nil {
			return
		}
		_, err := k.converge(ctx, c, false)
		loop.Warn(ctx, k.Log, "a cluster is not yet as the ledger says", err, "cluster", c.ID)
		k.Shelf.Done(c, err)
	}
}

// urgency orders work. Quick looks come first, then copies and rebuilds by how many
// more disks their cluster can lose.
func (k *Keeper) urgency(c *shelf.Cluster) int {
	row := c.Row()
	index := row.IndexOf(k.Shelf.Self)
	if index < 0 || row.Disks[index].Move == nil {
		return math.MinInt
	}
	code, err := erasure.Parse(row.Code)
	if err != nil {
		return 0
	}
	margin := code.Tolerance()
	table := k.Nodes.Known()
	for _, d := range row.Disks {
		if table.State(d.Node) == record.Lost {
			margin--
		}
	}
	return margin
}

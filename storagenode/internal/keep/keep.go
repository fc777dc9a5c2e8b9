// Package keep makes a node's disks what the ledger says that they are. It asks package
// judge for each disk's fate, and has packages repair and collect carry that out.
package keep

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"

	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/judge"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/storagenode/internal/collect"
	"github.com/decstore/decstore/storagenode/internal/loop"
	"github.com/decstore/decstore/storagenode/internal/repair"
	"github.com/decstore/decstore/storagenode/internal/shelf"
)

// Catalog reads the ledger's cluster records. See follow.Catalog.
type Catalog interface {
	ReadOne(ctx context.Context, c *shelf.Cluster) (row record.ClusterRow, lost bool, err error)
	ReadHoldings(ctx context.Context) error
}

// Nodes is the other nodes. See nodeapi.Client.
type Nodes interface {
	Known() *nodeapi.Table
	Holdings(ctx context.Context, node string, cluster uint64) (map[int]nodeapi.DiskStatus, error)
	Suspect(ctx context.Context, node string, ref record.DiskRef, ids ...record.ID) error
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
	History   collect.History
	// Halted is health.Board's.
	Halted func() error
	Log    *slog.Logger

	// Inherited is the highest cluster id when the node started.
	Inherited atomic.Uint64
	// Scrubbed counts the shards that scrubs have hashed.
	Scrubbed atomic.Int64

	// slowTrees is held by the one look that may spend long on access trees.
	slowTrees sync.Mutex
}

// Run looks at the clusters that are due, until ctx ends.
func (k *Keeper) Run(ctx context.Context) {
	var running sync.WaitGroup
	// One worker takes moves first, so that no stream of small chores can starve them.
	running.Go(func() { k.work(ctx, rankLookLast) })
	for range judge.Workers - 1 {
		running.Go(func() { k.work(ctx, rankLookFirst) })
	}
	running.Wait()
}

func (k *Keeper) work(ctx context.Context, lookRank int) {
	rank := func(c *shelf.Cluster) int { return k.rank(c, lookRank) }
	for {
		c := k.Shelf.Next(ctx, rank)
		if c == nil {
			return
		}
		_, err := k.converge(ctx, c, false)
		expected := errors.Is(err, errAside) || errors.Is(err, errLost) || k.Halted() != nil
		if !expected {
			loop.Warn(ctx, k.Log, "a cluster is not yet as the ledger says", err, "cluster", c.ID)
		}
		k.Shelf.Done(c, err)
	}
}

// The lowest rank goes first. A move's is how many more disks its cluster can lose, which
// lies between these two for a plain look.
const (
	rankLookFirst = -2 * erasure.MaxShards
	rankLookLast  = 2 * erasure.MaxShards
	// rankRetry is for a disk that lacked sources last time, and may only wait for them again.
	rankRetry = rankLookLast + 1
)

func (k *Keeper) rank(c *shelf.Cluster, lookRank int) int {
	if len(c.Condition().Missing) > 0 {
		return rankRetry
	}
	if c.Doubted() {
		lookRank--
	}
	row := c.Row()
	index := row.IndexOf(k.Shelf.Self)
	if index < 0 || row.Disks[index].Move == nil {
		return lookRank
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

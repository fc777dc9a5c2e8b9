package follow

import (
	"context"
	"log/slog"
	"math/rand/v2"
	"sync/atomic"
	"time"

	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/storagenode/internal/loop"
	"github.com/decstore/decstore/storagenode/internal/shelf"
)

const (
	// turnDelay is how much longer each node waits than the one before it, so that
	// usually one asks for a step and the others find it taken.
	turnDelay = 250 * time.Millisecond
	lastTurn  = 40
)

// Ledger answers queries and commits transactions.
type Ledger interface {
	ledger.Querier
	ledger.Submitter
}

// Driver asks the chaincode for the next steps of balancing and purging.
type Driver struct {
	Shelf     *shelf.Shelf
	Ledger    Ledger
	Directory Directory
	Company   Company
	// Halted is health.Board's.
	Halted func() error
	// Wake says that there may be a step to take.
	Wake loop.Signal
	Log  *slog.Logger

	trash atomic.Bool // Purge may have work
}

func (d *Driver) noteTrash() {
	d.trash.Store(true)
	d.Wake.Raise()
}

// active reports whether the node may take steps at all.
func (d *Driver) active() bool {
	return d.Directory.Known().State(d.Shelf.Self) == record.Active && d.Halted() == nil
}

// Run takes steps until ctx ends.
func (d *Driver) Run(ctx context.Context) {
	for loop.Await(ctx, d.Wake, time.Minute) {
		mayHaveWork := d.Directory.Known().Unsettled || d.trash.Load()
		if !d.active() || !mayHaveWork {
			continue
		}
		turn, _ := d.turn()
		if !loop.Sleep(ctx, time.Duration(min(turn, lastTurn))*turnDelay) {
			return
		}
		if d.trash.Swap(false) && step(ctx, d, record.Purge, record.None{}) {
			d.noteTrash()
		}
		_, silent := d.turn()
		if step(ctx, d, record.Rebalance, record.Balancing{Node: d.Shelf.Self, Avoid: silent, From: d.anyCluster()}) {
			d.Wake.Raise()
		}
	}
}

// anyCluster picks where a step's scans begin, so that repeated steps come to every cluster.
func (d *Driver) anyCluster() uint64 {
	all := d.Shelf.All()
	if len(all) == 0 {
		return 0
	}
	return rand.Uint64N(all[len(all)-1].ID + 1)
}

// turn returns how many answering nodes come before this one, and the silent ones.
func (d *Driver) turn() (before int, silent []string) {
	for _, row := range d.Directory.Known().Nodes {
		switch {
		case row.Load.State != record.Active:
		case d.Company.Silent(row.ID):
			silent = append(silent, row.ID)
		case row.ID < d.Shelf.Self:
			before++
		}
	}
	return before, silent
}

// step reports whether there was anything to do. It tries the call as a query first,
// so that a network with nothing to do writes no block.
func step[In any](ctx context.Context, d *Driver, function record.Function[In, record.Step], request In) bool {
	tried, err := ledger.Ask(ctx, d.Ledger.Query, function, request)
	if err == nil && tried.Changed {
		_, err = ledger.Do(ctx, d.Ledger.Submit, function, request)
	}
	loop.Warn(ctx, d.Log, "cannot take a step", err, "function", function)
	return err == nil && tried.Changed
}

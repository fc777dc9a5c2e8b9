package follow

import (
	"context"
	"encoding/json"
	"log/slog"
	"slices"
	"sync/atomic"
	"time"

	"github.com/decstore/decstore/internal/judge"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/storagenode/internal/loop"
	"github.com/decstore/decstore/storagenode/internal/shelf"
)

// The tables are read this often even if no event says that they changed.
const (
	nodesEvery    = 5 * time.Second
	clustersEvery = time.Minute
)

// Directory is the ledger's table of nodes. See nodeapi.Directory.
type Directory interface {
	Known() *nodeapi.Table
	Read(ctx context.Context, maxAge time.Duration) (*nodeapi.Table, error)
}

// Company is what the node has seen of the others.
type Company interface {
	// InCompany reports whether it has heard from another node, or has none to hear from.
	InCompany() bool
	// Silent reports whether a node failed its latest probe.
	Silent(node string) bool
}

// Follower turns events into work, and makes up for any that it missed.
type Follower struct {
	Catalog   Catalog
	Shelf     *shelf.Shelf
	Ledger    ledger.Submitter
	Directory Directory
	Company   Company
	Driver    *Driver
	Upkeep    *Upkeep
	// Halted is health.Board's. A halted node follows only the node table, and catches up afterwards.
	Halted func() error
	// Wake has the node table looked at again.
	Wake loop.Signal
	Log  *slog.Logger

	// missed says that the node has been halted, or has lost events, since it last compared its disks with the ledger.
	missed atomic.Bool
}

// Handle acts on one event.
func (f *Follower) Handle(ctx context.Context, event ledger.Event) {
	var e record.Event
	if event.Name != record.EventChange || json.Unmarshal(event.Payload, &e) != nil {
		return
	}
	if e.Nodes {
		_, err := f.Directory.Read(ctx, 0)
		loop.Warn(ctx, f.Log, "cannot read the node table", err)
		f.Wake.Raise()
		f.Shelf.RetryFailed()
	}
	if f.Halted() != nil {
		f.missed.Store(true)
		return
	}
	for ids := range slices.Chunk(e.Clusters, record.MaxBatch) {
		_, err := f.Catalog.Read(ctx, record.ClustersQuery{IDs: ids})
		loop.Warn(ctx, f.Log, "cannot read the cluster table", err)
	}
	if e.Nodes || len(e.Clusters) > 0 {
		f.Driver.Wake.Raise()
	}
	if e.Trash {
		f.Driver.noteTrash()
	}
	if e.Chores {
		f.Upkeep.Wake.Raise()
	}
	for id, segments := range e.Dropped {
		if c := f.Shelf.Get(id); c != nil {
			c.Ask(shelf.Chores{Suspects: segments})
		}
	}
	if e.Tree != nil {
		f.applyTree(e.Tree)
	}
}

// MakeUp has every disk compared with the ledger, in place of events that will never come.
func (f *Follower) MakeUp() {
	f.missed.Store(true)
	f.Wake.Raise()
	f.Upkeep.Wake.Raise()
}

func (f *Follower) applyTree(change *record.TreeChange) {
	if f.Directory.Known().State(f.Shelf.Self) == record.Lost {
		return
	}
	d, err := f.Shelf.Own(change.Home)
	if err != nil {
		return
	}
	if d.Trees.Apply(change) != nil {
		d.Cluster.Ask(shelf.Chores{Trees: true})
	}
}

// WatchTables reads the tables until ctx ends, and brings the node back when it finds
// itself counted as lost.
func (f *Follower) WatchTables(ctx context.Context) {
	var holdingsRead time.Time
	for failures := 0; ; {
		wait := nodesEvery
		err := f.readTables(ctx, &holdingsRead)
		loop.Warn(ctx, f.Log, "cannot follow the placement tables", err)
		if err != nil {
			wait = min(time.Second<<min(failures, 8), nodesEvery)
			failures++
		} else {
			failures = 0
		}
		if f.missed.Load() {
			wait = time.Second
		}
		f.Driver.Wake.Raise()
		if !loop.Await(ctx, f.Wake, wait) {
			return
		}
	}
}

// readTables is one round of WatchTables. It keeps holdingsRead up to date.
func (f *Follower) readTables(ctx context.Context, holdingsRead *time.Time) error {
	table, err := f.Directory.Read(ctx, nodesEvery/2)
	if err != nil {
		return err
	}
	if f.Halted() != nil {
		f.missed.Store(true)
		return nil //nolint:nilerr // the cause is on the board
	}
	self := table.Node(f.Shelf.Self)
	if self == nil {
		return fault.New(fault.NotFound, "the ledger has no node %s", f.Shelf.Self)
	}
	if judge.Returns(*self, f.Company.InCompany()) {
		if err := f.comeBack(ctx); err != nil {
			return err
		}
		f.missed.Store(true)
	}
	if f.missed.Swap(false) {
		*holdingsRead = time.Time{}
		for _, c := range f.Shelf.All() {
			c.Uncheck()
			c.Schedule(0)
		}
	}
	if time.Since(*holdingsRead) <= clustersEvery {
		return nil
	}
	if err := f.Catalog.ReadHoldings(ctx); err != nil {
		return err
	}
	*holdingsRead = time.Now()
	f.Driver.noteTrash()
	return nil
}

// comeBack asks A4 to rule on the disks that the node still has.
func (f *Follower) comeBack(ctx context.Context) error {
	for _, c := range f.Shelf.All() {
		c.Uncheck()
	}
	var refs []record.DiskRef
	for _, d := range f.Shelf.Disks() {
		if d.Usage().Shards > 0 || !d.Trees.Empty() {
			refs = append(refs, d.Ref)
		}
	}
	for last := false; !last; {
		page := refs[:min(len(refs), record.MaxBatch)]
		refs = refs[len(page):]
		last = len(refs) == 0
		if _, err := ledger.Do(ctx, f.Ledger.Submit, record.ReturnNode, record.Return{Node: f.Shelf.Self, Disks: page, Last: last}); err != nil {
			return err
		}
	}
	f.Log.Info("returned after being counted as lost")
	_, err := f.Directory.Read(ctx, 0)
	return err
}

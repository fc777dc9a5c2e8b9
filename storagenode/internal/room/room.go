// Package room keeps a node's writes within the free space of its file system, and the
// ledger aware of whether there is any.
package room

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"syscall"
	"time"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/judge"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/units"
	"github.com/decstore/decstore/storagenode/internal/loop"
	"github.com/decstore/decstore/storagenode/internal/shelf"
)

const (
	measureEvery = time.Second
	// reportWait is how long a refusal waits for the ledger to know that the node is full.
	// The writer then asks for a place elsewhere, and is not sent back here.
	reportWait = 2 * time.Second
	// quotaPause is how long a node counts as full after meeting a quota, which the free space does not show.
	quotaPause = time.Minute
)

// Directory is the ledger's table of nodes. See nodeapi.Directory.
type Directory interface {
	Known() *nodeapi.Table
	Read(ctx context.Context, maxAge time.Duration) (*nodeapi.Table, error)
}

// Room is the free space of one node.
type Room struct {
	Shelf *shelf.Shelf
	// Space returns the file system's free and total bytes, or zeros if they are not known.
	Space     func() (free, total int64)
	Ledger    ledger.Submitter
	Directory Directory
	// Halted is health.Board's.
	Halted func() error
	// Wake has the space measured again.
	Wake loop.Signal
	Log  *slog.Logger

	reported loop.Broadcast

	mu sync.Mutex
	// promised is for the writes under way, and shortage is judge.Room's.
	promised, shortage int64
	overQuotaUntil     time.Time
}

// measure reports false if the system does not say.
func (r *Room) measure() (judge.Room, bool) {
	free, total := r.Space()
	return judge.Room{Free: free, Total: total, DiskSize: r.Shelf.DiskSize}, total > 0
}

// Write runs write if size bytes fit above the reserve, and otherwise fails with fault.Full.
func (r *Room) Write(ctx context.Context, size int64, write func() error) error {
	if !r.promise(size) {
		r.awaitReport(ctx)
		return fault.New(fault.Full, "the node's file system is full")
	}
	err := write()
	r.mu.Lock()
	r.promised -= size
	overQuota := errors.Is(err, syscall.EDQUOT)
	if overQuota {
		r.overQuotaUntil = time.Now().Add(quotaPause)
	}
	r.mu.Unlock()
	if overQuota {
		r.awaitReport(ctx)
	}
	return err
}

func (r *Room) promise(size int64) bool {
	now, known := r.measure()
	r.mu.Lock()
	defer r.mu.Unlock()
	if known && !now.Fits(r.promised+size) {
		r.shortage = now.Shortage(r.shortage, size)
		return false
	}
	r.promised += size
	return true
}

// Full reports whether the node should get no more segments or disks.
func (r *Room) Full() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.shortage > 0 || time.Now().Before(r.overQuotaUntil)
}

// Trouble is a health.Source.
func (r *Room) Trouble() *nodeapi.Trouble {
	if !r.Full() {
		return nil
	}
	now, _ := r.measure()
	detail := fmt.Sprintf("its file system is full or over quota: %s are free, of which %s are kept for compaction",
		units.FormatSize(now.Free), units.FormatSize(now.Reserve()))
	return &nodeapi.Trouble{Part: nodeapi.PartData, Cause: nodeapi.CauseFull, Detail: detail}
}

// unreported reports whether the ledger can be told something that it does not know.
func (r *Room) unreported() bool {
	row := r.Directory.Known().Node(r.Shelf.Self)
	return row != nil && row.Load.State == record.Active && row.Load.Full != r.Full()
}

func (r *Room) awaitReport(ctx context.Context) {
	reported := r.reported.Next()
	if r.unreported() {
		r.Wake.Raise()
		loop.Await(ctx, reported, reportWait)
	}
}

// Run measures and reports until ctx ends.
func (r *Room) Run(ctx context.Context) {
	wasFull := false
	for loop.Await(ctx, r.Wake, measureEvery) {
		if now, known := r.measure(); known {
			r.mu.Lock()
			r.shortage = now.Shortage(r.shortage, 0)
			r.mu.Unlock()
		}
		full := r.Full()
		if full && !wasFull {
			r.askForCompaction()
		}
		wasFull = full
		if r.unreported() && r.Halted() == nil {
			loop.Warn(ctx, r.Log, "cannot tell the ledger of the node's room", r.report(ctx, full))
			r.reported.Notify()
		}
	}
}

func (r *Room) askForCompaction() {
	for _, d := range r.Shelf.Disks() {
		if d.Usage().Dead > 0 {
			d.Cluster.Ask(shelf.Chores{})
		}
	}
}

func (r *Room) report(ctx context.Context, full bool) error {
	r.Log.Info("reporting on the node's room", "full", full)
	if _, err := ledger.Do(ctx, r.Ledger.Submit, record.ReportRoom, record.RoomReport{Node: r.Shelf.Self, Full: full}); err != nil {
		return err
	}
	_, err := r.Directory.Read(ctx, 0)
	return err
}

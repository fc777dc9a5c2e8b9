// Package collect frees the shards that the ledger can never name, and tells it of the room.
package collect

import (
	"context"
	"log/slog"
	"slices"
	"time"

	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/storagenode/disk"
	"github.com/decstore/decstore/storagenode/internal/loop"
	"github.com/decstore/decstore/storagenode/internal/repair"
	"github.com/decstore/decstore/storagenode/internal/shelf"
)

const (
	// Closing a generation makes the puts in flight send their segments again, so
	// it waits for a pause in writes, though not for longer than maxDeferral.
	// Shards that a sweep finds unnamed may be those very puts', so they get longer.
	deletePause   = time.Second
	sweepPause    = 10 * time.Second
	maxDeferral   = 30 * time.Second
	fenceAttempts = 5
	// emptyLife is how long a cluster may stay empty before it gives its slots back.
	emptyLife = 2 * time.Minute
)

// History says whether what was just read from the ledger may lead to a delete. See history.History.
type History interface {
	Confirm(ctx context.Context) error
}

// Collector needs no lock on a cluster: a shard that is unnamed in a closed generation
// is garbage whatever else happens to its disk.
type Collector struct {
	// Org is the node's organisation.
	Org      string
	Shelf    *shelf.Shelf
	Ledger   ledger.Submitter
	Surveyor repair.Surveyor
	History  History
	// Tight reports whether the file system is full, so that every dead byte is worth freeing.
	Tight func() bool
	// OnFreed is called after each compaction.
	OnFreed func()
	Log     *slog.Logger
}

// Job is a disk that has just been surveyed and filled.
type Job struct {
	Row   record.ClusterRow
	Code  erasure.Code
	Disk  *shelf.Disk
	Found repair.Difference
	// Chores is what the survey was for.
	Chores shelf.Chores
	// Whole says that the survey covered every segment.
	Whole bool
	// Scrub frees all garbage now.
	Scrub bool
	// Incomplete says that the disk lacks shards, so its use is not the cluster's.
	Incomplete bool
}

// Collect returns the bytes that it gave back to the file system.
func (c *Collector) Collect(ctx context.Context, j Job) (freed int64, err error) {
	before := j.Disk.Usage()
	open, err := c.dropClosed(ctx, j.Disk, j.Found)
	if err != nil {
		return 0, err
	}
	if c.mayFence(j, open) {
		if err := c.dropOpen(ctx, j, open); err != nil {
			return 0, err
		}
	}
	dropped := j.Disk.Usage().Shards < before.Shards
	wasteful := before.Dead > 0 && c.Tight()
	if dropped || j.Scrub || wasteful {
		c.compact(ctx, j.Disk, j.Scrub)
		after := j.Disk.Usage()
		freed = max(0, before.Live+before.Dead-after.Live-after.Dead)
	}
	return freed, c.report(ctx, j, dropped || j.Scrub || j.Chores.Freed)
}

// CollectSpare frees what it can of a disk that is kept aside. Such a disk is not the
// node's to fence or to report on.
func (c *Collector) CollectSpare(ctx context.Context, d *shelf.Disk, found repair.Difference) error {
	if len(found.Unnamed) == 0 {
		return nil
	}
	_, err := c.dropClosed(ctx, d, found)
	c.compact(ctx, d, false)
	return err
}

// compact only logs a failure: a full file system must not keep the ledger from hearing of the room.
func (c *Collector) compact(ctx context.Context, d *shelf.Disk, all bool) {
	forgotten := d.Usage().Forgotten
	loop.Warn(ctx, c.Log, "cannot compact", d.Compact(all || c.Tight()), "cluster", d.Ref.Cluster)
	if d.Usage().Forgotten > forgotten { // the disk must not go on vouching for those shards
		d.Cluster.Uncheck()
		d.Cluster.Schedule(0)
	}
	c.OnFreed()
}

// dropClosed drops the unnamed shards of closed generations, and returns the others.
func (c *Collector) dropClosed(ctx context.Context, d *shelf.Disk, found repair.Difference) (open []record.ID, err error) {
	if len(found.Unnamed) == 0 {
		return nil, nil
	}
	if err := c.History.Confirm(ctx); err != nil {
		return nil, err
	}
	ids := make([]disk.ID, len(found.Unnamed))
	for i, id := range found.Unnamed {
		ids[i] = id
	}
	if _, err := d.Drop(ids, found.Generation); err != nil {
		return nil, err
	}
	for _, id := range found.Unnamed {
		if _, held := d.Stat(id); held {
			open = append(open, id)
		}
	}
	return open, nil
}

// mayFence says whether unnamed shards of the open generation are worth closing it
// for now. If that is to wait, it schedules the chore again.
func (c *Collector) mayFence(j Job, open []record.ID) bool {
	if len(open) == 0 {
		return false
	}
	if j.Scrub {
		return j.Disk.Cluster.MayHurry() || paused(j.Disk, sweepPause, shelf.Chores{Suspects: open})
	}
	var size int64
	isOpen := map[record.ID]bool{}
	for _, id := range open {
		info, _ := j.Disk.Stat(id)
		size += int64(info.Size)
		isOpen[id] = true
	}
	deleted := slices.ContainsFunc(j.Chores.Suspects, func(id record.ID) bool { return isOpen[id] })
	switch {
	case deleted:
		return paused(j.Disk, deletePause, shelf.Chores{Suspects: open, Sweep: j.Chores.Sweep})
	case j.Chores.Sweep && c.Shelf.Material(size, 0):
		return paused(j.Disk, sweepPause, shelf.Chores{Sweep: true})
	}
	return false // the scrubber will come to it
}

// paused reports whether writes to a disk have paused, and otherwise schedules chores for when they may have.
func paused(d *shelf.Disk, pause time.Duration, again shelf.Chores) bool {
	wait := d.Cluster.UntilPause(pause, maxDeferral)
	if wait == 0 {
		return true
	}
	d.Cluster.Note(again)
	d.Cluster.Schedule(wait + time.Duration(d.Ref.Index)*shelf.Stagger)
	return false
}

func (c *Collector) about(j Job) record.NodeClusters {
	return record.NodeClusters{Node: c.Shelf.Self, Clusters: []uint64{j.Row.ID}}
}

// dropOpen closes the generation, and drops what the ledger still does not name.
func (c *Collector) dropOpen(ctx context.Context, j Job, ids []record.ID) error {
	for attempt := 1; ; attempt++ {
		// A conflict mostly means that another holder has just closed it.
		_, conflict := ledger.Do(ctx, c.Ledger.SubmitOnce, record.Fence, c.about(j))
		if conflict != nil && !fault.Is(conflict, fault.Stale) {
			return conflict
		}
		found, err := c.Surveyor.Survey(ctx, j.Disk, j.Code, repair.Scope{Suspects: ids})
		if err != nil {
			return err
		}
		ids, err = c.dropClosed(ctx, j.Disk, found)
		if err != nil || conflict == nil || len(ids) == 0 {
			return err
		}
		if attempt == fenceAttempts || !loop.Sleep(ctx, shelf.Stagger) {
			return conflict
		}
	}
}

// report tells the ledger of the disk's use, or gives back the slots of an empty cluster.
func (c *Collector) report(ctx context.Context, j Job, freed bool) error {
	if j.Row.Fenced() { // the end of the move brings the next look
		j.Disk.Cluster.Note(shelf.Chores{Freed: freed, Recount: j.Whole && j.Found.Named == 0})
		return nil
	}
	if j.Incomplete {
		return nil
	}
	usage := j.Disk.Usage()
	emptied := freed && usage.Shards == 0 && j.Row.Trees == 0
	if emptied || staysEmpty(j) {
		_, err := ledger.Do(ctx, c.Ledger.Submit, record.Release, c.about(j))
		return err
	}
	return c.reportUse(ctx, j, usage.Live, freed || j.Chores.ExactUse)
}

// staysEmpty reports whether a cluster has had its time, and holds nothing that the ledger
// names. If it is too early to tell, it schedules another look.
func staysEmpty(j Job) bool {
	if !j.Whole || j.Found.Named > 0 || j.Row.Trees > 0 {
		return false
	}
	c := j.Disk.Cluster
	wait := emptyLife + time.Duration(j.Disk.Ref.Index)*time.Second - time.Since(c.Known)
	if wait <= 0 {
		return true
	}
	c.Note(shelf.Chores{Recount: true})
	c.Schedule(wait)
	return false
}

// mustReport says whether the ledger needs this organisation's figure. It goes by the second
// highest, so a figure that is too high must be corrected even while it does not count.
func (c *Collector) mustReport(row record.ClusterRow, used int64, exact bool) bool {
	differs := func(figure int64) bool {
		if exact {
			return figure != used
		}
		return c.Shelf.Material(figure, used)
	}
	own, reported := row.Reported[c.Org]
	if reported && !differs(own) {
		return false
	}
	return differs(row.Used) || own > used
}

func (c *Collector) reportUse(ctx context.Context, j Job, used int64, exact bool) error {
	if !c.mustReport(j.Row, used, exact) {
		return nil
	}
	_, err := ledger.Do(ctx, c.Ledger.SubmitOnce, record.ReportUse, record.UseReport{Node: c.Shelf.Self, Cluster: j.Row.ID, Used: used})
	if fault.Is(err, fault.Stale) { // another holder has just reported
		j.Disk.Cluster.Ask(shelf.Chores{ExactUse: exact})
		return nil
	}
	if err == nil {
		j.Disk.Cluster.LearnUse(used)
	}
	return err
}

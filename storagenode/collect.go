package storagenode

import (
	"slices"
	"time"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/storagenode/disk"
)

const (
	// Closing a generation makes the puts in flight send their segments again, so
	// it waits for a pause in writes, though not for longer than maxDeferral.
	// Shards that a sweep finds unnamed may be those very puts', so they get longer.
	deletePause   = time.Second
	sweepPause    = 10 * time.Second
	maxDeferral   = 30 * time.Second
	fenceAttempts = 5
	// materialShare is the part of a disk by which its use must change to be reported.
	materialShare = 8
)

// collect frees the garbage that a survey found, and tells the ledger of the room.
func (j *job) collect(found difference, todo chores) error {
	before := j.disk.Usage()
	open, err := j.dropClosed(found)
	if err != nil {
		return err
	}
	if j.mayFence(open, todo) {
		if err := j.dropOpen(open); err != nil {
			return err
		}
	}
	after := j.disk.Usage()
	dropped := after.Shards < before.Shards
	if dropped || j.scrub {
		// A full file system must not keep the ledger from hearing of the room.
		j.warn("cannot compact", j.disk.Compact(j.scrub), "cluster", j.c.id)
		now := j.disk.Usage()
		j.finding.Freed = max(0, before.Live+before.Dead-now.Live-now.Dead)
	}
	freed := dropped || j.scrub || todo.freed
	if j.row.Fenced() { // the end of the move brings the next look
		j.c.with(func() { j.c.chores.add(chores{freed: freed}) })
		return nil
	}
	if freed && after.Shards == 0 && j.row.Trees == 0 && len(j.finding.Bad) == 0 {
		return submit(j.node, record.Release, record.NodeClusters{Node: j.ID, Clusters: []uint64{j.c.id}})
	}
	return j.reportUse(after.Live, freed || todo.exactUse)
}

// dropClosed drops the unnamed shards of closed generations, and returns the others.
func (j *job) dropClosed(found difference) (open []record.ID, err error) {
	ids := make([]disk.ID, len(found.unnamed))
	for i, id := range found.unnamed {
		ids[i] = id
	}
	if _, err := j.disk.Drop(ids, found.generation); err != nil {
		return nil, err
	}
	for _, id := range found.unnamed {
		if _, ok := j.disk.Stat(id); ok {
			open = append(open, id)
		}
	}
	return open, nil
}

// mayFence says whether unnamed shards of the open generation are worth closing it
// for now. If that is to wait, it schedules the chore again.
func (j *job) mayFence(open []record.ID, todo chores) bool {
	var size int64
	for _, id := range open {
		info, _ := j.disk.Stat(id)
		size += int64(info.Size)
	}
	pause, again := deletePause, chores{suspects: open, sweep: todo.sweep}
	switch {
	case j.scrub || len(open) == 0:
		return len(open) > 0
	case slices.ContainsFunc(todo.suspects, setOf(open)):
	case todo.sweep && j.material(size, 0):
		pause, again = sweepPause, chores{sweep: true}
	default:
		return false // the scrubber will come to it
	}
	var wait time.Duration
	j.c.with(func() {
		if j.c.deferred.IsZero() {
			j.c.deferred = time.Now()
		}
		if wait = min(pause-time.Since(j.c.lastWrite), maxDeferral-time.Since(j.c.deferred)); wait > 0 {
			j.c.chores.add(again)
		} else {
			j.c.deferred = time.Time{}
		}
	})
	if wait > 0 {
		j.clusters.schedule(j.c, wait+time.Duration(j.disk.Index)*stagger)
	}
	return wait <= 0
}

func setOf(ids []record.ID) func(record.ID) bool {
	set := make(map[record.ID]bool, len(ids))
	for _, id := range ids {
		set[id] = true
	}
	return func(id record.ID) bool { return set[id] }
}

// dropOpen closes the generation, and drops what the ledger still does not name.
func (j *job) dropOpen(ids []record.ID) error {
	defer func(shards int) { j.finding.Shards = shards }(j.finding.Shards)
	for attempt := 1; ; attempt++ {
		// A conflict mostly means that another holder has just closed it.
		_, fenced := ledger.Do(j.ctx, j.ledger.SubmitOnce, record.Fence, record.NodeClusters{Node: j.ID, Clusters: []uint64{j.c.id}})
		if fenced != nil && !fault.Is(fenced, fault.Stale) {
			return fenced
		}
		found, err := j.survey(false, false, ids)
		if err == nil {
			ids, err = j.dropClosed(found)
		}
		if err != nil || fenced == nil || len(ids) == 0 {
			return err
		}
		if attempt == fenceAttempts || !j.sleep(stagger) {
			return fenced
		}
	}
}

func (n *node) material(a, b int64) bool { return max(a-b, b-a) >= n.diskSize/materialShare }

func (j *job) reportUse(used int64, exact bool) error {
	if used == j.row.Used || !exact && !j.material(used, j.row.Used) || len(j.finding.Bad) > 0 {
		return nil
	}
	_, err := ledger.Do(j.ctx, j.ledger.SubmitOnce, record.ReportUse, record.UseReport{Node: j.ID, Cluster: j.c.id, Used: used})
	if fault.Is(err, fault.Stale) { // another holder has just reported
		j.ask(j.c, func(c *chores) { c.exactUse = c.exactUse || exact })
		return nil
	}
	if err == nil {
		j.c.with(func() { j.c.row.Used = used })
	}
	return err
}

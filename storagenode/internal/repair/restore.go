package repair

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/judge"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/shard"
	"github.com/decstore/decstore/storagenode/disk"
	"github.com/decstore/decstore/storagenode/internal/shelf"
)

const (
	// batchBytes bounds the segment bytes that one repair has in memory.
	batchBytes  = 8 << 20
	burst       = 1 << 20
	copyTimeout = 30 * time.Second
)

// Nodes is the other nodes, as sources of shards. See nodeapi.Client.
type Nodes interface {
	Known() *nodeapi.Table
	Copy(ctx context.Context, node string, ref record.DiskRef, code erasure.Code, segments []record.Segment) ([][]byte, error)
}

// Prober knows which nodes answer.
type Prober interface {
	// Silent reports whether a node failed its latest probe.
	Silent(node string) bool
	Probe(ctx context.Context, node string)
}

// Restorer fetches or rebuilds shards.
type Restorer struct {
	Self     string
	Surveyor Surveyor
	Nodes    Nodes
	Prober   Prober
	// Limit is from NewLimit.
	Limit *rate.Limiter
}

// NewLimit returns a limit on the bytes that are fetched each second.
func NewLimit(bytesPerSecond int64) *rate.Limiter {
	return rate.NewLimiter(rate.Limit(bytesPerSecond), burst)
}

// Outcome is what came of a repair.
type Outcome struct {
	Restored int
	// Missing is the segments that had too few sources.
	Missing []record.ID
	// Unreachable says that a node that may hold a missing shard did not answer.
	Unreachable bool
}

// job is the repair of one disk.
type job struct {
	*Restorer
	cluster record.Cluster
	code    erasure.Code
	disk    *shelf.Disk

	restored    int
	unreachable atomic.Bool
	probed      sync.Map // the silent nodes that it has tried again
}

// wanted is one shard on its way back.
type wanted struct {
	record.Segment
	// open marks the disks that may still give their shard, and got holds those
	// that have, verified against the ledger.
	open []bool
	got  [][]byte
}

// Restore restores shards a batch at a time, so an interrupted repair goes on where it
// stopped. Those beyond repair hold up no other.
func (r *Restorer) Restore(ctx context.Context, c record.Cluster, code erasure.Code, d *shelf.Disk, lacking []record.Segment) (Outcome, error) {
	j := &job{Restorer: r, cluster: c, code: code, disk: d}
	var failed []record.Segment
	for len(lacking) > 0 {
		count := batchLen(lacking)
		left, err := j.restoreBatch(ctx, lacking[:count])
		if err != nil {
			return Outcome{Restored: j.restored}, err
		}
		lacking = lacking[count:]
		failed = append(failed, left...)
	}
	missing, err := r.Surveyor.StillNamed(ctx, c.ID, failed)
	return Outcome{Restored: j.restored, Missing: missing, Unreachable: j.unreachable.Load()}, err
}

func batchLen(segments []record.Segment) int {
	size := 0
	for i, s := range segments {
		if i == record.MaxBatch || size >= batchBytes {
			return i
		}
		size += s.Size
	}
	return len(segments)
}

func (j *job) layout(s record.Segment) shard.Layout { return shard.Layout{Code: j.code, Size: s.Size} }

// restoreBatch returns the segments that it could not restore.
func (j *job) restoreBatch(ctx context.Context, segments []record.Segment) (failed []record.Segment, err error) {
	index := j.disk.Ref.Index
	batch := make([]*wanted, len(segments))
	for i, s := range segments {
		open := judge.Sources(j.cluster, j.Nodes.Known().State)
		if j.cluster.Disks[index].Node == j.Self {
			open[index] = false
		}
		batch[i] = &wanted{Segment: s, open: open, got: make([][]byte, len(open))}
	}
	defer recycle(batch)
	for j.fetchRound(ctx, batch) {
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	var shards []disk.Shard
	for _, w := range batch {
		if w.got[index] == nil {
			w.got[index], err = j.layout(w.Segment).Rebuild(w.got, index, w.Roots[index])
			if err != nil {
				failed = append(failed, w.Segment)
				continue
			}
		}
		info := disk.Info{ID: w.ID, Generation: j.cluster.Generation, Root: w.Roots[index], Size: len(w.got[index])}
		shards = append(shards, disk.Shard{Info: info, Data: w.got[index]})
	}
	if err := j.disk.Restore(shards); err != nil {
		return nil, err
	}
	j.restored += len(shards)
	j.Surveyor.Counters.Restored.Add(int64(len(shards)))
	return failed, nil
}

func recycle(batch []*wanted) {
	for _, w := range batch {
		for _, stored := range w.got {
			shard.Recycle(stored)
		}
	}
}

// needs returns the disks to ask next: the same disk's holder, or else enough others.
func (j *job) needs(w *wanted) []int {
	choice := []int{j.disk.Ref.Index}
	if !w.open[j.disk.Ref.Index] {
		choice, _ = j.code.Choose(w.open) // none, if too few are left
	}
	var needs []int
	for _, index := range choice {
		if w.got[index] == nil {
			needs = append(needs, index)
		}
	}
	return needs
}

// fetchRound asks, in parallel, for what each shard needs next. It reports false when
// there is nothing left to ask.
func (j *job) fetchRound(ctx context.Context, batch []*wanted) bool {
	byDisk := map[int][]*wanted{}
	for _, w := range batch {
		for _, index := range j.needs(w) {
			byDisk[index] = append(byDisk[index], w)
		}
	}
	var fetches sync.WaitGroup
	for index, list := range byDisk {
		fetches.Go(func() {
			if j.fetch(ctx, index, list) != nil {
				j.unreachable.Store(true)
			}
			for _, w := range list {
				w.open[index] = w.got[index] != nil
			}
		})
	}
	fetches.Wait()
	return len(byDisk) > 0
}

// answers probes a silent node once more in each job, since its last probe may be
// seconds old. A dead node so costs a job one timeout, and not one for each batch.
func (j *job) answers(ctx context.Context, node string) bool {
	if !j.Prober.Silent(node) {
		return true
	}
	if _, again := j.probed.LoadOrStore(node, true); !again {
		j.Prober.Probe(ctx, node)
	}
	return !j.Prober.Silent(node)
}

// fetch takes shards from one disk's holder. An error means that the holder may have
// more than it gave.
func (j *job) fetch(ctx context.Context, index int, list []*wanted) error {
	source := j.cluster.Disks[index].Node
	if !j.answers(ctx, source) {
		return nodeapi.Unreachable(source, context.DeadlineExceeded)
	}
	counters := j.Surveyor.Counters
	segments := make([]record.Segment, len(list))
	size := 0
	for i, w := range list {
		segments[i] = w.Segment
		size += j.layout(w.Segment).StoredLen()
	}
	for ; size > 0; size -= burst {
		if err := j.Limit.WaitN(ctx, min(size, burst)); err != nil {
			return err
		}
		counters.Progress.Add(1)
	}
	ctx, cancel := context.WithTimeout(ctx, copyTimeout)
	defer cancel()
	shards, err := j.Nodes.Copy(ctx, source, record.DiskRef{Cluster: j.cluster.ID, Index: index}, j.code, segments)
	for i, stored := range shards {
		list[i].got[index] = stored
		counters.Fetched.Add(int64(len(stored)))
		counters.Progress.Add(int64(len(stored)))
	}
	return err
}

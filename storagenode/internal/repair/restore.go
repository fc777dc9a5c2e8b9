package repair

import (
	"context"
	"sync"
	"sync/atomic"

	"golang.org/x/time/rate"

	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/shard"
	"github.com/decstore/decstore/storagenode/disk"
	"github.com/decstore/decstore/storagenode/internal/shelf"
)

const (
	// batchBytes bounds the segment bytes that one repair has in memory.
	batchBytes = 8 << 20
	burst      = 1 << 20
)

// Nodes is the other nodes, as sources of shards. See nodeapi.Client.
type Nodes interface {
	Known() *nodeapi.Table
	Holdings(ctx context.Context, node string, cluster uint64) (map[int]nodeapi.DiskStatus, error)
	Copy(ctx context.Context, node string, ref record.DiskRef, code erasure.Code, segments []record.Segment) ([][]byte, error)
}

// Prober knows which nodes answer.
type Prober interface {
	// Silent reports whether a node failed its latest probe.
	Silent(node string) bool
	Probe(ctx context.Context, node string)
}

// Room is the node's free space. See room.Room.
type Room interface {
	Write(ctx context.Context, size int64, write func() error) error
}

// Restorer fetches or rebuilds shards.
type Restorer struct {
	Self     string
	Surveyor Surveyor
	Nodes    Nodes
	Prober   Prober
	Room     Room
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
	// Unsound is the segments whose verified shards do not code to their recorded roots.
	// That is their writer's fault, and no repair can mend it.
	Unsound []record.ID
	// Unreachable says that a holder that may have a missing shard did not answer.
	Unreachable bool
}

// job is the repair of one disk.
type job struct {
	*Restorer
	cluster record.Cluster
	code    erasure.Code
	disk    *shelf.Disk

	// circles find copies ever further from the ledger's word. Each is tried only for the
	// shards that the one before could not give.
	circles     []func() copies
	sources     sync.Map // node → *source
	unreachable atomic.Bool

	outcome Outcome
	missing []record.Segment
}

// wanted is one shard on its way back.
type wanted struct {
	record.Segment
	// untried holds, for each disk, the nodes that may still give its shard.
	untried copies
	// got holds the shards that have come, verified against the ledger.
	got [][]byte
}

// Restore restores shards a batch at a time, so an interrupted repair goes on where it
// stopped. Those beyond repair hold up no other.
func (r *Restorer) Restore(ctx context.Context, c record.Cluster, code erasure.Code, d *shelf.Disk, lacking []record.Segment) (Outcome, error) {
	j := &job{Restorer: r, cluster: c, code: code, disk: d}
	j.circles = []func() copies{
		j.holders,
		sync.OnceValue(func() copies { return j.search(ctx, j.formerHolders()) }),
		sync.OnceValue(func() copies { return j.search(ctx, j.otherNodes()) }),
	}
	for len(lacking) > 0 {
		count := batchLen(lacking)
		if err := j.restoreBatch(ctx, lacking[:count]); err != nil {
			return j.outcome, err
		}
		lacking = lacking[count:]
	}
	var err error
	j.outcome.Unreachable = j.unreachable.Load()
	j.outcome.Missing, err = r.Surveyor.StillNamed(ctx, c.ID, j.missing)
	return j.outcome, err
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

func (j *job) restoreBatch(ctx context.Context, segments []record.Segment) error {
	batch := make([]*wanted, len(segments))
	for i, s := range segments {
		batch[i] = &wanted{Segment: s, untried: make(copies, j.code.Total()), got: make([][]byte, j.code.Total())}
	}
	defer recycle(batch)
	j.gather(ctx, batch)
	if err := ctx.Err(); err != nil {
		return err
	}
	var shards []disk.Shard
	for _, w := range batch {
		if stored := j.produce(w); stored != nil {
			info := disk.Info{ID: w.ID, Generation: j.cluster.Generation, Root: w.Roots[j.disk.Ref.Index], Size: len(stored)}
			shards = append(shards, disk.Shard{Info: info, Data: stored})
		}
	}
	if err := j.store(ctx, shards); err != nil {
		return err
	}
	j.outcome.Restored += len(shards)
	j.Surveyor.Counters.Restored.Add(int64(len(shards)))
	return nil
}

// store lets a holder mend its own disk out of the reserve, but takes no new disk without room.
func (j *job) store(ctx context.Context, shards []disk.Shard) error {
	write := func() error { return j.disk.Restore(shards) }
	if len(shards) == 0 || j.cluster.Disks[j.disk.Ref.Index].Node == j.Self {
		return write()
	}
	var size int64
	for _, s := range shards {
		size += int64(s.Size)
	}
	return j.Room.Write(ctx, size, write)
}

func recycle(batch []*wanted) {
	for _, w := range batch {
		for _, stored := range w.got {
			shard.Recycle(stored)
		}
	}
}

// produce returns the wanted shard, or else nil, and notes why.
func (j *job) produce(w *wanted) []byte {
	index := j.disk.Ref.Index
	if w.got[index] != nil {
		return w.got[index]
	}
	if !j.suffices(w) {
		j.missing = append(j.missing, w.Segment)
		return nil
	}
	stored, err := j.layout(w.Segment).Rebuild(w.got, index, w.Roots[index])
	if err != nil {
		j.outcome.Unsound = append(j.outcome.Unsound, w.ID)
	}
	return stored
}

// suffices reports whether the shard itself has come, or enough others to rebuild it.
func (j *job) suffices(w *wanted) bool {
	have := make([]bool, len(w.got))
	for index, stored := range w.got {
		have[index] = stored != nil
	}
	_, err := j.code.Choose(have)
	return have[j.disk.Ref.Index] || err == nil
}

// gather fetches until every shard has enough, or nobody is left to ask.
func (j *job) gather(ctx context.Context, batch []*wanted) {
	for _, circle := range j.circles {
		var short []*wanted
		for _, w := range batch {
			if !j.suffices(w) {
				short = append(short, w)
			}
		}
		if len(short) == 0 {
			return
		}
		for index, nodes := range circle() {
			for _, w := range short {
				w.untried[index] = append(w.untried[index], nodes...)
			}
		}
		for j.fetchRound(ctx, short) {
		}
	}
}

// needs returns the disks to ask for next: the wanted one itself, or else enough others.
func (j *job) needs(w *wanted) []int {
	own := j.disk.Ref.Index
	if w.got[own] != nil {
		return nil
	}
	if len(w.untried[own]) > 0 {
		return []int{own}
	}
	possible := make([]bool, len(w.got))
	for index := range possible {
		possible[index] = w.got[index] != nil || len(w.untried[index]) > 0
	}
	choice, _ := j.code.Choose(possible) // none, if too few are left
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
	type place struct {
		node  string
		index int
	}
	requests := map[place][]*wanted{}
	for _, w := range batch {
		for _, index := range j.needs(w) {
			next := place{w.untried[index][0], index}
			w.untried[index] = w.untried[index][1:]
			requests[next] = append(requests[next], w)
		}
	}
	var fetches sync.WaitGroup
	for from, list := range requests {
		fetches.Go(func() {
			answered := j.fetch(ctx, from.node, from.index, list)
			if !answered && j.cluster.Disks[from.index].Node == from.node {
				j.unreachable.Store(true)
			}
		})
	}
	fetches.Wait()
	return len(requests) > 0
}

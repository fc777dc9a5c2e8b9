package storagenode

import (
	"context"
	"encoding/binary"
	"io"
	"slices"
	"sync"
	"time"

	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/shard"
	"github.com/decstore/decstore/storagenode/disk"
)

const (
	// repairBatch bounds the segment bytes that one worker has in memory.
	repairBatch = 8 << 20
	repairBurst = 1 << 20
	copyTimeout = 30 * time.Second
)

// restoring is one shard on its way back.
type restoring struct {
	record.Segment
	// open marks the disks that may still give their shard, and got holds those
	// that have, verified against the ledger.
	open []bool
	got  [][]byte
}

// repair restores shards, a batch at a time, so an interrupted one goes on where it
// stopped. Those beyond repair go into the finding and hold up no other.
func (j *job) repair(lacking []record.Segment) error {
	var failed []record.Segment
	for len(lacking) > 0 {
		n, size := 0, 0
		for ; n < min(len(lacking), record.MaxBatch) && size < repairBatch; n++ {
			size += lacking[n].Size
		}
		left, err := j.repairBatch(lacking[:n])
		if err != nil {
			return err
		}
		lacking, failed = lacking[n:], append(failed, left...)
	}
	var err error
	j.finding.Bad, err = j.stillNamed(failed)
	return err
}

func (j *job) repairBatch(segments []record.Segment) (failed []record.Segment, err error) {
	batch := make([]*restoring, len(segments))
	for i, s := range segments {
		batch[i] = &restoring{s, j.sources(j.row.Cluster), make([][]byte, len(j.row.Disks))}
		if j.row.Disks[j.disk.Index].Node == j.ID {
			batch[i].open[j.disk.Index] = false
		}
	}
	defer func() {
		for _, r := range batch {
			for _, stored := range r.got {
				shard.Recycle(stored)
			}
		}
	}()
	for j.fetchRound(batch) {
	}
	if err := j.ctx.Err(); err != nil {
		return nil, err
	}
	var shards []disk.Shard
	for _, r := range batch {
		index := j.disk.Index
		if r.got[index] == nil {
			if r.got[index], err = j.layout(r.Segment).Rebuild(r.got, index, r.Roots[index]); err != nil {
				failed = append(failed, r.Segment)
				continue
			}
		}
		info := disk.Info{ID: r.ID, Generation: j.row.Generation, Root: r.Roots[index], Size: len(r.got[index])}
		shards = append(shards, disk.Shard{Info: info, Data: r.got[index]})
	}
	j.finding.Mended += len(shards)
	j.metrics.restored.Add(float64(len(shards)))
	return failed, j.disk.Restore(shards)
}

// fetchRound asks, in parallel, for what each shard needs next: a copy from the
// disk's holder, or else enough other shards. It reports false when there is
// nothing left to ask.
func (j *job) fetchRound(batch []*restoring) bool {
	wanted := map[int][]*restoring{}
	for _, r := range batch {
		need := []int{j.disk.Index}
		if !r.open[j.disk.Index] {
			need, _ = j.code.Choose(r.open)
		}
		for _, i := range slices.DeleteFunc(slices.Clone(need), func(i int) bool { return r.got[i] != nil }) {
			wanted[i] = append(wanted[i], r)
		}
	}
	var fetches sync.WaitGroup
	var mu sync.Mutex
	for index, list := range wanted {
		fetches.Go(func() {
			err := j.fetch(index, list)
			for _, r := range list {
				r.open[index] = r.got[index] != nil
			}
			mu.Lock()
			defer mu.Unlock()
			j.unreachable = j.unreachable || err != nil
		})
	}
	fetches.Wait()
	return len(wanted) > 0
}

// answers probes a silent node once more in each job, since its last probe may be
// seconds old. A dead node so costs a job one timeout, and not one for each batch.
func (j *job) answers(node string) bool {
	if j.detector.silentFor(node) == 0 {
		return true
	}
	if _, again := j.probed.LoadOrStore(node, true); !again {
		j.probe(node)
	}
	return j.detector.silentFor(node) == 0
}

// fetch takes shards from one disk's holder and keeps those that verify. An error
// means that the holder may have more than it gave.
func (j *job) fetch(index int, list []*restoring) error {
	source := j.row.Disks[index].Node
	if !j.answers(source) {
		return nodeapi.Unreachable(source, context.DeadlineExceeded)
	}
	request := nodeapi.Segments{DiskRef: record.DiskRef{Cluster: j.c.id, Index: index}}
	size := 0
	for _, r := range list {
		request.IDs, size = append(request.IDs, r.ID), size+j.layout(r.Segment).StoredLen()
	}
	for ; size > 0; size -= repairBurst {
		if err := j.repairs.WaitN(j.ctx, min(size, repairBurst)); err != nil {
			return err
		}
		j.progress.Add(1)
	}
	ctx, cancel := context.WithTimeout(j.ctx, copyTimeout)
	defer cancel()
	body, err := j.peers.Stream(ctx, source, nodeapi.RouteCopy, request)
	if err != nil {
		return err
	}
	defer body.Close()
	for _, r := range list {
		if r.got[index], err = j.readCopy(body, j.layout(r.Segment), r.Roots[index]); err != nil {
			return err
		}
	}
	_, _ = io.CopyN(io.Discard, body, 1) // reaching the end keeps the connection
	return nil
}

// readCopy reads one shard of an answer, and gives nil if it is absent or wrong.
func (j *job) readCopy(body io.Reader, layout shard.Layout, root record.Hash) ([]byte, error) {
	var length uint32
	if err := binary.Read(body, binary.BigEndian, &length); err != nil {
		return nil, err
	}
	if int(length) != layout.StoredLen() {
		_, err := io.CopyN(io.Discard, body, int64(length))
		return nil, err
	}
	stored := shard.Buffer(int(length))
	_, err := io.ReadFull(body, stored)
	j.fetched.Add(int64(length))
	if err != nil || !layout.Intact(stored, root) {
		shard.Recycle(stored)
		return nil, err
	}
	j.progress.Add(int64(length))
	return stored, nil
}

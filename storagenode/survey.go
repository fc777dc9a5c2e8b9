package storagenode

import (
	"bytes"
	"maps"
	"slices"

	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/shard"
)

// difference is how a disk differs from the ledger's index of its cluster.
type difference struct {
	// lacking is what the ledger names and the disk does not hold intact.
	lacking []record.Segment
	// unnamed is what the disk holds and the ledger did not name at generation.
	// Those written before that generation are garbage; the rest may yet be named.
	unnamed    []record.ID
	generation uint64
}

// survey compares the whole disk with the ledger, or only the suspects. Suspects
// are always hashed. It changes nothing.
func (j *job) survey(whole, hash bool, suspects []record.ID) (difference, error) {
	suspects = slices.Compact(slices.SortedFunc(slices.Values(suspects), func(a, b record.ID) int { return bytes.Compare(a[:], b[:]) }))
	// What the disk holds is noted first, so a shard that arrives during the survey is left alone.
	unnamed, suspected := map[record.ID]bool{}, map[record.ID]bool{}
	for _, id := range suspects {
		suspected[id] = true
		if _, ok := j.disk.Stat(id); ok {
			unnamed[id] = true
		}
	}
	if whole {
		for _, info := range j.disk.List() {
			unnamed[info.ID] = true
		}
	}
	var found difference
	visit := func(rows record.SegmentRows) {
		if found.generation == 0 || rows.Generation < found.generation {
			found.generation = rows.Generation
		}
		for _, s := range rows.Rows.Rows {
			delete(unnamed, s.ID)
			j.finding.Shards++
			if !j.holds(s, hash || suspected[s.ID]) {
				found.lacking = append(found.lacking, s)
			}
		}
	}
	var err error
	if whole {
		err = j.eachSegmentPage(visit)
	} else {
		err = j.lookUp(suspects, visit)
	}
	found.unnamed = slices.Collect(maps.Keys(unnamed))
	return found, err
}

func (j *job) segments(after string, ids []record.ID) (record.SegmentRows, error) {
	return ledger.Ask(j.ctx, j.ledger.Query, record.Segments,
		record.SegmentsQuery{ClusterPage: record.ClusterPage{Cluster: j.c.id, Page: record.Page{After: after}}, IDs: ids})
}

func (j *job) eachSegmentPage(visit func(record.SegmentRows)) error {
	for after := ""; ; {
		rows, err := j.segments(after, nil)
		if err != nil {
			return err
		}
		if visit(rows); rows.Next == "" {
			return nil
		}
		after = rows.Next
	}
}

func (j *job) lookUp(ids []record.ID, visit func(record.SegmentRows)) error {
	for chunk := range slices.Chunk(ids, record.MaxSegments) {
		rows, err := j.segments("", chunk)
		if err != nil {
			return err
		}
		visit(rows)
	}
	return nil
}

// stillNamed leaves out the segments that were removed while the disk was being read.
func (j *job) stillNamed(segments []record.Segment) (named []record.ID, err error) {
	ids := make([]record.ID, len(segments))
	for i, s := range segments {
		ids[i] = s.ID
	}
	err = j.lookUp(ids, func(rows record.SegmentRows) {
		for _, s := range rows.Rows.Rows {
			named = append(named, s.ID)
		}
	})
	return named, err
}

func (j *job) layout(s record.Segment) shard.Layout { return shard.Layout{Code: j.code, Size: s.Size} }

// holds reports whether the disk has its shard of a segment.
func (j *job) holds(s record.Segment, hash bool) bool {
	root, layout := s.Roots[j.disk.Index], j.layout(s)
	if info, ok := j.disk.Stat(s.ID); !ok || info.Root != root || info.Size != layout.StoredLen() {
		return false
	}
	if !hash || j.ctx.Err() != nil {
		return true
	}
	stored := shard.Buffer(layout.StoredLen())
	defer shard.Recycle(stored)
	j.progress.Add(int64(len(stored)))
	return j.disk.ReadAt(s.ID, stored, 0) == nil && layout.Intact(stored, root)
}

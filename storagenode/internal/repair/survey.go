// Package repair compares a disk with the ledger, and restores what it lacks from other nodes.
package repair

import (
	"context"
	"maps"
	"slices"
	"sync/atomic"

	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/shard"
	"github.com/decstore/decstore/storagenode/internal/shelf"
)

// Counters is the work that a node has done since it started.
type Counters struct {
	// Progress grows whenever a move or a repair gets further.
	Progress atomic.Int64
	// Fetched is the bytes taken from other nodes, and Restored the shards.
	Fetched, Restored atomic.Int64
}

// Surveyor compares disks with the ledger's index of their clusters. It changes nothing.
type Surveyor struct {
	Ledger   ledger.Querier
	Counters *Counters
}

// Scope says how much of a disk to survey.
type Scope struct {
	// Whole covers every shard, and Hash hashes all that are covered.
	Whole, Hash bool
	// Suspects are always covered and hashed.
	Suspects []record.ID
}

// Difference is how a disk differs from the ledger.
type Difference struct {
	// Named counts the covered segments that the ledger names.
	Named int
	// Lacking is what the ledger names and the disk does not hold intact.
	Lacking []record.Segment
	// Unnamed is what the disk holds and the ledger did not name at Generation.
	// Those written before that generation are garbage; the rest may yet be named.
	Unnamed    []record.ID
	Generation uint64
}

// Survey compares one disk of a cluster with the given code.
func (s Surveyor) Survey(ctx context.Context, d *shelf.Disk, code erasure.Code, scope Scope) (Difference, error) {
	// What the disk holds is noted first, so a shard that arrives during the survey is left alone.
	unnamed := map[record.ID]bool{}
	suspected := map[record.ID]bool{}
	for _, id := range scope.Suspects {
		suspected[id] = true
		if _, held := d.Stat(id); held {
			unnamed[id] = true
		}
	}
	if scope.Whole {
		for _, info := range d.List() {
			unnamed[info.ID] = true
		}
	}
	var found Difference
	visit := func(page record.SegmentRows) {
		if found.Generation == 0 || page.Generation < found.Generation {
			found.Generation = page.Generation
		}
		for _, segment := range page.Rows.Rows {
			delete(unnamed, segment.ID)
			found.Named++
			hash := scope.Hash || suspected[segment.ID]
			if !s.holds(ctx, d, code, segment, hash) {
				found.Lacking = append(found.Lacking, segment)
			}
		}
	}
	var err error
	if scope.Whole {
		err = s.eachPage(ctx, d.Ref.Cluster, visit)
	} else {
		err = s.lookUp(ctx, d.Ref.Cluster, slices.Collect(maps.Keys(suspected)), visit)
	}
	if err != nil {
		return Difference{}, err
	}
	found.Unnamed = slices.Collect(maps.Keys(unnamed))
	return found, nil
}

func (s Surveyor) eachPage(ctx context.Context, cluster uint64, visit func(record.SegmentRows)) error {
	query := record.SegmentsQuery{ClusterPage: record.ClusterPage{Cluster: cluster}}
	for {
		page, err := ledger.Ask(ctx, s.Ledger.Query, record.Segments, query)
		if err != nil {
			return err
		}
		visit(page)
		if page.Next == "" {
			return nil
		}
		query.After = page.Next
	}
}

func (s Surveyor) lookUp(ctx context.Context, cluster uint64, ids []record.ID, visit func(record.SegmentRows)) error {
	for chunk := range slices.Chunk(ids, record.MaxSegments) {
		query := record.SegmentsQuery{ClusterPage: record.ClusterPage{Cluster: cluster}, IDs: chunk}
		page, err := ledger.Ask(ctx, s.Ledger.Query, record.Segments, query)
		if err != nil {
			return err
		}
		visit(page)
	}
	return nil
}

// StillNamed leaves out the segments that were removed while the disk was being read.
func (s Surveyor) StillNamed(ctx context.Context, cluster uint64, segments []record.Segment) ([]record.ID, error) {
	ids := make([]record.ID, len(segments))
	for i, segment := range segments {
		ids[i] = segment.ID
	}
	var named []record.ID
	err := s.lookUp(ctx, cluster, ids, func(page record.SegmentRows) {
		for _, segment := range page.Rows.Rows {
			named = append(named, segment.ID)
		}
	})
	return named, err
}

// holds reports whether the disk has its shard of a segment.
func (s Surveyor) holds(ctx context.Context, d *shelf.Disk, code erasure.Code, segment record.Segment, hash bool) bool {
	if d.Ref.Index >= len(segment.Roots) {
		return false
	}
	root := segment.Roots[d.Ref.Index]
	layout := shard.Layout{Code: code, Size: segment.Size}
	info, held := d.Stat(segment.ID)
	if !held || info.Root != root || info.Size != layout.StoredLen() {
		return false
	}
	if !hash || ctx.Err() != nil {
		return true
	}
	stored := shard.Buffer(layout.StoredLen())
	defer shard.Recycle(stored)
	s.Counters.Progress.Add(int64(len(stored)))
	return d.ReadAt(segment.ID, stored, 0) == nil && layout.Intact(stored, root)
}

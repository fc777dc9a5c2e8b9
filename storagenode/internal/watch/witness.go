package watch

import (
	"context"
	"math/rand/v2"

	"github.com/decstore/decstore/internal/judge"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
)

// A loss takes the votes of several organisations, and a node may share its clusters
// with only one. So a node also checks for itself what another organisation has reported.

// maxWitnessed bounds the accused nodes that one round looks into.
const maxWitnessed = 2

// accusedSamples returns a cluster of some of the nodes that this one should witness against.
func (s *SpotChecker) accusedSamples(ctx context.Context) []sample {
	table := s.Detector.Directory.Known()
	var samples []sample
	for _, i := range rand.Perm(len(table.Nodes)) {
		row := table.Nodes[i]
		if len(samples) == maxWitnessed {
			break
		}
		if !judge.Witnesses(s.Shelf.Self, row, table.Org, s.Detector.peer(row.ID)) {
			continue
		}
		page, err := ledger.Ask(ctx, s.Ledger.Query, record.Clusters, record.ClustersQuery{Node: row.ID})
		if held := page.Rows.Rows; err == nil && len(held) > 0 {
			samples = append(samples, sample{cluster: held[rand.IntN(len(held))].ID, witnessed: row.ID})
		}
	}
	return samples
}

// foreignSegments returns a cluster in which this node has no disk, and the sample's
// segment, or else some from a random place in the cluster's list.
func (s *SpotChecker) foreignSegments(ctx context.Context, at sample) (record.Cluster, []record.Segment, error) {
	page, err := ledger.Ask(ctx, s.Ledger.Query, record.Clusters, record.ClustersQuery{IDs: []uint64{at.cluster}})
	if err != nil || len(page.Rows.Rows) == 0 {
		return record.Cluster{}, nil, err
	}
	cluster := page.Rows.Rows[0].Cluster
	if at.segment != (record.ID{}) {
		named, err := s.named(ctx, at.cluster, []record.ID{at.segment})
		return cluster, named, err
	}
	for _, after := range []string{record.NewID().String(), ""} {
		query := record.SegmentsQuery{ClusterPage: record.ClusterPage{Cluster: at.cluster, Page: record.Page{After: after}}}
		segments, err := ledger.Ask(ctx, s.Ledger.Query, record.Segments, query)
		if rows := segments.Rows.Rows; err != nil || len(rows) > 0 {
			rand.Shuffle(len(rows), func(i, j int) { rows[i], rows[j] = rows[j], rows[i] })
			return cluster, rows, err
		}
	}
	return cluster, nil, nil
}

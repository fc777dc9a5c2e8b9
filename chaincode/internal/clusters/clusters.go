// Package clusters keeps the clusters of virtual disks, and runs the placement
// algorithms over them.
package clusters

import (
	"github.com/decstore/decstore/chaincode/internal/nodes"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/chaincode/placement"
	"github.com/decstore/decstore/internal/record"
)

// Get returns a cluster, or nil.
func Get(t *state.Tx, id uint64) *record.Cluster { return state.Get[record.Cluster](t, Key(id)) }

// List answers a query about clusters from one snapshot.
func List(t *state.Tx, in record.ClustersQuery) (record.ClusterRows, error) {
	out := record.ClusterRows{Opened: nodes.GetCounters(t).Opened}
	if err := state.CheckBatch(len(in.IDs), state.TablePage); err != nil {
		return out, err
	}
	prefix := clusterPrefix
	if in.Node != "" {
		if _, err := nodes.Get(t, in.Node); err != nil {
			return out, err
		}
		prefix = heldPrefix(in.Node)
		load := nodes.Load(t, in.Node)
		out.State = load.State
		if load.Returning {
			out.State = record.Lost
		}
	}
	ids := in.IDs
	if len(ids) == 0 {
		var page []string
		page, out.Next = t.PageKeys(prefix, in.Page)
		for _, id := range page {
			ids = append(ids, state.ParseNumber(id))
		}
	}
	out.Rows.Rows = rowsOf(t, ids, in.Judge)
	return out, nil
}

// rowsOf returns the rows of those clusters that exist.
func rowsOf(t *state.Tx, ids []uint64, judge bool) []record.ClusterRow {
	var keys []string
	for _, id := range ids {
		keys = append(keys, Key(id), useKey(id))
	}
	t.Prefetch(keys)
	var table []placement.Node
	if judge {
		table = placementNodes(t, nil)
	}
	rows := []record.ClusterRow{}
	for _, id := range ids {
		c := Get(t, id)
		if c == nil {
			continue
		}
		row := rowOf(t, c)
		row.Crowded = judge && placement.Crowded(table, placementCluster(t, c))
		rows = append(rows, row)
	}
	return rows
}

func rowOf(t *state.Tx, c *record.Cluster) record.ClusterRow {
	u := useOf(t, c.ID)
	return record.ClusterRow{Cluster: *c, Used: u.Used, Reported: u.Reported}
}

// Segments lists a cluster's segment index, which names no path.
func Segments(t *state.Tx, in record.SegmentsQuery) (record.SegmentRows, error) {
	out := record.SegmentRows{Generation: state.GetOrNew[record.Cluster](t, Key(in.Cluster)).Generation}
	if len(in.IDs) == 0 {
		out.Rows = state.Table[record.Segment](t, segmentPrefix(in.Cluster), in.Page)
		return out, nil
	}
	if err := state.CheckBatch(len(in.IDs), record.MaxSegments); err != nil {
		return out, err
	}
	keys := make([]string, len(in.IDs))
	for i, id := range in.IDs {
		keys[i] = SegmentKey(record.Part{Cluster: in.Cluster, Segment: id})
	}
	t.Prefetch(keys)
	for _, key := range keys {
		if s := state.Get[record.Segment](t, key); s != nil {
			out.Rows.Rows = append(out.Rows.Rows, *s)
		}
	}
	return out, nil
}

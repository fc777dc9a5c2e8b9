package nodetest

import (
	"maps"
	"slices"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger/ledgertest"
	"github.com/decstore/decstore/internal/record"
)

// serveLedger gives the fake ledger as much of the chaincode as a node needs.
func (w *World) serveLedger() {
	query(w, record.Clusters, w.clusters)
	query(w, record.Segments, w.segments)
	Transact(w, record.Fence, func(record.NodeClusters) error {
		w.Row.Generation++
		return nil
	})
	Transact(w, record.Release, func(record.NodeClusters) error {
		if len(w.Segments) == 0 {
			w.Row.Disks = nil
		}
		return nil
	})
	Transact(w, record.ReportUse, func(in record.UseReport) error {
		w.Row.Used = in.Used
		return nil
	})
	Transact(w, record.ReportComplete, func(in record.Completeness) error {
		w.Row.Disks[w.Row.IndexOf(in.Node)].Incomplete = in.Incomplete
		w.Row.Generation++
		return nil
	})
	Transact(w, record.FinishMove, func(in record.MoveRef) error {
		return w.endMove(in, record.Disk{Node: in.Node, Incomplete: in.Incomplete})
	})
	Transact(w, record.CancelMove, func(in record.MoveRef) error {
		return w.endMove(in, record.Disk{Node: w.Row.Disks[in.Index].Node})
	})
	Transact(w, record.ReportRoom, func(in record.RoomReport) error {
		w.Rows[in.Node].Load.Full = in.Full
		return nil
	})
	Transact(w, record.ReportSilent, w.reportSilent)
}

func query[In, Out any](w *World, function record.Function[In, Out], answer func(In) Out) {
	ledgertest.Handle(w.Fake, function, func(in In) (out Out, _ error) {
		w.Do(func() { out = answer(in) })
		return out, nil
	})
}

// Transact sets what a transaction does to the world. The node hears of a new generation
// at once, as it would from the event.
func Transact[In any](w *World, function record.Function[In, record.None], change func(In) error) {
	ledgertest.Handle(w.Fake, function, func(in In) (_ record.None, err error) {
		w.Do(func() { err = change(in) })
		c := w.Shelf.Get(Cluster)
		if c != nil && c.Learn(w.CurrentRow()) {
			c.Schedule(0)
		}
		return record.None{}, err
	})
}

func (w *World) clusters(in record.ClustersQuery) record.ClusterRows {
	out := record.ClusterRows{Opened: Cluster}
	if in.Node != "" {
		out.State = w.Rows[in.Node].Load.State
	}
	asked := slices.Contains(in.IDs, Cluster)
	if len(in.IDs) == 0 {
		asked = w.Row.IndexOf(in.Node) >= 0
	}
	if asked && len(w.Row.Disks) > 0 {
		out.Rows.Rows = append(out.Rows.Rows, w.rowLocked())
	}
	return out
}

func (w *World) segments(in record.SegmentsQuery) record.SegmentRows {
	out := record.SegmentRows{Generation: w.Row.Generation}
	if len(in.IDs) == 0 {
		out.Rows.Rows = slices.Collect(maps.Values(w.Segments))
	}
	for _, id := range in.IDs {
		if s, named := w.Segments[id]; named {
			out.Rows.Rows = append(out.Rows.Rows, s)
		}
	}
	return out
}

func (w *World) endMove(in record.MoveRef, result record.Disk) error {
	move := w.Row.Disks[in.Index].Move
	if move == nil || move.Since != in.Since {
		return fault.New(fault.NotFound, "that move is no longer pending")
	}
	w.Row.Disks[in.Index] = result
	w.Row.Generation++
	return nil
}

func (w *World) reportSilent(in record.Silence) error {
	row := w.Rows[in.Subject]
	row.SilentTo = slices.DeleteFunc(row.SilentTo, func(node string) bool { return node == in.Node })
	delete(row.Causes, in.Node)
	if !in.Silent {
		return nil
	}
	row.SilentTo = append(row.SilentTo, in.Node)
	if row.Causes == nil {
		row.Causes = map[string]record.Cause{}
	}
	row.Causes[in.Node] = in.Cause
	return nil
}

// StartMove plans a move of a disk.
func (w *World) StartMove(index int, to string) {
	w.Change(func() { w.Row.Disks[index].Move = &record.Move{To: to, Since: w.Row.Generation} })
}

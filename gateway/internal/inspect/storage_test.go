package inspect

import (
	"context"
	"io"
	"testing"
	"time"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger/ledgertest"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/record"
)

// forgetful is one node that has no block at all, and a ledger that is never behind it.
type forgetful struct {
	Chain
	*ledgertest.Fake
}

func (f forgetful) Query(ctx context.Context, fn string, args ...[]byte) ([]byte, error) {
	return f.Fake.Query(ctx, fn, args...)
}

func (forgetful) Height(context.Context) (uint64, error) { return 1, nil }

func (forgetful) Read(context.Context, time.Duration) (*nodeapi.Table, error) {
	row := record.NodeRow{Node: record.Node{ID: "node1"}, Load: record.Load{State: record.Active}}
	return &nodeapi.Table{NodeTable: record.NodeTable{Nodes: []record.NodeRow{row}}}, nil
}

func (forgetful) Bytes(context.Context, string, string, any) ([]byte, error) {
	return []byte("{}"), nil
}

func (forgetful) Stream(context.Context, string, string, any) (io.ReadCloser, error) {
	return nil, fault.New(fault.NotFound, "no such shard")
}

func TestStorageAuditBlamesOnlyForWhatIsStillOwed(t *testing.T) {
	for name, test := range map[string]struct {
		removed bool
		holder  string
		want    NodeAudit
	}{
		"still owed":        {holder: "node1", want: NodeAudit{Node: "node1", Blocks: 1, Failed: 1}},
		"removed meanwhile": {holder: "node1", removed: true, want: NodeAudit{Node: "node1", Blocks: 1, Void: 1}},
		"moved meanwhile":   {holder: "node2", want: NodeAudit{Node: "node1", Blocks: 1, Void: 1}},
	} {
		// The blocks are drawn from whole tables. Only the later questions name ids.
		fake := new(ledgertest.Fake)
		segment := record.Segment{ID: record.NewID(), Size: 10, Roots: make([]record.Hash, 1)}
		ledgertest.Handle(fake, record.GetStanding, func(record.StandingQuery) (record.Standing, error) {
			return record.Standing{Member: record.Member{Auditor: true}}, nil
		})
		ledgertest.Handle(fake, record.Segments, func(q record.SegmentsQuery) (rows record.SegmentRows, _ error) {
			if q.IDs == nil || !test.removed {
				rows.Rows.Rows = []record.Segment{segment}
			}
			return rows, nil
		})
		ledgertest.Handle(fake, record.Clusters, func(q record.ClustersQuery) (rows record.ClusterRows, _ error) {
			disk := record.Disk{Node: "node1"}
			if q.IDs != nil {
				disk.Node = test.holder
			}
			rows.Rows.Rows = []record.ClusterRow{{Cluster: record.Cluster{ID: 1, Code: "copy-2", Disks: []record.Disk{disk}}}}
			return rows, nil
		})
		world := forgetful{Fake: fake}
		auditor := Auditor{Network: Network{Ledger: world, Nodes: world}}
		report, err := auditor.Storage(t.Context(), 0)
		if err != nil || report.Nodes[0] != test.want || len(report.Faults) != test.want.Failed || report.Confidence == 1 {
			t.Errorf("%s: %+v, %v", name, report, err)
		}
	}
}

func (forgetful) RaiseFloor(context.Context) {}

package nodeapi

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/hyperledger/fabric-protos-go-apiv2/common"
	"golang.org/x/sync/semaphore"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
)

// Ledger is the peers of one's own organisation. See ledger.Client.
type Ledger interface {
	ledger.Querier
	Block(ctx context.Context, number uint64) (*common.Block, error)
	Events(ctx context.Context, fromBlock uint64) <-chan ledger.Event
}

// anyAge is longer than a program runs.
const anyAge = 100 * 365 * 24 * time.Hour

// Directory remembers the ledger's table of nodes, as one's own organisation's peers give it.
type Directory struct {
	ledger  Ledger
	reading *semaphore.Weighted
	known   atomic.Pointer[Table]
}

// Table is one reading of the directory. It must not be changed.
type Table struct {
	record.NodeTable
	byID map[string]*record.NodeRow
	at   time.Time
}

// NewTable indexes the ledger's answer.
func NewTable(nodes record.NodeTable) *Table {
	t := &Table{NodeTable: nodes, byID: map[string]*record.NodeRow{}}
	for i := range t.Nodes {
		t.byID[t.Nodes[i].ID] = &t.Nodes[i]
	}
	return t
}

// Node returns a node's row, or nil.
func (t *Table) Node(id string) *record.NodeRow { return t.byID[id] }

// State returns a node's state, which is empty for an unknown node.
func (t *Table) State(id string) record.NodeState {
	if row := t.byID[id]; row != nil {
		return row.Load.State
	}
	return ""
}

// Org returns a node's organisation, which is empty for an unknown node.
func (t *Table) Org(id string) string {
	if row := t.byID[id]; row != nil {
		return row.Org
	}
	return ""
}

// NewDirectory returns a directory that has read nothing yet.
func NewDirectory(l Ledger) *Directory {
	d := &Directory{ledger: l, reading: semaphore.NewWeighted(1)}
	d.known.Store(new(Table))
	return d
}

// Known returns the latest reading, which is empty before the first.
func (d *Directory) Known() *Table { return d.known.Load() }

// Read returns a reading that is no older than maxAge was at the time of the call.
func (d *Directory) Read(ctx context.Context, maxAge time.Duration) (*Table, error) {
	since := time.Now().Add(-maxAge)
	if t := d.Known(); t.at.After(since) {
		return t, nil
	}
	if err := d.reading.Acquire(ctx, 1); err != nil {
		return nil, err
	}
	defer d.reading.Release(1)
	if t := d.Known(); t.at.After(since) {
		return t, nil
	}
	asked := time.Now()
	nodes, err := ledger.Ask(ctx, d.ledger.Query, record.Nodes, record.None{})
	if err != nil {
		return nil, err
	}
	t := NewTable(nodes)
	t.at = asked
	d.known.Store(t)
	return t, nil
}

// Find returns an enrolled node's record, reading the table if it is not known.
func (d *Directory) Find(ctx context.Context, id string) (record.Node, error) {
	// The first reading may be of any age, so callers that start together share it.
	for _, maxAge := range []time.Duration{anyAge, 0} {
		t, err := d.Read(ctx, maxAge)
		if err != nil {
			return record.Node{}, err
		}
		if row := t.Node(id); row != nil && row.Address != "" {
			return row.Node, nil
		}
	}
	return record.Node{}, fault.New(fault.Unavailable, "no node %.70q is enrolled", id)
}

// Principal reads the root and the holders of a member's or role's tree.
func (d *Directory) Principal(ctx context.Context, name string) (record.Principal, error) {
	return ledger.Ask(ctx, d.ledger.Query, record.GetPrincipal, record.Named{Name: name})
}

// Package nodetest is the world around one node, for unit tests: a ledger with one
// cluster, and other nodes that hold their shards in memory. Only the node's own disks are real.
package nodetest

import (
	"bytes"
	"context"
	"crypto/rand"
	"fmt"
	"log/slog"
	"maps"
	"math"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger/ledgertest"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/shard"
	"github.com/decstore/decstore/storagenode/disk"
	"github.com/decstore/decstore/storagenode/internal/shelf"
)

// The node under test, and the one cluster.
const (
	Self     = "node0"
	Cluster  = 1
	DiskSize = 1 << 20
)

// World has the nodes node0 to node7, each in an organisation of its own. Disk i of
// the cluster starts on node i. Change it with Do.
type World struct {
	*ledgertest.Fake
	T     testing.TB
	Code  erasure.Code
	Shelf *shelf.Shelf
	// Dir holds the disks of Self.
	Dir string
	Log *slog.Logger

	mu sync.Mutex
	// Row has no disks once the cluster is released.
	Row      record.ClusterRow
	Segments map[record.ID]record.Segment
	Rows     map[string]*record.NodeRow
	Nodes    map[string]*Node
	// Halt is what Halted returns, and Doubt what Confirm does.
	Halt, Doubt error
	// NoRoom has the file system be full.
	NoRoom bool
}

// Node is another node.
type Node struct {
	// Down refuses every call at once, and Stalls lets every copy time out.
	Down, Stalls bool
	Pulse        nodeapi.Pulse
	// Disks holds its stored shards, by index.
	Disks map[int]map[record.ID][]byte
	// Unchecked says that it has yet to compare its disks with the ledger.
	Unchecked bool
	// Copies counts the requests for shards that it got.
	Copies int
	// OnSuspect is called, under Do, when it is told to look at a disk.
	OnSuspect func(ids []record.ID)
}

// New returns a world whose cluster has the given code and no segment.
func New(t testing.TB, code string) *World {
	w := &World{
		Fake: new(ledgertest.Fake), T: t, Dir: t.TempDir(), Log: slog.New(slog.DiscardHandler),
		Segments: map[record.ID]record.Segment{}, Rows: map[string]*record.NodeRow{}, Nodes: map[string]*Node{},
	}
	var err error
	w.Code, err = erasure.Parse(code)
	w.Check(err)
	w.Row.Cluster = record.Cluster{ID: Cluster, Code: code, Generation: 1}
	for i := range 8 {
		id := fmt.Sprint("node", i)
		org := fmt.Sprint("org", i)
		w.Rows[id] = &record.NodeRow{Node: record.Node{ID: id, Org: org, Address: id + ":1"}, Load: record.Load{Node: id, Org: org, State: record.Active}}
		w.Nodes[id] = &Node{Pulse: nodeapi.Pulse{Height: 1}, Disks: map[int]map[record.ID][]byte{}}
		if i < w.Code.Total() {
			w.Row.Disks = append(w.Row.Disks, record.Disk{Node: id})
			w.Nodes[id].Disks[i] = map[record.ID][]byte{}
		}
	}
	w.Shelf = shelf.New(Self, w.Dir, DiskSize)
	w.Shelf.Add(Cluster).Learn(w.CurrentRow())
	t.Cleanup(func() { _ = w.Shelf.Close() })
	w.serveLedger()
	return w
}

// Check fails the test on an error.
func (w *World) Check(err error) {
	w.T.Helper()
	if err != nil {
		w.T.Fatal(err)
	}
}

// Do runs fn while nothing else looks at the world.
func (w *World) Do(fn func()) {
	w.mu.Lock()
	defer w.mu.Unlock()
	fn()
}

// Change is Do for a change of the cluster's disks, which closes its generation and wakes the node.
func (w *World) Change(fn func()) {
	w.Do(func() {
		w.Row.Generation++
		fn()
	})
	row := w.CurrentRow()
	if len(row.Disks) == 0 {
		row.Generation = math.MaxUint64
	}
	c := w.Shelf.Add(Cluster)
	c.Learn(row)
	c.Schedule(0)
}

// CurrentRow returns a copy of the cluster's record.
func (w *World) CurrentRow() record.ClusterRow {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.rowLocked()
}

func (w *World) rowLocked() record.ClusterRow {
	row := w.Row
	row.Disks = slices.Clone(row.Disks)
	row.Reported = maps.Clone(row.Reported)
	return row
}

// Disk opens a disk of Self.
func (w *World) Disk(index int) *shelf.Disk {
	w.T.Helper()
	d, err := w.Shelf.Add(Cluster).Open(index)
	w.Check(err)
	return d
}

// Put stores a new segment on every holder, and names it on the ledger.
func (w *World) Put(size int) record.Segment {
	w.T.Helper()
	s := w.Store(size, nil)
	w.Do(func() { w.Segments[s.ID] = s })
	return s
}

// Store gives every holder its shard of a new segment, which the ledger does not name.
// spoil, if given, may change the shards before they are hashed, as a dishonest writer would.
func (w *World) Store(size int, spoil func(blocks [][]byte)) record.Segment {
	w.T.Helper()
	layout := shard.Layout{Code: w.Code, Size: size}
	if layout.Stripes() != 1 {
		w.T.Fatalf("a segment of %d bytes has more than one stripe", size)
	}
	work := make([]byte, layout.WorkLen())
	rand.Read(work)
	w.Check(w.Code.Encode(work, size+shard.TagSize))
	blocks := slices.Collect(slices.Chunk(work, layout.BlockLen(0)))
	if spoil != nil {
		spoil(blocks)
	}
	row := w.CurrentRow()
	s := record.Segment{ID: record.NewID(), Generation: row.Generation, Size: size}
	for index, block := range blocks {
		digest := shard.Digest(block)
		stored := slices.Concat(digest[:], block)
		s.Roots = append(s.Roots, shard.Root(digest[:]))
		holder := row.Disks[index].Node
		if holder != Self {
			w.Do(func() { w.Nodes[holder].Disks[index][s.ID] = stored })
			continue
		}
		info := disk.Info{ID: s.ID, Generation: s.Generation, Root: s.Roots[index], Size: len(stored)}
		d := w.Disk(index)
		w.Check(d.Put([]disk.Shard{{Info: info, Data: stored}}))
		d.Cluster.NoteWrite()
	}
	return s
}

// Holds reports whether a disk of Self has its shard of a segment, intact.
func (w *World) Holds(index int, s record.Segment) bool {
	return w.read(index, shard.Layout{Code: w.Code, Size: s.Size}, s) != nil
}

func (w *World) read(index int, layout shard.Layout, s record.Segment) []byte {
	d, err := w.Shelf.Disk(record.DiskRef{Cluster: Cluster, Index: index})
	stored := make([]byte, layout.StoredLen())
	if err != nil || d.ReadAt(s.ID, stored, 0) != nil || !layout.Intact(stored, s.Roots[index]) {
		return nil
	}
	return stored
}

// Lose drops shards from a disk of Self.
func (w *World) Lose(index int, segments ...record.Segment) {
	w.T.Helper()
	for _, s := range segments {
		_, err := w.Disk(index).Drop([]disk.ID{s.ID}, math.MaxUint64)
		w.Check(err)
	}
}

// Known returns the table of nodes.
func (w *World) Known() *nodeapi.Table {
	w.mu.Lock()
	defer w.mu.Unlock()
	table := record.NodeTable{DiskSize: DiskSize, HotLimit: 1}
	for _, id := range slices.Sorted(maps.Keys(w.Rows)) {
		row := *w.Rows[id]
		row.SilentTo = slices.Clone(row.SilentTo)
		row.Causes = maps.Clone(row.Causes)
		table.Nodes = append(table.Nodes, row)
	}
	return nodeapi.NewTable(table)
}

// Read is Known.
func (w *World) Read(context.Context, time.Duration) (*nodeapi.Table, error) { return w.Known(), nil }

// Silent reports whether a node is down.
func (w *World) Silent(node string) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.Nodes[node].Down
}

// Probe does nothing, since Silent is always right.
func (w *World) Probe(context.Context, string) {}

// Ping answers for another node.
func (w *World) Ping(_ context.Context, node string) (nodeapi.Pulse, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.Nodes[node].Down {
		return nodeapi.Pulse{}, nodeapi.Unreachable(node, context.DeadlineExceeded)
	}
	return w.Nodes[node].Pulse, nil
}

// Copy answers for any node, and gives only shards that are intact, as nodeapi.Client does.
func (w *World) Copy(ctx context.Context, node string, ref record.DiskRef, code erasure.Code, segments []record.Segment) ([][]byte, error) {
	var n Node
	w.Do(func() {
		w.Nodes[node].Copies++
		n = *w.Nodes[node]
	})
	if n.Stalls {
		<-ctx.Done()
	}
	if n.Stalls || n.Down {
		return nil, nodeapi.Unreachable(node, context.DeadlineExceeded)
	}
	shards := make([][]byte, len(segments))
	for i, s := range segments {
		layout := shard.Layout{Code: code, Size: s.Size}
		if node == Self {
			shards[i] = w.read(ref.Index, layout, s)
			continue
		}
		w.Do(func() {
			if stored := n.Disks[ref.Index][s.ID]; layout.Intact(stored, s.Roots[ref.Index]) {
				shards[i] = bytes.Clone(stored)
			}
		})
	}
	return shards, nil
}

// Holdings answers for any node.
func (w *World) Holdings(_ context.Context, node string, _ uint64) (map[int]nodeapi.DiskStatus, error) {
	disks := map[int]nodeapi.DiskStatus{}
	if node == Self {
		for _, d := range w.Shelf.Disks() {
			disks[d.Ref.Index] = nodeapi.DiskStatus{Checked: d.Condition().Checked, Missing: len(d.Condition().Missing)}
		}
		return disks, nil
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	n := w.Nodes[node]
	if n.Down {
		return nil, nodeapi.Unreachable(node, context.DeadlineExceeded)
	}
	for index, shards := range n.Disks {
		status := nodeapi.DiskStatus{Checked: !n.Unchecked}
		for id := range w.Segments {
			if shards[id] == nil {
				status.Missing++
			}
		}
		disks[index] = status
	}
	return disks, nil
}

// Suspect tells another node to look at a disk.
func (w *World) Suspect(_ context.Context, node string, _ record.DiskRef, ids ...record.ID) error {
	w.mu.Lock()
	defer w.mu.Unlock()
	if told := w.Nodes[node].OnSuspect; told != nil {
		told(ids)
	}
	return nil
}

// Halted stands in for health.Board.
func (w *World) Halted() (err error) {
	w.Do(func() { err = w.Halt })
	return err
}

// Confirm stands in for history.History.
func (w *World) Confirm(context.Context) (err error) {
	w.Do(func() { err = w.Doubt })
	return err
}

// Full stands in for room.Room.
func (w *World) Full() (full bool) {
	w.Do(func() { full = w.NoRoom })
	return full
}

// Write stands in for room.Room.
func (w *World) Write(_ context.Context, _ int64, write func() error) error {
	if w.Full() {
		return fault.New(fault.Full, "no room")
	}
	return write()
}

// Run runs loops until the test ends.
func (w *World) Run(loops ...func(context.Context)) {
	var running sync.WaitGroup
	for _, run := range loops {
		running.Go(func() { run(w.T.Context()) })
	}
	w.T.Cleanup(running.Wait)
}

package keep

import (
	"context"
	"math"
	"os"
	"path/filepath"
	"testing"
	"testing/synctest"
	"time"

	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/storagenode/internal/collect"
	"github.com/decstore/decstore/storagenode/internal/follow"
	"github.com/decstore/decstore/storagenode/internal/nodetest"
	"github.com/decstore/decstore/storagenode/internal/repair"
	"github.com/decstore/decstore/storagenode/internal/shelf"
)

const self = nodetest.Self

func newKeeper(w *nodetest.World) *Keeper {
	surveyor := repair.Surveyor{Ledger: w, Counters: new(repair.Counters)}
	return &Keeper{
		Shelf: w.Shelf, Catalog: follow.Catalog{Ledger: w, Shelf: w.Shelf}, Ledger: w, Nodes: w, Surveyor: surveyor, Log: w.Log,
		Restorer:  &repair.Restorer{Self: self, Surveyor: surveyor, Nodes: w, Prober: w, Limit: repair.NewLimit(math.MaxInt64)},
		Trees:     repair.Trees{Ledger: w},
		Collector: &collect.Collector{Shelf: w.Shelf, Ledger: w, Surveyor: surveyor, Log: w.Log},
	}
}

// pass lets time go by, and the node finish what is due.
func pass(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

// elsewhere returns a world in which node5 holds disk 0, and the node under test nothing.
func elsewhere(t *testing.T) *nodetest.World {
	w := nodetest.New(t, "xor")
	w.Nodes["node5"].Disks[0] = map[record.ID][]byte{}
	w.Change(func() { w.Row.Disks[0].Node = "node5" })
	return w
}

func TestAMoveIsFilledAndThenConfirmed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := elsewhere(t)
		s := w.Put(1000)
		w.StartMove(0, self)
		w.Run(newKeeper(w).Run)
		pass(0)
		if d := w.CurrentRow().Disks[0]; d.Node != self || d.Incomplete || !w.Holds(0, s) {
			t.Errorf("the disk is %+v", d)
		}
	})
}

func TestARebuildWaitsWhileTooManyNodesAreLost(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := elsewhere(t)
		s := w.Put(1000)
		for _, node := range []string{"node5", "node1"} {
			w.Rows[node].Load.State = record.Lost
			w.Nodes[node].Down = true
		}
		w.StartMove(0, self)
		w.Run(newKeeper(w).Run)
		pass(10 * time.Minute)
		if calls := w.Calls(record.FinishMove); calls > 0 {
			t.Fatalf("an empty disk was confirmed %d times", calls)
		}
		w.Do(func() {
			w.Rows["node1"].Load.State = record.Active
			w.Nodes["node1"].Down = false
		})
		pass(time.Minute)
		if d := w.CurrentRow().Disks[0]; d.Node != self || d.Incomplete || !w.Holds(0, s) {
			t.Errorf("after the return the disk is %+v", d)
		}
	})
}

func TestALostNodeDeletesNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := nodetest.New(t, "xor")
		s := w.Put(1000)
		w.Rows[self].Load.State = record.Lost
		w.Change(func() { w.Row.Disks = nil })
		w.Run(newKeeper(w).Run)
		pass(time.Minute)
		if !w.Holds(0, s) {
			t.Fatal("the disk went before the ledger had ruled")
		}
		w.Do(func() { w.Rows[self].Load.State = record.Active })
		pass(time.Minute)
		if left, _ := os.ReadDir(w.Dir); len(left) > 0 || w.Shelf.Get(nodetest.Cluster) != nil {
			t.Errorf("of a released cluster, %v is left", left)
		}
	})
}

func TestANodeThatCameUpEmptyClosesTheGenerationFirst(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := nodetest.New(t, "xor")
		late := w.Store(1000, nil)
		w.Lose(0, late)
		nodetest.Transact(w, record.Fence, func(record.NodeClusters) error {
			w.Segments[late.ID] = late
			w.Row.Generation++
			return nil
		})
		k := newKeeper(w)
		k.Inherited = nodetest.Cluster
		w.Run(k.Run)
		pass(time.Minute)
		if !w.Holds(0, late) || w.Calls(record.Fence) != 1 {
			t.Errorf("after %d fences, the shard that it had signed for is held: %t", w.Calls(record.Fence), w.Holds(0, late))
		}
	})
}

func TestNoTransactionIsSubmittedInAClustersTurn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := nodetest.New(t, "xor")
		c := w.Shelf.Get(nodetest.Cluster)
		w.Put(1000)
		w.Store(1000, nil)
		nodetest.Transact(w, record.Fence, func(record.NodeClusters) error {
			if c.Turn.TryLock() {
				c.Turn.Unlock()
			} else {
				t.Error("the cluster is locked during a fence")
			}
			w.Row.Generation++
			return nil
		})
		_, err := newKeeper(w).scrub(t.Context(), c)
		if err != nil || w.Calls(record.Fence) != 1 {
			t.Errorf("the scrub gives %v after %d fences", err, w.Calls(record.Fence))
		}
	})
}

func TestDeletesFreeSpaceAndSlotsUnasked(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := nodetest.New(t, "xor")
		s := w.Put(1000)
		w.Run(newKeeper(w).Run)
		pass(0)
		w.Do(func() { clear(w.Segments) })
		w.Shelf.Get(nodetest.Cluster).Ask(shelf.Chores{Suspects: []record.ID{s.ID}})
		pass(2 * time.Second)
		if w.Holds(0, s) || len(w.CurrentRow().Disks) > 0 {
			t.Errorf("the shard is held: %t, and the cluster is %+v", w.Holds(0, s), w.CurrentRow())
		}
	})
}

func TestTheBackgroundScrubberMendsWhatNobodyReads(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := nodetest.New(t, "xor")
		s := w.Put(1000)
		k := newKeeper(w)
		w.Run(k.Run, func(ctx context.Context) { k.ScrubEvery(ctx, time.Hour) })
		pass(0)
		files, _ := filepath.Glob(filepath.Join(w.Dir, "*", "*.data"))
		data, err := os.ReadFile(files[0])
		w.Check(err)
		data[len(data)/2] ^= 1
		w.Check(os.WriteFile(files[0], data, 0o600))
		if w.Holds(0, s) {
			t.Fatal("the damage missed the shard")
		}
		pass(time.Hour + time.Minute)
		if !w.Holds(0, s) {
			t.Error("the shard is still damaged")
		}
	})
}

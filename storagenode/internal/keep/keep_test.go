package keep

import (
	"context"
	"errors"
	"math"
	"os"
	"path/filepath"
	"testing"
	"testing/synctest"
	"time"

	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/judge"
	"github.com/decstore/decstore/internal/ledger/ledgertest"
	"github.com/decstore/decstore/internal/nodeapi"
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
		Shelf: w.Shelf, Catalog: follow.Catalog{Ledger: w, Shelf: w.Shelf}, Ledger: w, Nodes: w, Surveyor: surveyor,
		History: w, Halted: w.Halted, Log: w.Log,
		Restorer:  &repair.Restorer{Self: self, Surveyor: surveyor, Nodes: w, Prober: w, Room: w, Limit: repair.NewLimit(math.MaxInt64)},
		Trees:     repair.Trees{Ledger: w},
		Collector: &collect.Collector{Org: "org0", Shelf: w.Shelf, Ledger: w, Surveyor: surveyor, History: w, Tight: w.Full, OnFreed: func() {}, Log: w.Log},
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
		k.Inherited.Store(nodetest.Cluster)
		w.Run(k.Run)
		pass(time.Minute)
		if !w.Holds(0, late) || w.Calls(record.Fence) != 1 {
			t.Errorf("after %d fences, the shard that it had signed for is held: %t", w.Calls(record.Fence), w.Holds(0, late))
		}
	})
}

func TestANodeThatCameUpEmptyDoesNotRelyOnAPendingMove(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := nodetest.New(t, "xor")
		w.Change(func() { w.Row.Disks[1].Move = &record.Move{To: "node5", Since: w.Row.Generation} })
		k := newKeeper(w)
		k.Inherited.Store(nodetest.Cluster)
		w.Run(k.Run)
		pass(time.Minute)
		if fences := w.Calls(record.Fence); fences != 1 {
			t.Errorf("there were %d fences, although its peer may be behind", fences)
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

func TestAShardThatCompactionCannotReadIsRestored(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := nodetest.New(t, "xor")
		removed, kept := w.Put(100_000), w.Put(1000)
		w.Change(func() {})
		w.Run(newKeeper(w).Run)
		pass(0)
		files, _ := filepath.Glob(filepath.Join(w.Dir, "*", "*.data"))
		info, err := os.Stat(files[0])
		w.Check(err)
		w.Check(os.Truncate(files[0], info.Size()-10))
		w.Do(func() { delete(w.Segments, removed.ID) })
		w.Shelf.Get(nodetest.Cluster).Ask(shelf.Chores{Suspects: []record.ID{removed.ID}})
		pass(5 * time.Second)
		if w.Disk(0).Usage().Forgotten != 1 || !w.Holds(0, kept) {
			t.Errorf("the shard is held: %t, and the disk's use is %+v", w.Holds(0, kept), w.Disk(0).Usage())
		}
	})
}

// moveAway gives disk 0 of the node under test to node5, which has the shards given.
func moveAway(w *nodetest.World, segments ...record.Segment) {
	shards, err := w.Copy(w.T.Context(), self, w.Disk(0).Ref, w.Code, segments)
	w.Check(err)
	w.Change(func() {
		w.Nodes["node5"].Disks[0] = map[record.ID][]byte{}
		for i, s := range segments {
			w.Nodes["node5"].Disks[0][s.ID] = shards[i]
		}
		w.Row.Disks[0] = record.Disk{Node: "node5"}
	})
}

func TestADiskIsGivenUpOnlyWhenItsClusterIsWhole(t *testing.T) {
	for name, harm := range map[string]func(w *nodetest.World, on bool){
		"the ledger calls a disk incomplete": func(w *nodetest.World, on bool) { w.Row.Disks[1].Incomplete = on },
		"a holder is silent":                 func(w *nodetest.World, on bool) { w.Nodes["node1"].Down = on },
		"a holder was wiped":                 func(w *nodetest.World, on bool) { w.Nodes["node2"].Unchecked = on },
		"a holder is lost": func(w *nodetest.World, on bool) {
			w.Rows["node1"].Load.State = map[bool]record.NodeState{true: record.Lost, false: record.Active}[on]
		},
	} {
		synctest.Test(t, func(t *testing.T) {
			w := nodetest.New(t, "xor")
			s := w.Put(1000)
			w.Rows[self].Load.State = record.Retired
			harm(w, true)
			moveAway(w, s)
			w.Run(newKeeper(w).Run)
			pass(5 * time.Minute)
			if !w.Holds(0, s) || !w.Disk(0).Aside.Load() {
				t.Fatalf("%s, and the disk is not kept aside", name)
			}
			w.Do(func() { harm(w, false) })
			pass(time.Minute)
			if left, _ := os.ReadDir(w.Dir); len(left) > 0 {
				t.Errorf("%s no longer, and %v is left", name, left)
			}
		})
	}
}

func TestADiskStaysWhileItsNewHolderLacksAShardAndLosesWhatIsDeleted(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := nodetest.New(t, "xor")
		copied := w.Put(1000)
		last := w.Put(1000)
		moveAway(w, copied)
		w.Run(newKeeper(w).Run)
		pass(time.Minute)
		w.Do(func() { delete(w.Segments, copied.ID) })
		w.Shelf.Get(nodetest.Cluster).Doubt(copied.ID)
		pass(time.Second)
		if !w.Holds(0, last) || w.Holds(0, copied) {
			t.Errorf("the last copy is held: %t, and the deleted shard: %t", w.Holds(0, last), w.Holds(0, copied))
		}
	})
}

func TestAWithheldShardMakesADiskIncompleteUntilItComes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := elsewhere(t)
		s := w.Put(1000)
		w.Rows["node5"].Load.State = record.Lost
		w.Nodes["node5"].Down = true
		w.Nodes["node1"].Stalls = true
		w.StartMove(0, self)
		w.Run(newKeeper(w).Run)
		pass(judge.HoldBack)
		if calls := w.Calls(record.FinishMove); calls > 0 {
			t.Fatal("it did not wait for the source")
		}
		pass(judge.StallAfter)
		if d := w.CurrentRow().Disks[0]; d.Node != self || !d.Incomplete {
			t.Fatalf("a source can keep the move pending: %+v", d)
		}
		w.Do(func() { w.Nodes["node1"].Stalls = false })
		pass(time.Minute)
		if d := w.CurrentRow().Disks[0]; d.Incomplete || !w.Holds(0, s) {
			t.Errorf("once the source gives, the disk is %+v", d)
		}
	})
}

func TestAHolderThatCannotRestoreAShardSaysSoOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := nodetest.New(t, "xor")
		w.Lose(0, w.Put(1000))
		w.Nodes["node1"].Down = true
		w.Run(newKeeper(w).Run)
		pass(5 * time.Minute)
		if !w.CurrentRow().Disks[0].Incomplete || w.Calls(record.ReportComplete) != 1 {
			t.Errorf("after %d reports the disk is %+v", w.Calls(record.ReportComplete), w.CurrentRow().Disks[0])
		}
	})
}

func TestBadParityLeavesADiskComplete(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := elsewhere(t)
		s := w.Store(1000, func(blocks [][]byte) { blocks[2][0] ^= 1 })
		w.Segments[s.ID] = s
		w.Rows["node5"].Load.State = record.Lost
		w.StartMove(0, self)
		k := newKeeper(w)
		w.Run(k.Run)
		pass(time.Minute)
		findings, err := k.CheckAll(t.Context(), nodeapi.Checking{Mend: true})
		w.Check(err)
		d := w.CurrentRow().Disks[0]
		if d.Node != self || d.Incomplete || findings[0].Unsound != 1 || len(findings[0].Bad) > 0 || w.Nodes["node1"].Copies != 1 {
			t.Errorf("after %d fetches the disk is %+v, and a scrub finds %+v", w.Nodes["node1"].Copies, d, findings)
		}
	})
}

// noTrees never gives a tree.
type noTrees struct{}

func (noTrees) SyncTree(ctx context.Context, _ record.Principal, _ accesstree.Tree) (accesstree.Tree, error) {
	<-ctx.Done()
	return accesstree.Tree{}, ctx.Err()
}

func TestTreesThatDoNotComeHoldUpNoMove(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := elsewhere(t)
		p := record.Principal{Name: "role:large@org5", Root: record.Hash{1}}
		ledgertest.Handle(w.Fake, record.Homed, func(record.ClusterPage) (record.Rows[record.Principal], error) {
			return record.Rows[record.Principal]{Rows: []record.Principal{p}}, nil
		})
		ledgertest.Handle(w.Fake, record.GetPrincipal, func(record.Named) (record.Principal, error) { return p, nil })
		w.Row.Trees = 1
		w.StartMove(0, self)
		k := newKeeper(w)
		k.Trees.Source = noTrees{}
		w.Run(k.Run)
		pass(judge.StallAfter)
		if d := w.CurrentRow().Disks[0]; d.Node != self || w.Calls(record.Homed) < 2 {
			t.Errorf("the disk is %+v, and the trees were tried %d times", d, w.Calls(record.Homed))
		}
	})
}

func TestAClusterThatStaysEmptyIsReleased(t *testing.T) {
	for _, used := range []bool{false, true} {
		synctest.Test(t, func(t *testing.T) {
			w := nodetest.New(t, "xor")
			w.Store(1000, nil) // garbage does not keep it open
			w.Run(newKeeper(w).Run)
			pass(time.Minute)
			if w.Calls(record.Release) > 0 {
				t.Fatal("it was released before its writer had time")
			}
			if used {
				w.Put(1000)
			}
			pass(time.Hour)
			if released := w.Calls(record.Release) > 0; released == used {
				t.Errorf("used: %t, and released: %t", used, released)
			}
		})
	}
}

func TestNothingIsDeletedOnALedgerThatCannotBeConfirmed(t *testing.T) {
	for name, forget := range map[string]func(*nodetest.World){
		"a shard":   func(w *nodetest.World) { w.Put(1000) },
		"a cluster": func(w *nodetest.World) { w.Change(func() { w.Row.Disks = nil }) },
	} {
		synctest.Test(t, func(t *testing.T) {
			w := nodetest.New(t, "xor")
			s := w.Store(1000, nil)
			forget(w)
			w.Change(func() { w.Doubt = errors.New("another history") })
			w.Run(newKeeper(w).Run)
			pass(time.Minute)
			if !w.Holds(0, s) {
				t.Fatalf("%s that the ledger lacks was deleted", name)
			}
			w.Do(func() { w.Doubt = nil })
			pass(time.Minute)
			if w.Holds(0, s) {
				t.Errorf("%s stays under a ledger that is confirmed", name)
			}
		})
	}
}

func TestAcceptingALedgerDropsWhatCameAfterIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := nodetest.New(t, "xor")
		old := w.Put(1000)
		w.Row.Generation = 9
		newer := w.Store(1000, nil)
		w.Row.Generation = 1
		_, err := w.Shelf.Add(nodetest.Cluster + 1).Open(0)
		w.Check(err)
		w.Check(newKeeper(w).DropOtherHistory(t.Context()))
		left, _ := os.ReadDir(w.Dir)
		if !w.Holds(0, old) || w.Holds(0, newer) || len(left) != 1 || len(w.Shelf.All()) != 1 {
			t.Errorf("the old shard is held: %t, the newer: %t, and the disks are %v", w.Holds(0, old), w.Holds(0, newer), left)
		}
	})
}

func TestAFullNodeTakesNoNewDiskAndStillMendsItsOwn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := elsewhere(t)
		s := w.Put(1000)
		w.NoRoom = true
		w.StartMove(0, self)
		w.Run(newKeeper(w).Run)
		pass(time.Minute)
		if w.Holds(0, s) || w.Calls(record.FinishMove) > 0 {
			t.Fatal("it took the disk")
		}
		w.Change(func() { w.Row.Disks[0] = record.Disk{Node: self} })
		pass(time.Minute)
		if !w.Holds(0, s) {
			t.Error("it did not restore its own shard")
		}
	})
}

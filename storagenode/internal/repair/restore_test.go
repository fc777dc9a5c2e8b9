package repair

import (
	"math"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/storagenode/internal/nodetest"
)

// restore surveys and repairs one disk of the node under test.
func restore(w *nodetest.World, bytesPerSecond int64) Outcome {
	w.T.Helper()
	surveyor := Surveyor{Ledger: w, Counters: new(Counters)}
	restorer := Restorer{Self: nodetest.Self, Surveyor: surveyor, Nodes: w, Prober: w, Room: w, Limit: NewLimit(bytesPerSecond)}
	d := w.Disk(0)
	found, err := surveyor.Survey(w.T.Context(), d, w.Code, Scope{Whole: true, Hash: true})
	w.Check(err)
	outcome, err := restorer.Restore(w.T.Context(), w.CurrentRow().Cluster, w.Code, d, found.Lacking)
	w.Check(err)
	return outcome
}

const unlimited = math.MaxInt64

func TestEveryCodeRebuildsALostShard(t *testing.T) {
	for _, code := range []string{"xor", "rs-4+2", "raid6-4", "xorlog-4", "rrns-4+2", "copy-3"} {
		synctest.Test(t, func(t *testing.T) {
			w := nodetest.New(t, code)
			kept := w.Put(5000)
			lost := w.Put(3001)
			w.Lose(0, lost)
			outcome := restore(w, unlimited)
			if outcome.Restored != 1 || len(outcome.Missing) > 0 || !w.Holds(0, lost) || !w.Holds(0, kept) {
				t.Errorf("%s: %+v", code, outcome)
			}
		})
	}
}

func TestAMoveCopiesFromTheOldHolderAndRebuildsWhatThatLacks(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := nodetest.New(t, "xor")
		w.Row.Disks[0].Node = "node5"
		w.Nodes["node5"].Disks[0] = map[record.ID][]byte{}
		copied := w.Put(1000)
		w.StartMove(0, nodetest.Self)
		restore(w, unlimited)
		if !w.Holds(0, copied) || w.Nodes["node1"].Copies > 0 {
			t.Fatalf("a plain copy asked another disk %d times", w.Nodes["node1"].Copies)
		}
		w.Lose(0, copied)
		w.Nodes["node5"].Disks[0][copied.ID][40] ^= 1
		restore(w, unlimited)
		if !w.Holds(0, copied) {
			t.Fatal("a shard that its old holder has spoiled was not rebuilt")
		}
	})
}

func TestOneSegmentBeyondRepairHoldsUpNoOther(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := nodetest.New(t, "xor")
		doomed := w.Put(1000)
		other := w.Put(1000)
		w.Lose(0, doomed, other)
		delete(w.Nodes["node2"].Disks[2], doomed.ID)
		outcome := restore(w, unlimited)
		if !slices.Equal(outcome.Missing, []record.ID{doomed.ID}) || outcome.Unreachable || !w.Holds(0, other) {
			t.Errorf("the outcome is %+v", outcome)
		}
	})
}

func TestRepairTurnsToOtherSourcesWhenSomeFail(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := nodetest.New(t, "rs-2+4")
		s := w.Put(1000)
		w.Lose(0, s)
		w.Nodes["node1"].Down = true
		w.Nodes["node2"].Stalls = true
		w.Rows["node3"].Load.State = record.Lost
		outcome := restore(w, unlimited)
		if !w.Holds(0, s) || len(outcome.Missing) > 0 {
			t.Errorf("the outcome is %+v", outcome)
		}
		if asked := w.Nodes["node1"].Copies + w.Nodes["node3"].Copies; asked > 0 {
			t.Errorf("nodes that are silent or lost were asked %d times", asked)
		}
	})
}

func TestASilentSourceIsToldFromOneThatLacksTheShard(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := nodetest.New(t, "xor")
		w.Lose(0, w.Put(1000))
		w.Nodes["node1"].Down = true
		if outcome := restore(w, unlimited); len(outcome.Missing) != 1 || !outcome.Unreachable {
			t.Errorf("the outcome is %+v", outcome)
		}
	})
}

func TestRepairKeepsToItsRate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := nodetest.New(t, "xor")
		const segments, size, rate = 12, 128 << 10, 1000
		for range segments {
			w.Lose(0, w.Put(size))
		}
		start := time.Now()
		restore(w, rate)
		want := time.Duration(segments*size-burst) / rate * time.Second
		if took := time.Since(start); took < want || took > want+5*time.Second {
			t.Errorf("the repair took %s, not %s", took, want)
		}
	})
}

func TestCopiesThatWereSetAsideAreUsedFormerHoldersFirst(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := nodetest.New(t, "xor")
		s := w.Put(1000)
		spare := w.Nodes["node2"].Disks[2]
		w.Nodes["node2"].Disks[2] = nil
		w.Nodes["node5"].Disks[2] = spare
		w.Nodes["node6"].Disks[2] = spare
		w.Rows["node5"].Load.State = record.Retired
		w.Rows["node6"].Load.State = record.Lost
		w.Row.Disks[2].Former = []string{"node6"}

		w.Lose(0, s)
		restore(w, unlimited)
		if !w.Holds(0, s) || w.Nodes["node5"].Copies > 0 {
			t.Fatalf("with a former holder, the shard is held: %t, and another node was asked %d times", w.Holds(0, s), w.Nodes["node5"].Copies)
		}
		w.Nodes["node6"].Down = true
		w.Lose(0, s)
		restore(w, unlimited)
		if !w.Holds(0, s) {
			t.Error("a copy that the ledger knows nothing of was not found")
		}
	})
}

func TestBadParityIsItsWritersFault(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := nodetest.New(t, "xor")
		s := w.Store(1000, func(blocks [][]byte) { blocks[2][0] ^= 1 })
		w.Segments[s.ID] = s
		w.Lose(0, s)
		if outcome := restore(w, unlimited); len(outcome.Missing) > 0 || !slices.Equal(outcome.Unsound, []record.ID{s.ID}) {
			t.Errorf("the outcome is %+v", outcome)
		}
	})
}

func TestASourceThatStallsIsWaitedForOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := nodetest.New(t, "copy-3")
		surveyor := Surveyor{Ledger: w, Counters: new(Counters)}
		restorer := Restorer{Self: nodetest.Self, Surveyor: surveyor, Nodes: w, Prober: w, Room: w, Limit: NewLimit(unlimited)}
		threeBatches := slices.Repeat([]record.Segment{w.Put(10)}, 2*record.MaxBatch+1)
		w.Nodes["node1"].Stalls = true
		start := time.Now()
		outcome, err := restorer.Restore(t.Context(), w.CurrentRow().Cluster, w.Code, w.Disk(0), threeBatches)
		if took := time.Since(start); err != nil || len(outcome.Missing) > 0 || took > sourceGrace+time.Second {
			t.Errorf("after %s: %+v, %v", took, outcome, err)
		}
	})
}

package collect

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/storagenode/internal/nodetest"
	"github.com/decstore/decstore/storagenode/internal/repair"
	"github.com/decstore/decstore/storagenode/internal/shelf"
)

// collect surveys the whole disk of the node under test, and collects its garbage.
func collect(w *nodetest.World, job Job) int64 {
	w.T.Helper()
	surveyor := repair.Surveyor{Ledger: w, Counters: new(repair.Counters)}
	collector := Collector{Org: "org0", Shelf: w.Shelf, Ledger: w, Surveyor: surveyor, History: w, Tight: w.Full, OnFreed: func() {}, Log: w.Log}
	job.Row = w.CurrentRow()
	job.Whole = true
	job.Code = w.Code
	job.Disk = w.Disk(0)
	var err error
	job.Found, err = surveyor.Survey(w.T.Context(), job.Disk, w.Code, repair.Scope{Whole: true})
	w.Check(err)
	freed, err := collector.Collect(w.T.Context(), job)
	w.Check(err)
	return freed
}

// remove takes a segment off the ledger, and returns the job that its event causes.
func remove(w *nodetest.World, s record.Segment) Job {
	w.Do(func() { delete(w.Segments, s.ID) })
	return Job{Chores: shelf.Chores{Suspects: []record.ID{s.ID}}}
}

func TestGarbageOfAClosedGenerationGoesWithNoFence(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := nodetest.New(t, "xor")
		named := w.Put(1000)
		garbage := w.Store(100_000, nil)
		w.Change(func() {})
		inFlight := w.Store(1000, nil)
		freed := collect(w, Job{})
		if w.Holds(0, garbage) || freed < 50_000 || w.Calls(record.Fence) > 0 {
			t.Errorf("%d bytes were freed with %d fences", freed, w.Calls(record.Fence))
		}
		if !w.Holds(0, named) || !w.Holds(0, inFlight) {
			t.Error("a shard that is named, or may yet be, was dropped")
		}
	})
}

func TestADeleteWaitsForAPauseInWritesButNotForEver(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := nodetest.New(t, "xor")
		w.Put(1000)
		s := w.Put(1000)
		job := remove(w, s)
		start := time.Now()
		for w.Holds(0, s) && time.Since(start) < 2*maxDeferral {
			time.Sleep(deletePause / 2)
			w.Disk(0).Cluster.NoteWrite()
			collect(w, job)
		}
		if waited := time.Since(start); waited < maxDeferral || waited > maxDeferral+deletePause {
			t.Errorf("under constant writes the delete waited for %s", waited)
		}

		s = w.Put(1000)
		time.Sleep(deletePause)
		collect(w, remove(w, s))
		if w.Holds(0, s) || w.Calls(record.Fence) != 2 {
			t.Errorf("after a pause the shard is held: %t, with %d fences", w.Holds(0, s), w.Calls(record.Fence))
		}
	})
}

func TestAPutThatCommitsJustBeforeTheFenceKeepsItsShard(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := nodetest.New(t, "xor")
		late := w.Store(1000, nil)
		failed := w.Store(1000, nil)
		nodetest.Transact(w, record.Fence, func(record.NodeClusters) error {
			w.Segments[late.ID] = late
			w.Row.Generation++
			return nil
		})
		collect(w, Job{Scrub: true})
		if !w.Holds(0, late) || w.Holds(0, failed) {
			t.Errorf("the recorded shard is held: %t, and the other: %t", w.Holds(0, late), w.Holds(0, failed))
		}
	})
}

func TestNothingGoesUntilAFenceHasCommitted(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := nodetest.New(t, "xor")
		w.Put(1000)
		s := w.Store(1000, nil)
		conflicts := fenceAttempts - 1
		nodetest.Transact(w, record.Fence, func(record.NodeClusters) error {
			if !w.Holds(0, s) {
				t.Error("the shard went while its generation was open")
			}
			if conflicts > 0 {
				conflicts--
				return fault.New(fault.Stale, "conflict")
			}
			w.Row.Generation++
			return nil
		})
		collect(w, Job{Scrub: true})
		if w.Holds(0, s) {
			t.Error("the shard stayed after the fence")
		}
	})
}

func TestAnEmptiedClusterIsReleasedOnceNoMoveIsPending(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := nodetest.New(t, "xor")
		s := w.Put(1000)
		w.StartMove(1, "node5")
		collect(w, remove(w, s))
		if w.Holds(0, s) || w.Calls(record.Release) > 0 {
			t.Fatalf("during the move the shard is held: %t, with %d releases", w.Holds(0, s), w.Calls(record.Release))
		}
		w.Change(func() { w.Row.Disks[1] = record.Disk{Node: "node5"} })
		collect(w, Job{Chores: w.Disk(0).Cluster.TakeChores()})
		if len(w.CurrentRow().Disks) > 0 {
			t.Error("the cluster keeps its slots")
		}
	})
}

func TestUseIsReportedOnlyWhenItHasChangedMuch(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := nodetest.New(t, "xor")
		w.Put(128 << 10)
		collect(w, Job{})
		if reports := w.Calls(record.ReportUse); reports != 0 {
			t.Fatalf("a sixteenth of a disk was reported %d times", reports)
		}
		w.Put(128 << 10)
		collect(w, Job{})
		collect(w, Job{})
		if used := w.CurrentRow().Used; used != w.Disk(0).Usage().Live || w.Calls(record.ReportUse) != 1 {
			t.Errorf("after %d reports the ledger has %d bytes", w.Calls(record.ReportUse), used)
		}
	})
}

func TestEachOrganisationReportsOnlyWhatTheLedgerLacks(t *testing.T) {
	const used = nodetest.DiskSize / 2
	collector := Collector{Org: "own", Shelf: shelf.New(nodetest.Self, "", nodetest.DiskSize)}
	for name, c := range map[string]struct {
		row  record.ClusterRow
		want bool
	}{
		"nobody has reported":           {record.ClusterRow{}, true},
		"two others have":               {record.ClusterRow{Used: used}, false},
		"it has, and awaits a second":   {record.ClusterRow{Reported: map[string]int64{"own": used}}, false},
		"it has, and the others lie":    {record.ClusterRow{Used: 2 * used, Reported: map[string]int64{"own": used}}, false},
		"its old figure could back one": {record.ClusterRow{Used: used, Reported: map[string]int64{"own": 2 * used}}, true},
	} {
		if collector.mustReport(c.row, used, false) != c.want {
			t.Errorf("%s: it reports: %t", name, !c.want)
		}
	}
}

func TestAFullNodeFreesEveryDeadByte(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := nodetest.New(t, "xor")
		w.Put(100_000)
		w.Lose(0, w.Store(1000, nil))
		collect(w, Job{})
		if w.Disk(0).Usage().Dead == 0 {
			t.Fatal("a file that is mostly live was rewritten with no need")
		}
		w.NoRoom = true
		collect(w, Job{})
		if dead := w.Disk(0).Usage().Dead; dead > 0 {
			t.Errorf("%d dead bytes are left", dead)
		}
	})
}

package watch

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/decstore/decstore/internal/judge"
	"github.com/decstore/decstore/internal/ledger/ledgertest"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/storagenode/internal/loop"
	"github.com/decstore/decstore/storagenode/internal/nodetest"
)

var allowance = judge.Allowance(nodetest.DiskSize, 2)

// claimProgress has a node say for ever that it is getting on.
func (s *scene) claimProgress(node string) {
	s.Run(func(ctx context.Context) {
		for loop.Sleep(ctx, 10*time.Second) {
			s.Do(func() { s.Nodes[node].Pulse.Progress++ })
		}
	})
}

func (s *scene) wantPending(after time.Duration, pending bool, why string) {
	s.T.Helper()
	time.Sleep(after)
	synctest.Wait()
	if row := s.CurrentRow(); row.Fenced() != pending {
		s.T.Fatalf("%s: the move is pending: %t", why, !pending)
	}
}

func TestAMoveToASilentNodeIsCalledOff(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScene(t, "xor")
		s.setDown("node5", true)
		for range 3 {
			s.StartMove(1, "node5")
			s.wantPending(judge.StallAfter-time.Second, true, "a short wait")
			s.wantPending(5*time.Second, false, "a long one")
		}
		s.setDown("node5", false)
		s.want(lostAfter/5, "node5", "", "it was only down, and earns no probation")
	})
}

func TestATargetThatOnlyClaimsProgressIsStuck(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScene(t, "xor")
		s.claimProgress("node5")
		s.StartMove(1, "node5")
		s.wantPending(allowance, true, "its word counts for a while")
		s.wantPending(allowance+5*time.Second, false, "the ledger shows nothing finished")
		s.want(0, "node5", "", "one stall")
		s.StartMove(1, "node5")
		s.want(2*allowance+10*time.Second, "node5", record.CauseStuck, "two")
	})
}

func TestATargetThatFinishesOtherMovesGetsTimeForItsBacklog(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScene(t, "xor")
		s.claimProgress("node5")
		// At each count the target has finished the other move, and has a new one.
		counts := uint64(0)
		ledgertest.Handle(s.Fake, record.Clusters, func(record.ClustersQuery) (out record.ClusterRows, _ error) {
			counts++
			out.Rows.Rows = []record.ClusterRow{
				s.CurrentRow(),
				{Cluster: record.Cluster{ID: 100 + counts, Disks: []record.Disk{{Node: "node5"}}}},
				{Cluster: record.Cluster{ID: 101 + counts, Disks: []record.Disk{{Node: "node6", Move: &record.Move{To: "node5"}}}}},
			}
			return out, nil
		})
		s.StartMove(1, "node5")
		s.wantPending(3*allowance+time.Minute, true, "working through two moves")
		s.wantPending(allowance, false, "making up work")
	})
}

func TestAFullTargetIsNotStuck(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScene(t, "xor")
		s.Do(func() { s.Rows["node5"].Load.Full = true })
		for range 3 {
			s.StartMove(1, "node5")
			s.wantPending(judge.StallAfter+5*time.Second, false, "no progress")
		}
		s.wantNoReport(lostAfter, "only full")
	})
}

func TestARebuildWithTooFewSourcesIsLeftToWait(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScene(t, "xor")
		s.Do(func() {
			s.Rows["node1"].Load.State = record.Lost
			s.Rows["node2"].Load.State = record.Lost
		})
		s.StartMove(1, "node5")
		s.wantPending(3*allowance, true, "waiting for a lost node")
		s.wantNoReport(0, "waiting for a lost node")
	})
}

func TestAReturnThatNeverEndsIsStuck(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScene(t, "xor")
		s.Do(func() { s.Rows["node3"].Load.Returning = true })
		s.want(lostAfter, "node3", "", "a long list of disks")
		s.want(judge.StallAfter+10*time.Second, "node3", record.CauseStuck, "an endless one")
	})
}

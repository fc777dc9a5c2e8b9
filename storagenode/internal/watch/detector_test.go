package watch

import (
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/decstore/decstore/internal/judge"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/storagenode/internal/link"
	"github.com/decstore/decstore/storagenode/internal/nodetest"
)

const lostAfter = time.Minute

// scene is a world whose node under test watches the others.
type scene struct {
	*nodetest.World
	detector *Detector
	link     *link.Link
}

func newScene(t *testing.T, code string) *scene {
	s := &scene{World: nodetest.New(t, code), link: new(link.Link)}
	s.link.Heard(1, nil)
	s.detector = &Detector{
		Self: nodetest.Self, Org: "org0", LostAfter: lostAfter,
		Directory: s, Nodes: s, Ledger: s, Link: s.link, OnContact: func() {}, Log: s.Log,
	}
	moves := &Moves{Detector: s.detector, Shelf: s.Shelf, Ledger: s}
	s.Run(s.detector.Run, moves.Run)
	synctest.Wait()
	return s
}

func (s *scene) setDown(node string, down bool) { s.Do(func() { s.Nodes[node].Down = down }) }

// want checks, after some time, whether the node under test has a report on another.
func (s *scene) want(after time.Duration, node string, reported bool, why string) {
	s.T.Helper()
	time.Sleep(after)
	synctest.Wait()
	if slices.Contains(s.Known().Node(node).SilentTo, nodetest.Self) != reported {
		s.T.Fatalf("%s: %s is reported: %t", why, node, !reported)
	}
}

func TestASilentNodeIsReportedUntilItAnswers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScene(t, "xor")
		s.setDown("node3", true)
		s.want(lostAfter-time.Second, "node3", false, "a short silence")
		s.want(lostAfter/2, "node3", true, "a long one")
		s.setDown("node3", false)
		s.want(lostAfter/5, "node3", false, "contact")
		if calls := s.Calls(record.ReportSilent); calls != 2 {
			t.Errorf("that took %d transactions", calls)
		}
	})
}

func TestANodeThatFlapsIsNeverReported(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScene(t, "xor")
		for range 10 {
			s.setDown("node3", true)
			time.Sleep(lostAfter / 2)
			s.setDown("node3", false)
			time.Sleep(lostAfter / 4)
		}
		if calls := s.Calls(record.ReportSilent); calls != 0 {
			t.Errorf("it was reported on %d times", calls)
		}
	})
}

func TestANodeThatIsCutOffKnowsIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScene(t, "xor")
		if !s.detector.InCompany() {
			t.Fatal("it hears the others, and thinks itself alone")
		}
		for _, row := range s.Known().Nodes {
			s.setDown(row.ID, true)
		}
		time.Sleep(lostAfter / 4)
		if s.detector.InCompany() {
			t.Error("it hears nobody, and thinks itself in company")
		}
	})
}

func TestAMoveIsCalledOffOnlyWhileItGetsNowhere(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScene(t, "xor")
		s.StartMove(1, "node5")
		for range 3 {
			s.Do(func() { s.Nodes["node5"].Pulse.Progress++ })
			time.Sleep(judge.StallAfter / 2)
		}
		if calls := s.Calls(record.CancelMove); calls != 0 {
			t.Fatalf("a move that makes progress was cancelled %d times", calls)
		}
		time.Sleep(judge.StallAfter)
		if s.CurrentRow().Disks[1].Move != nil {
			t.Error("a move that has stopped is still pending")
		}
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
		s.want(10*judge.StallAfter, "node5", false, "waiting for a lost node")
		if calls := s.Calls(record.CancelMove); calls != 0 {
			t.Errorf("it was cancelled %d times", calls)
		}
	})
}

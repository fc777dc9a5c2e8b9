package watch

import (
	"context"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/storagenode/internal/link"
	"github.com/decstore/decstore/storagenode/internal/loop"
	"github.com/decstore/decstore/storagenode/internal/nodetest"
)

const lostAfter = time.Minute

// scene is a world whose node under test watches the others.
type scene struct {
	*nodetest.World
	detector *Detector
	link     *link.Link
	// height is that of its own peer.
	height atomic.Uint64
}

func newScene(t *testing.T, code string) *scene {
	s := &scene{World: nodetest.New(t, code), link: new(link.Link)}
	s.height.Store(1)
	s.link.Heard(1, nil)
	s.detector = &Detector{
		Self: nodetest.Self, Org: "org0", LostAfter: lostAfter,
		Directory: s, Nodes: s, Ledger: s, Link: s.link, OnContact: func() {}, Wake: loop.NewSignal(), Log: s.Log,
	}
	moves := &Moves{Detector: s.detector, Shelf: s.Shelf, Ledger: s}
	spots := &SpotChecker{Detector: s.detector, Shelf: s.Shelf, Ledger: s, Holders: s}
	s.Run(s.detector.Run, moves.Run, spots.Run, func(ctx context.Context) {
		for loop.Sleep(ctx, time.Second) {
			s.link.Heard(s.height.Load(), nil)
		}
	})
	synctest.Wait()
	return s
}

func (s *scene) setDown(node string, down bool) { s.Do(func() { s.Nodes[node].Down = down }) }

// want checks, after some time, the cause of the report on a node. An empty one is no report.
func (s *scene) want(after time.Duration, node string, cause record.Cause, why string) {
	s.T.Helper()
	time.Sleep(after)
	synctest.Wait()
	if got := s.Known().Node(node).Causes[nodetest.Self]; got != cause {
		s.T.Fatalf("%s: %s is reported as %q, not %q", why, node, got, cause)
	}
}

// wantNoReport checks that, after some time, there has never been a report on any node.
func (s *scene) wantNoReport(after time.Duration, why string) {
	s.T.Helper()
	time.Sleep(after)
	synctest.Wait()
	if calls := s.Calls(record.ReportSilent); calls > 0 {
		s.T.Fatalf("%s: there were %d reports", why, calls)
	}
}

func TestASilentNodeIsReportedUntilItAnswers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScene(t, "xor")
		s.setDown("node3", true)
		s.want(lostAfter-time.Second, "node3", "", "a short silence")
		s.want(lostAfter/2, "node3", record.CauseSilent, "a long one")
		s.setDown("node3", false)
		s.want(lostAfter/5, "node3", "", "contact")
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
		s.wantNoReport(0, "flapping")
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

func TestANodeThatCallsOutAndCannotBeCalledIsSilent(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScene(t, "xor")
		s.setDown("node3", true)
		for range 70 {
			s.detector.CalledBy(t.Context(), "node3")
			time.Sleep(time.Second)
		}
		s.want(0, "node3", record.CauseSilent, "only calling out")
		s.Do(func() { s.Rows["node3"].Load.State = record.Lost })
		s.want(lostAfter, "node3", record.CauseSilent, "lost")
		s.setDown("node3", false)
		s.detector.CalledBy(t.Context(), "node3")
		s.want(0, "node3", "", "reachable again")
	})
}

func TestANodeThatStaysBehindIsReportedUntilItCatchesUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScene(t, "xor")
		follow := func(seconds int, stuck string) {
			for range seconds {
				height := s.height.Add(1)
				s.Do(func() {
					for id, n := range s.Nodes {
						if id != stuck {
							n.Pulse.Height = max(height, 5) - 4
						}
					}
				})
				time.Sleep(time.Second)
			}
		}
		follow(200, "")
		s.wantNoReport(0, "always a little behind a busy network")
		follow(80, "node3")
		s.want(0, "node3", record.CauseBehind, "stuck")
		s.Do(func() { s.Rows["node3"].Load.State = record.Lost })
		follow(10, "")
		s.want(0, "node3", "", "caught up")
	})
}

func TestLyingAboutItsHeightHarmsNoOtherNode(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScene(t, "xor")
		s.Do(func() { s.Nodes["node3"].Pulse.Height = 1 << 60 })
		s.wantNoReport(5*lostAfter, "one liar")
		if err := s.link.Problem(); err != nil {
			t.Errorf("the node believes it: %v", err)
		}
	})
}

func TestANodeThatCannotWriteIsReportedAndAFullOneIsNot(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScene(t, "xor")
		s.Do(func() {
			s.Nodes["node3"].Pulse.Unfit = record.CauseUnwritable
			s.Rows["node4"].Load.Full = true
		})
		s.want(lostAfter/2, "node3", "", "a short fault")
		s.want(lostAfter, "node3", record.CauseUnwritable, "a long one")
		s.want(0, "node4", "", "only full")
		s.Do(func() { s.Nodes["node3"].Pulse.Unfit = "" })
		s.want(lostAfter/5, "node3", "", "mended")
	})
}

func TestAColleaguesConvictionIsSecondedOnceAndAStrangersNever(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScene(t, "xor")
		accuse := func(reporter, subject string) {
			_, err := ledger.Do(t.Context(), s.Submit, record.ReportSilent, record.Silence{Node: reporter, Subject: subject, Silent: true, Cause: record.CauseSpotCheck})
			s.Check(err)
		}
		s.Do(func() { s.Rows["node7"].Org = "org0" })
		accuse("node7", "node3")
		accuse("node6", "node4")
		s.want(lostAfter/5, "node3", record.CauseSpotCheck, "a colleague's word")
		s.want(0, "node4", "", "another organisation's")
		s.want(7*lostAfter, "node3", "", "after the probation")
	})
}

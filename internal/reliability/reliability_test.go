package reliability

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/decstore/decstore/internal/fault"
)

func reference(nodes int) System {
	return System{Nodes: nodes, Capacity: 2e12, Fill: 0.8, Shards: 3, Tolerance: 1, Assumptions: Defaults()}
}

func assess(t *testing.T, s System) Report {
	t.Helper()
	report, err := s.Assess()
	if err != nil {
		t.Fatal(err)
	}
	return report
}

func near(t *testing.T, what string, got, want, relative float64) {
	t.Helper()
	if !(math.Abs(got-want) <= relative*want) {
		t.Errorf("%s = %.7g, want %.7g", what, got, want)
	}
}

// percentLike writes y to as many decimals as want has.
func percentLike(y Yearly, want string) string {
	return fmt.Sprintf("%.*f", len(want)-strings.Index(want, ".")-1, 100*y.Reliability)
}

func TestReferenceTable(t *testing.T) {
	for _, c := range []struct {
		nodes, recoveries  int
		published, overlap string
	}{
		{4, 0, "97.497143", ""},
		{5, 1, "99.999917", "99.999917"},
		{7, 1, "99.999884", "99.999884"},
		{10, 2, "99.999999984", "99.9998345"},
		{13, 2, "99.999999979", "99.9997848"},
	} {
		s := reference(c.nodes)
		report := assess(t, s)
		if report.Recoveries != c.recoveries || (report.Model == NoRebuild) != (c.overlap == "") {
			t.Errorf("%d nodes: %+v, want %d recoveries", c.nodes, report, c.recoveries)
		}
		if got := percentLike(s.Published(), c.published); got != c.published {
			t.Errorf("%d nodes: published %s, want %s", c.nodes, got, c.published)
		}
		if got := percentLike(report.Yearly, c.overlap); c.overlap != "" && got != c.overlap {
			t.Errorf("%d nodes: overlap %s, want %s", c.nodes, got, c.overlap)
		}
	}
}

func TestRecoveriesFollowTheRecurrence(t *testing.T) {
	for nodes := 3; nodes <= 40; nodes++ {
		for disks := 0; disks <= 20*nodes; disks++ {
			want, free := 0, 20*nodes-disks
			for n := 1; n <= nodes-3; n++ {
				if free -= (disks + free) / (nodes - n + 1); free >= 0 {
					want = n
				}
			}
			s := reference(nodes)
			s.Fill = float64(disks) / float64(20*nodes)
			if got := s.recoveries(3); got != want {
				t.Fatalf("%d nodes, %d disks: %d recoveries, want %d", nodes, disks, got, want)
			}
		}
	}
}

func TestWithoutRoomTwoFailuresInAYearLose(t *testing.T) {
	up := math.Exp(-8760 / 1.4e6)
	near(t, "loss", assess(t, reference(4)).Loss, 1-math.Pow(up, 4)-4*up*up*up*(1-up), 1e-9)
}

func TestOtherSchemes(t *testing.T) {
	s := reference(10)
	s.ReplacementHours = 24
	ratio, failures := (2e12/15e6/3600+24)/1.4e6, 10*8760/1.4e6
	near(t, "RAID-5", s.RAID(1).Loss, failures*9*ratio, 1e-12)
	near(t, "RAID-6", s.RAID(2).Loss, failures*9*ratio*8*ratio, 1e-12)
	near(t, "1 backup", s.Backups(1).Loss, failures*ratio, 1e-12)
	near(t, "3 backups", s.Backups(3).Loss, failures*6*ratio*ratio*ratio, 1e-12)
	near(t, "with a metadata server", s.RAID(1).And(0.99).Reliability, s.RAID(1).Reliability*0.99, 1e-12)
}

func TestPercent(t *testing.T) {
	for loss, want := range map[float64]string{
		1: "0.0%", 0.025: "97.500%", 1.655e-6: "99.9998345%", 2e-14: "99.999999999998%", 0: ">99.999999999999%",
	} {
		if got := yearly(loss).Percent(); got != want {
			t.Errorf("loss %g: %s, want %s", loss, got, want)
		}
	}
}

func TestNonsenseIsRefused(t *testing.T) {
	for i, spoil := range []func(*System){
		func(s *System) { s.Nodes = 2 },
		func(s *System) { s.Nodes = MaxNodes + 1 },
		func(s *System) { s.Capacity = 0 },
		func(s *System) { s.Fill = 1.01 },
		func(s *System) { s.Fill = math.NaN() },
		func(s *System) { s.Tolerance = 3 },
		func(s *System) { s.MTTFHours = 0 },
		func(s *System) { s.MTTFHours = math.Inf(1) },
		func(s *System) { s.Throughput = 0 },
		func(s *System) { s.RebuildRate = 0 },
		func(s *System) { s.PlanningHours = -1 },
	} {
		s := reference(10)
		spoil(&s)
		if _, err := s.Assess(); !fault.Is(err, fault.Invalid) {
			t.Errorf("case %d: %v, want a refusal", i, err)
		}
	}
}

func TestExtremesStayProbabilities(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	pick := func(values ...float64) float64 { return values[random.IntN(len(values))] }
	for range 150 {
		s := System{
			Nodes: int(pick(32, 100, MaxNodes)), Capacity: int64(pick(1, 1e12, 9e18)), Fill: pick(0, 0.5, 1),
			Shards: 32, Tolerance: int(pick(1, 2, 31)),
			Assumptions: Assumptions{pick(1, 1e4, 1e15), int64(pick(1, 9e18)), pick(1e-6, 1), pick(0, 1e15), pick(0, 1e15)},
		}
		simulation, err := s.Simulate(minTrials, 1)
		if err != nil {
			t.Fatal(err)
		}
		for _, y := range []Yearly{assess(t, s).Yearly, s.Published(), s.RAID(2), s.Backups(3), simulation.Yearly} {
			if !(y.Reliability >= 0 && y.Reliability <= 1 && y.Loss >= 0 && y.Loss <= 1) {
				t.Fatalf("%+v gives %+v", s, y)
			}
		}
		if _, err := json.Marshal([]any{assess(t, s), simulation}); err != nil {
			t.Fatalf("%+v: %v", s, err)
		}
	}
}

package reliability

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestSimulationAgreesWithTheFormula(t *testing.T) {
	for _, mttf := range []float64{20_000, 1_400_000} {
		for _, fill := range []float64{0.8, 1} {
			for tolerance := 1; tolerance <= 3; tolerance++ {
				s := reference(10)
				s.MTTFHours, s.Fill, s.Shards, s.Tolerance = mttf, fill, 4+tolerance, tolerance
				got, err := s.Simulate(50_000, 1)
				want := assess(t, s).Loss
				if err != nil || !got.Agrees || want < got.Low || want > got.High || got.High > 1.15*got.Low {
					t.Errorf("%+v: %+v, %v; want a narrow interval around %g", s, got, err, want)
				}
			}
		}
	}
}

// For small nodes the wait is nearly all of the time to repair.
func TestSimulationAgreesAboutTheWait(t *testing.T) {
	for tolerance := 1; tolerance <= 2; tolerance++ {
		s := reference(10)
		s.Capacity = 1e9
		s.Shards = 4 + tolerance
		s.Tolerance = tolerance
		prompt := assess(t, s).Loss
		s.PlanningHours = 10.0 / 60
		got, err := s.Simulate(50_000, 1)
		if err != nil || !got.Agrees || got.Low < 50*prompt {
			t.Errorf("M = %d: %+v, %v; the formula gives %g, and %g with no wait", tolerance, got, err, assess(t, s).Loss, prompt)
		}
	}
}

func TestSimulationRefutesThePublishedFormula(t *testing.T) {
	s := reference(10)
	s.MTTFHours = 20_000
	got, err := s.Simulate(200_000, 1)
	if err != nil {
		t.Fatal(err)
	}
	near(t, "simulated hours to loss", HoursPerYear/got.Loss, 1.08e6, 0.01)
	near(t, "overlap hours to loss", HoursPerYear/assess(t, s).Loss, 1.08e6, 0.005)
	near(t, "published hours to loss", HoursPerYear/s.Published().Loss, 1.64e8, 0.005)
}

func TestSimulationIsSeeded(t *testing.T) {
	first, _ := reference(10).Simulate(minTrials, 7)
	again, _ := reference(10).Simulate(minTrials, 7)
	other, _ := reference(10).Simulate(minTrials, 8)
	if first != again || first.Loss == other.Loss {
		t.Errorf("seeds 7, 7 and 8 give %v, %v and %v", first.Loss, again.Loss, other.Loss)
	}
}

func TestSimulationShowsWhereTheFormulaEnds(t *testing.T) {
	s := reference(100)
	s.MTTFHours, s.PlanningHours, s.Shards, s.Tolerance = 1_400_000, 7000, 6, 2
	if got, err := s.Simulate(50_000, 1); err != nil || got.Agrees || got.High > assess(t, s).Loss {
		t.Errorf("%+v, %v; want less loss than the first-order formula when rebuilds are slow", got, err)
	}
}

// hoursToLoss gives every node its own clock and waits for a loss, with no weighting.
func hoursToLoss(s System, random *rand.Rand) float64 {
	fails := make([]float64, s.Nodes)
	for i := range fails {
		fails[i] = random.ExpFloat64() * s.MTTFHours
	}
	var queue []int
	var rebuilt float64
	for {
		next := 0
		for i, at := range fails {
			if at < fails[next] {
				next = i
			}
		}
		if len(queue) > 0 && rebuilt < fails[next] {
			fails[queue[0]], queue = rebuilt+random.ExpFloat64()*s.MTTFHours, queue[1:]
			rebuilt += random.ExpFloat64() * s.rebuildHours()
			continue
		}
		if len(queue) == s.Tolerance {
			return fails[next]
		}
		if len(queue) == 0 {
			rebuilt = fails[next] + random.ExpFloat64()*s.rebuildHours()
		}
		queue, fails[next] = append(queue, next), math.Inf(1)
	}
}

func TestPlainSimulationAgreesWithTheFormula(t *testing.T) {
	for tolerance, mttf := range map[int]float64{1: 20_000, 2: 3000} {
		s := reference(10)
		s.MTTFHours, s.Shards, s.Tolerance = mttf, 6, tolerance
		random := rand.New(rand.NewPCG(1, 0))
		mean, margin := sample(1000, func() float64 { return hoursToLoss(s, random) })
		if want := HoursPerYear / assess(t, s).Loss; math.Abs(mean-want) > margin || margin > want/10 {
			t.Errorf("M = %d: %.3g ± %.3g hours to loss, want %.3g", tolerance, mean, margin, want)
		}
	}
}

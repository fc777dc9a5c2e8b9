package reliability

import (
	"math"
	"math/rand/v2"

	"github.com/decstore/decstore/internal/fault"
)

const (
	minTrials  = 1000 // below this the normal interval is not to be trusted
	maxTrials  = 10_000_000
	confidence = 0.99
)

// Simulation is a Monte Carlo estimate of the yearly loss.
type Simulation struct {
	Trials int    `json:"trials"`
	Seed   uint64 `json:"seed"`
	Yearly
	// Low and High bound Loss with the given Confidence.
	Low        float64 `json:"loss_low"`
	High       float64 `json:"loss_high"`
	Confidence float64 `json:"confidence"`
	// Agrees tells whether the loss given by Assess lies between them.
	Agrees bool `json:"agrees"`
}

// Simulate checks Assess by drawing failures and rebuilds at random; the same
// seed gives the same result. Losses are too rare to wait for, so it makes
// failures likelier and weighs each trial by how likely it really was
// (importance sampling).
func (s System) Simulate(trials int, seed uint64) (Simulation, error) {
	report, err := s.Assess()
	if err != nil {
		return Simulation{}, err
	}
	if trials < minTrials || trials > maxTrials {
		return Simulation{}, fault.New(fault.Invalid, "the number of trials must be from %d to %d, not %d", minTrials, maxTrials, trials)
	}
	trial, perYear := s.episode, float64(s.Nodes)*HoursPerYear/s.MTTFHours
	if report.Model == NoRebuild {
		trial, perYear = s.yearWithoutRebuilds, 1
	}
	random := rand.New(rand.NewPCG(seed, 0)) //nolint:gosec // a simulation must be repeatable
	mean, margin := sample(trials, func() float64 { return perYear * trial(random) })
	low, high := min(max(mean-margin, 0), 1), min(mean+margin, 1)
	return Simulation{
		Trials: trials, Seed: seed, Yearly: yearly(mean), Low: low, High: high, Confidence: confidence,
		Agrees: low <= report.Loss && report.Loss <= high,
	}, nil
}

// sample returns the mean of the draws and the half-width of its confidence interval.
func sample(n int, draw func() float64) (mean, margin float64) {
	var spread float64 // the root of the summed squares, which themselves could underflow
	for i := range n {
		delta, seen := draw()-mean, float64(i+1)
		mean += delta / seen
		spread = math.Hypot(spread, delta*math.Sqrt((seen-1)/seen))
	}
	return mean, math.Sqrt2 * math.Erfinv(confidence) * spread / math.Sqrt(float64(n)*float64(n-1))
}

// failsWithin is the chance that one of the nodes still up fails in that time.
func (s System) failsWithin(hours float64, down int) float64 {
	return -math.Expm1(-hours * float64(s.Nodes-down) / s.MTTFHours)
}

// episode follows a first failure until all is rebuilt, and returns 0, or until
// data is lost, and returns the trial's weight. Rebuilds share the bandwidth,
// so they end one at a time. Each takes the fixed wait, which a further failure
// starts again, and then an exponentially distributed time to copy.
func (s System) episode(random *rand.Rand) float64 {
	weight := 1.0
	bias := float64(s.Tolerance) / float64(s.Tolerance+1)
	for down := 1; down <= s.Tolerance; {
		repair := s.PlanningHours + random.ExpFloat64()*s.sharedCopyHours()
		actual := s.failsWithin(repair, down)
		forced := max(actual, bias)
		if random.Float64() < forced {
			weight *= actual / forced
			down++
			continue
		}
		weight *= (1 - actual) / (1 - forced)
		down--
		if down == 0 {
			return 0
		}
	}
	return weight
}

// yearWithoutRebuilds draws one failure too many, each on condition that it
// falls within the year, and returns the chance of those conditions.
func (s System) yearWithoutRebuilds(random *rand.Rand) float64 {
	weight, left := 1.0, float64(HoursPerYear)
	for down := range s.Tolerance + 1 {
		p := s.failsWithin(left, down)
		weight *= p
		left = max(0, left+math.Log1p(-p*random.Float64())*s.MTTFHours/float64(s.Nodes-down))
	}
	return weight
}

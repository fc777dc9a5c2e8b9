package plan

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/reliability"
)

// Goal is what a code has to achieve.
type Goal struct {
	// Data is the bytes to store.
	Data int64
	// Target is the least yearly reliability.
	Target float64
	// Recoveries is the least number of rebuilds to leave room for.
	Recoveries int
	// Orgs, if not 0, is how many organisations share the nodes evenly. The
	// code must survive the loss of one.
	Orgs int
}

// Option is a code or a scheme, judged against a Goal.
type Option struct {
	Stored int64 `json:"stored"`
	reliability.Yearly
	Fits bool `json:"fits"`
	// Meets tells whether it fits and reaches the target.
	Meets bool `json:"meets"`
}

// Candidate is a code that leaves the room and spans the organisations that a Goal asks for.
type Candidate struct {
	Code       string `json:"code"`
	Shards     int    `json:"shards"`
	Tolerance  int    `json:"tolerance"`
	Recoveries int    `json:"recoveries"`
	Option
}

// ChooseResult is the answer of Choose.
type ChooseResult struct {
	// Candidate is the choice.
	Candidate
	Target float64 `json:"target"`
	// Candidates holds the cheapest code for each tolerance, up to one above the choice's.
	Candidates []Candidate `json:"candidates"`
	Others[Option]
}

// Choose finds the code that meets the goal in the least space, and among
// equals the one with the fewest shards.
func Choose(n Network, g Goal) (*ChooseResult, error) {
	if err := g.check(n); err != nil {
		return nil, err
	}
	candidates, err := g.candidates(n)
	if err != nil {
		return nil, err
	}
	if len(candidates) == 0 {
		return nil, g.noCandidate(n)
	}
	best := slices.IndexFunc(candidates, func(c Candidate) bool { return c.Meets })
	if best < 0 {
		safest := slices.MinFunc(candidates, func(a, b Candidate) int { return cmp.Compare(a.Loss, b.Loss) })
		return nil, fault.New(fault.Precondition, "no code reaches the target on these nodes: of those with enough room, the safest, %s, gives %s",
			safest.Code, safest.Percent())
	}
	result := &ChooseResult{Candidate: candidates[best], Target: g.Target}
	for tolerance := 1; tolerance <= result.Tolerance+1; tolerance++ {
		if tolerance == result.Tolerance {
			result.Candidates = append(result.Candidates, result.Candidate)
		} else if i := slices.IndexFunc(candidates, func(c Candidate) bool { return c.Tolerance == tolerance }); i >= 0 {
			result.Candidates = append(result.Candidates, candidates[i])
		}
	}
	result.Others = compare(n.Nodes, func(s scheme) Option { return g.judge(n, s.expansion(n.Nodes), n.outlook(s)) })
	return result, nil
}

func (n Network) totalCapacity() float64 { return float64(n.Nodes) * float64(n.Capacity) }

func (g Goal) check(n Network) error {
	narrowest := reliability.System{Nodes: n.Nodes, Capacity: n.Capacity, Shards: 2, Tolerance: 1, Assumptions: n.Assumptions}
	if err := narrowest.Check(); err != nil {
		return err
	}
	switch {
	case n.totalCapacity() > maxBytes:
		return fault.New(fault.Invalid, "the limit is %s of capacity in all", size(maxBytes))
	case g.Data <= 0:
		return fault.New(fault.Invalid, "the amount of data must be above 0")
	case !(g.Target > 0 && g.Target < 1):
		return fault.New(fault.Invalid, "the target must be above 0 and below 100%%, with at most 15 nines")
	case g.Recoveries < 0:
		return fault.New(fault.Invalid, "the number of recoveries cannot be negative")
	case g.Orgs == 1:
		return fault.New(fault.Invalid, "no code survives the loss of the only organisation")
	}
	return checkOrgs(g.Orgs, n.Nodes)
}

func (g Goal) noCandidate(n Network) error {
	also := ""
	if g.Orgs > 0 {
		also = fmt.Sprintf(" and survives the loss of one of %d organisations", g.Orgs)
	}
	return fault.New(fault.Invalid, "%s of data does not fit on %d nodes of %s under any code that leaves room to rebuild %d of them%s",
		size(g.Data), n.Nodes, size(n.Capacity), g.Recoveries, also)
}

func (g Goal) judge(n Network, expansion float64, outlook reliability.Yearly) Option {
	stored := math.Round(float64(g.Data) * expansion)
	fits := stored <= n.totalCapacity()
	return Option{Stored: int64(stored), Yearly: outlook, Fits: fits, Meets: fits && outlook.Loss <= 1-g.Target}
}

// candidates returns them with the cheapest first.
func (g Goal) candidates(n Network) ([]Candidate, error) {
	var all []Candidate
	for shards := 2; shards <= min(n.Nodes, erasure.MaxShards); shards++ {
		for tolerance := 1; tolerance < shards; tolerance++ {
			code, err := erasure.Parse(codeName(shards-tolerance, tolerance))
			if err != nil {
				return nil, err
			}
			fill := float64(g.Data) * expansion(code) / n.totalCapacity()
			if fill > 1 || g.Orgs > 0 && shards > tolerance*g.Orgs {
				continue
			}
			report, err := n.system(code, fill).Assess()
			if err != nil {
				return nil, err
			}
			if report.Recoveries >= g.Recoveries {
				all = append(all, Candidate{code.Name(), shards, tolerance, report.Recoveries, g.judge(n, expansion(code), report.Yearly)})
			}
		}
	}
	slices.SortStableFunc(all, func(a, b Candidate) int { return cmp.Compare(a.Stored, b.Stored) })
	return all, nil
}

// codeName names the plainest code of a shape. The other families never take
// less space for the same tolerance.
func codeName(data, parity int) string {
	switch {
	case data == 1:
		return fmt.Sprintf("copy-%d", 1+parity)
	case data == 2 && parity == 1:
		return "xor"
	}
	return fmt.Sprintf("rs-%d+%d", data, parity)
}

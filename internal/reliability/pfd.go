package reliability

import (
	"math"

	"github.com/decstore/decstore/internal/fault"
)

const maxDemandShards = 256

// Demand is a file that is read after a year with no repair. Each of its
// Chunks is coded into N shards, any K of which restore it.
type Demand struct {
	K, N int
	// AFR is the chance that a shard's drive fails in the year.
	AFR float64
	// Corruption is the chance that a surviving shard is wrong.
	Corruption float64
	Chunks     int64
}

// PFD is the probability of failure on demand: that the file cannot be read.
type PFD struct {
	// Plain has the code itself find the wrong shards, at two spare shards each.
	Plain float64 `json:"pfd"`
	// WithHashes has hashes find them, as DecStore does, at one spare shard each.
	WithHashes float64 `json:"pfd_with_hashes"`
	// Redundancy is the extra space, as a fraction of the data.
	Redundancy float64 `json:"redundancy"`
}

// AFR converts a mean life to an annual failure rate. Drive makers count a
// year as 365.25 days.
func AFR(mttfHours float64) (float64, error) {
	if !(mttfHours > 0) {
		return 0, fault.New(fault.Invalid, "the MTTF must be above 0")
	}
	return -math.Expm1(-8766 / mttfHours), nil
}

func (d Demand) check() error {
	switch {
	case d.K < 1 || d.K > d.N || d.N > maxDemandShards:
		return fault.New(fault.Invalid, "k and n must satisfy 1 <= k <= n <= %d, not k = %d and n = %d", maxDemandShards, d.K, d.N)
	case !(d.AFR >= 0 && d.AFR <= 1):
		return fault.New(fault.Invalid, "the annual failure rate must be from 0 to 1, not %g", d.AFR)
	case !(d.Corruption >= 0 && d.Corruption <= 1):
		return fault.New(fault.Invalid, "the chance of corruption must be from 0 to 1, not %g", d.Corruption)
	case d.Chunks < 1:
		return fault.New(fault.Invalid, "a file has at least 1 chunk, not %d", d.Chunks)
	}
	return nil
}

// PFD sums the ways to fail rather than subtracting those to succeed from 1,
// so that a tiny result does not round to 0.
func (d Demand) PFD() (PFD, error) {
	if err := d.check(); err != nil {
		return PFD{}, err
	}
	spare := d.N - d.K
	plain := moreThan(spare, d.N, d.AFR)
	for failed := range spare + 1 {
		plain += exactly(failed, d.N, d.AFR) * moreThan((spare-failed)/2, d.N-failed, d.Corruption)
	}
	hashed := moreThan(spare, d.N, d.AFR+(1-d.AFR)*d.Corruption)
	return PFD{Plain: d.anyChunk(plain), WithHashes: d.anyChunk(hashed), Redundancy: float64(spare) / float64(d.K)}, nil
}

func (d Demand) anyChunk(p float64) float64 {
	return -math.Expm1(float64(d.Chunks) * math.Log1p(-min(p, 1)))
}

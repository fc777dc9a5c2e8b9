package reliability

import (
	"fmt"
	"math"
	"testing"

	"github.com/decstore/decstore/internal/fault"
)

func pfd(t *testing.T, d Demand) PFD {
	t.Helper()
	result, err := d.PFD()
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func TestPFDReferenceTable(t *testing.T) {
	for _, c := range []struct {
		k, n       int
		low, high  float64
		redundancy float64
	}{
		{1, 3, 6.298255e-05, 1.406759e-01, 2},
		{2, 3, 3.264764e-03, 9.556249e-01, 0.5},
		{2, 6, 6.559234e-07, 1.047147e-02, 2},
		{4, 6, 3.241201e-04, 8.377029e-01, 0.5},
	} {
		low, high := pfd(t, Demand{c.k, c.n, 0.01, 0.001, 1}), pfd(t, Demand{c.k, c.n, 0.1, 0.001, 100})
		name := fmt.Sprintf("(%d,%d)", c.k, c.n)
		near(t, name, low.Plain, c.low, 5e-7)
		near(t, name, high.Plain, c.high, 5e-7)
		near(t, name+" redundancy", low.Redundancy, c.redundancy, 0)
	}
}

func TestPFDWithHashes(t *testing.T) {
	good := 0.99 * 0.999
	chunk := good*good*good + 3*good*good*(1-good)
	near(t, "(2,3)", pfd(t, Demand{2, 3, 0.01, 0.001, 100}).WithHashes, 1-math.Pow(chunk, 100), 1e-9)
}

func TestPFDEdges(t *testing.T) {
	for demand, want := range map[Demand]float64{
		{1, 6, 0.001, 0, 1}: 1e-18, {2, 3, 0, 0, 5}: 0, {2, 3, 1, 0, 5}: 1, {2, 3, 0, 1, 5}: 1, {1, 1, 0.5, 0.5, 1}: 0.75,
	} {
		got := pfd(t, demand)
		near(t, fmt.Sprint(demand), got.Plain, want, 1e-9)
		near(t, fmt.Sprint(demand, " with hashes"), got.WithHashes, want, 1e-9)
		if math.Signbit(got.Plain) {
			t.Errorf("%v gives a negative zero", demand)
		}
	}
	for _, demand := range []Demand{
		{0, 3, 0, 0, 1}, {4, 3, 0, 0, 1}, {2, 999, 0, 0, 1}, {2, 3, 2, 0, 1}, {2, 3, 0, math.NaN(), 1}, {2, 3, 0, 0, 0},
	} {
		if _, err := demand.PFD(); !fault.Is(err, fault.Invalid) {
			t.Errorf("%v: %v, want a refusal", demand, err)
		}
	}
}

func TestAFR(t *testing.T) {
	got, _ := AFR(1_400_000)
	near(t, "AFR", got, 0.006241867, 1e-6)
	if _, err := AFR(0); !fault.Is(err, fault.Invalid) {
		t.Errorf("AFR(0): %v, want a refusal", err)
	}
}

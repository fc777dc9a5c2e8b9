package plan

import (
	"fmt"
	"math"

	"github.com/decstore/decstore/internal/reliability"
	"github.com/decstore/decstore/internal/units"
)

// nines is the length of the bar for a chance of failure. The cap keeps one
// remote chance from flattening the other bars.
func nines(chance float64) float64 { return min(-math.Log10(chance), 24) }

const ninesTitle = "Yearly reliability (bars show the number of nines; longer is safer)"

func ninesBar(name string, y reliability.Yearly, color string) bar {
	return bar{name, nines(y.Loss), y.Percent(), color}
}

func sizeBar(name string, bytes int64, fits bool, color string) bar {
	b := bar{name, float64(bytes), size(bytes), color}
	if !fits {
		b.text += ", does not fit"
	}
	return b
}

// SVG draws the result.
func (r *SpaceResult) SVG() []byte {
	stored, imbalance := panel{title: "Stored"}, panel{title: "Imbalance (the sum of each node's distance from its fair share)"}
	add := func(name string, u Usage, color string) {
		stored.bars = append(stored.bars, sizeBar(name, u.Stored, u.Fits, color))
		imbalance.bars = append(imbalance.bars, sizeBar(name, u.Imbalance, true, color))
	}
	add("DecStore "+r.Code, r.DecStore, ours)
	for name, u := range r.All() {
		add(name, u, other)
	}
	return chart{"Space", fmt.Sprintf("%s of data on %d nodes", size(r.Data), len(r.Nodes)), []panel{stored, imbalance}}.svg()
}

// SVG draws the result.
func (r *ReliabilityResult) SVG() []byte {
	bars := []bar{ninesBar("DecStore "+r.Code, r.Yearly, ours)}
	if r.Model == reliability.NoRebuild {
		bars[0].text += ", no room to rebuild"
	}
	if r.Simulation != nil {
		bars = append(bars, ninesBar("simulated", r.Simulation.Yearly, aside))
	}
	bars = append(bars, ninesBar("published formula (2+1)", r.PublishedYearly(), aside))
	for name, y := range r.All() {
		bars = append(bars, ninesBar(name, y, other))
	}
	s := r.system
	subtitle := fmt.Sprintf("%d nodes of %s, %s full; MTTF %s; rebuilding at %s of %s", s.Nodes, size(s.Capacity),
		units.FormatFraction(s.Fill), units.Hours(s.MTTFHours), units.FormatFraction(s.RebuildRate), units.Rate(s.Throughput))
	return chart{"Reliability", subtitle, []panel{{ninesTitle, bars}}}.svg()
}

// SVG draws the result.
func (r *PFDResult) SVG() []byte {
	const scale = " (bars show the number of nines; longer is safer)"
	hashed, plain, extra := panel{title: "With hashes" + scale}, panel{title: "Without hashes" + scale}, panel{title: "Redundancy"}
	add := func(name string, p reliability.PFD, color string) {
		hashed.bars = append(hashed.bars, bar{name, nines(p.WithHashes), fmt.Sprintf("%.2e", p.WithHashes), color})
		plain.bars = append(plain.bars, bar{name, nines(p.Plain), fmt.Sprintf("%.2e", p.Plain), color})
		extra.bars = append(extra.bars, bar{name, p.Redundancy, fmt.Sprintf("%.0f%%", 100*p.Redundancy), color})
	}
	add(fmt.Sprintf("DecStore (%d,%d)", r.K, r.N), r.PFD, ours)
	for name, p := range r.All() {
		add(name, p, other)
	}
	subtitle := fmt.Sprintf("A year with no repair; annual failure rate %s; chunks in the file: %d", units.FormatFraction(r.AFR), r.Chunks)
	return chart{"Probability of failure on demand", subtitle, []panel{hashed, plain, extra}}.svg()
}

// SVG draws the result.
func (r *ChooseResult) SVG() []byte {
	stored, safety := panel{title: "Stored"}, panel{title: ninesTitle}
	add := func(name string, o Option, color string) {
		b := ninesBar(name, o.Yearly, color)
		if o.Fits && !o.Meets {
			b.text += ", below the target"
		}
		stored.bars, safety.bars = append(stored.bars, sizeBar(name, o.Stored, o.Fits, color)), append(safety.bars, b)
	}
	for _, c := range r.Candidates {
		color := aside
		if c.Code == r.Code {
			color = ours
		}
		add("DecStore "+c.Code, c.Option, color)
	}
	for name, o := range r.All() {
		add(name, o, other)
	}
	return chart{"Choose " + r.Code, fmt.Sprintf("The cheapest code that reaches %.15g%% a year", 100*r.Target), []panel{stored, safety}}.svg()
}

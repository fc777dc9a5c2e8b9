package main

import (
	"fmt"
	"io"

	"github.com/decstore/decstore/cmd/decstore/internal/plan"
	"github.com/decstore/decstore/internal/reliability"
	"github.com/decstore/decstore/internal/units"
)

func printSpacePlan(w io.Writer, r *plan.SpaceResult) {
	size := units.FormatDecimalSize
	row := func(name string, u plan.Usage) {
		fits := "yes"
		if !u.Fits {
			fits = "no"
		}
		fmt.Fprintf(w, "%s\t%s\t%s\t%s\n", name, size(u.Stored), size(u.Imbalance), fits)
	}
	fmt.Fprintln(w, "SCHEME\tSTORED\tIMBALANCE\tFITS")
	row("DecStore "+r.Code, r.DecStore)
	for name, u := range r.All() {
		row(name, u)
	}
	fmt.Fprintln(w, "\nNODE\tCAPACITY\tDISKS\tSLOTS")
	for i, node := range r.Nodes {
		fmt.Fprintf(w, "%d\t%s\t%d\t%d\n", i+1, size(node.Capacity), node.Disks, node.Slots)
	}
}

func printReliabilityPlan(w io.Writer, r *plan.ReliabilityResult) {
	row := func(name string, y reliability.Yearly) { fmt.Fprintf(w, "%s\t%s\t%.3e\n", name, y.Percent(), y.Loss) }
	fmt.Fprintln(w, "SCHEME\tYEARLY RELIABILITY\tCHANCE OF LOSS")
	row("DecStore "+r.Code, r.Yearly)
	if r.Simulation != nil {
		row("  simulated", r.Simulation.Yearly)
	}
	row("  published formula (2+1)", r.PublishedYearly())
	for name, y := range r.All() {
		row(name, y)
	}
	fmt.Fprintf(w, "\nLosses survived at once:\t%d\n", r.Tolerance)
	if r.Model == reliability.NoRebuild {
		fmt.Fprintln(w, "Recoveries:\t0: no room to rebuild, so the figure is for a year with no repair")
	} else {
		fmt.Fprintf(w, "Recoveries:\t%d, of %.3g h each\n", r.Recoveries, r.RebuildHours)
	}
	a := r.Assumptions
	fmt.Fprintf(w, "Assumed:\tindependent failures, MTTF %s, rebuilding at %s of %s\n",
		units.Hours(a.MTTFHours), units.FormatFraction(a.RebuildRate), units.Rate(a.Throughput))
	if a.PlanningHours == 0 {
		fmt.Fprintln(w, "Wait before a rebuild:\tnone, as published; for a real network give its --lost-after")
	} else {
		fmt.Fprintf(w, "Wait before a rebuild:\t%.3g h\n", a.PlanningHours)
	}
	if s := r.Simulation; s != nil {
		verdict := "agrees"
		if !s.Agrees {
			verdict = "is outside it"
		}
		fmt.Fprintf(w, "Simulation:\t%s interval %.3e to %.3e (%d trials, seed %d); the formula %s\n",
			units.FormatFraction(s.Confidence), s.Low, s.High, s.Trials, s.Seed, verdict)
	}
}

func printPFDPlan(w io.Writer, r *plan.PFDResult) {
	row := func(name string, p reliability.PFD) {
		fmt.Fprintf(w, "%s\t%.6e\t%.6e\t%.0f%%\n", name, p.Plain, p.WithHashes, 100*p.Redundancy)
	}
	fmt.Fprintln(w, "SCHEME\tPFD\tPFD WITH HASHES\tREDUNDANCY")
	row(fmt.Sprintf("DecStore (%d,%d)", r.K, r.N), r.PFD)
	for name, p := range r.All() {
		row(name, p)
	}
}

func printChoice(w io.Writer, r *plan.ChooseResult) {
	row := func(name string, o plan.Option, chosen bool) {
		verdict := "below the target"
		switch {
		case chosen:
			verdict = "chosen"
		case o.Meets:
			verdict = "meets the target"
		case !o.Fits:
			verdict = "does not fit"
		}
		fmt.Fprintf(w, "%s\t%s\t%s\t%s\n", name, units.FormatDecimalSize(o.Stored), o.Percent(), verdict)
	}
	fmt.Fprintf(w, "The cheapest code that reaches %.15g%% a year is %s.\n\n", 100*r.Target, r.Code)
	fmt.Fprintln(w, "SCHEME\tSTORED\tYEARLY RELIABILITY\tVERDICT")
	for _, c := range r.Candidates {
		row("DecStore "+c.Code, c.Option, c.Code == r.Code)
	}
	for name, o := range r.All() {
		row(name, o, false)
	}
}

package plan

import (
	"bytes"
	"encoding/xml"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/reliability"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// alternating is the published experiment: nodes of 2 and 3 TB, half full of data.
func alternating(nodes int) Layout {
	l := Layout{DiskSize: 20e9, Code: must(erasure.Parse("xor"))}
	for i := range int64(nodes) {
		l.Capacities = append(l.Capacities, (2+i%2)*1e12)
		l.Data += l.Capacities[i] / 2
	}
	return l
}

func network(nodes int) Network {
	return Network{Nodes: nodes, Capacity: 2e12, Assumptions: reliability.Defaults(), MetadataServer: 1}
}

func TestSpaceReferenceTable(t *testing.T) {
	storedGB := []int64{7500, 9000, 11250, 12750, 15000, 16500, 18750, 20250, 22500, 24000}
	imbalanceGB := []float64{20, 20, 24, 28, 40, 40, 51, 53, 60, 60}
	for i, stored := range storedGB {
		r := must(Space(alternating(4 + i)))
		if got := r.DecStore; got.Stored != stored*1e9 || math.Round(float64(got.Imbalance)/1e9) != imbalanceGB[i] {
			t.Errorf("%d nodes: %+v, want %d GB stored and %g GB of imbalance", 4+i, got, stored, imbalanceGB[i])
		}
		if 4*r.DecStore.Stored != 3*r.Backup1.Stored || 2*r.DecStore.Stored != r.Backup2.Stored {
			t.Errorf("%d nodes: backups store %d and %d", 4+i, r.Backup1.Stored, r.Backup2.Stored)
		}
	}
	r := must(Space(alternating(4)))
	if *r.RAID5 != (Usage{6_666_666_666_667, 1_333_333_333_333, true}) || *r.RAID6 != (Usage{10e12, 2e12, false}) {
		t.Errorf("RAID-5 %+v, RAID-6 %+v", r.RAID5, r.RAID6)
	}
}

func TestSpaceFollowsTheCodeAndTheOrganisations(t *testing.T) {
	l := alternating(6)
	l.Code, l.Data = must(erasure.Parse("rrns-2+1")), 1.5e12
	if got := must(Space(l)).DecStore.Stored; got != 2.4e12 {
		t.Errorf("rrns-2+1 stores %d, want 3 × 8 bytes for each 15", got)
	}
	l.Code = must(erasure.Parse("xorhalf-3"))
	if got := must(Space(l)).DecStore.Stored; got != 2.5e12 {
		t.Errorf("xorhalf-3 stores %d, want 5 bytes for each 3", got)
	}
	l = alternating(4)
	l.Orgs, l.Data = 3, 2e12
	if nodes := must(Space(l)).Nodes; nodes[0].Disks+nodes[3].Disks != 50 || nodes[1].Disks != 50 || nodes[2].Disks != 50 {
		t.Errorf("%+v, want one disk of each of 50 clusters in each organisation", nodes)
	}
	if r := must(Space(alternating(3))); r.RAID5 == nil || r.RAID6 != nil || r.Backup2 == nil || r.Backup3 != nil {
		t.Errorf("three nodes are compared with %+v", r.Others)
	}
}

func TestSpaceRefuses(t *testing.T) {
	for cause, spoil := range map[string]func(*Layout){
		"at most 6.67 TB":  func(l *Layout) { l.Data = math.MaxInt64 },
		"after 2 TB":       func(l *Layout) { l.Capacities = []int64{1e12, 1e12, 90e12} },
		"at least 3 nodes": func(l *Layout) { l.Capacities = l.Capacities[:2] },
		"node 2, of 1 B":   func(l *Layout) { l.Capacities[1] = 1 },
		"disk size must":   func(l *Layout) { l.DiskSize = 0 },
		"data must":        func(l *Layout) { l.Data = -1 },
		"too many":         func(l *Layout) { l.DiskSize = 4096 },
		"5 organisations":  func(l *Layout) { l.Orgs = 5 },
		"limit is 1 EB":    func(l *Layout) { l.Capacities[0] = math.MaxInt64 },
	} {
		l := alternating(4)
		spoil(&l)
		if _, err := Space(l); !fault.Is(err, fault.Invalid) || !strings.Contains(err.Error(), cause) {
			t.Errorf("%v, want a refusal with %q", err, cause)
		}
	}
}

func TestChoose(t *testing.T) {
	for _, c := range []struct {
		nodes int
		goal  Goal
		want  string
	}{
		{10, Goal{Data: 10e12, Target: 0.99999, Recoveries: 1}, "rs-8+1"},
		{10, Goal{Data: 10e12, Target: 0.999999999, Recoveries: 1}, "rs-7+2"},
		{10, Goal{Data: 10e12, Target: 0.999999999, Recoveries: 3}, "rs-5+2"},
		{10, Goal{Data: 10e12, Target: 0.99999, Recoveries: 1, Orgs: 3}, "xor"},
		{10, Goal{Data: 10e12, Target: 0.999999999, Recoveries: 1, Orgs: 3}, "rs-4+2"},
		{10, Goal{Data: 10e12, Target: 0.99}, "rs-9+1"},
		{3, Goal{Data: 1e12, Target: 0.999, Recoveries: 1}, "copy-2"},
		{100, Goal{Data: 10e12, Target: 0.999, Recoveries: 1}, "rs-31+1"},
	} {
		got, err := Choose(network(c.nodes), c.goal)
		if err != nil || got.Code != c.want || got.Reliability < c.goal.Target || !slices.Contains(got.Candidates, got.Candidate) {
			t.Errorf("%d nodes, %+v: %+v, %v; want %s", c.nodes, c.goal, got, err, c.want)
		}
	}
	for goal, kind := range map[Goal]fault.Kind{
		{Data: 15e12, Target: 0.9999999999, Recoveries: 1}: fault.Precondition,
		{Data: 17e12, Target: 0.9, Recoveries: 1}:          fault.Invalid,
		{Data: math.MaxInt64, Target: 0.9}:                 fault.Invalid,
		{Data: 1, Target: 1}:                               fault.Invalid,
		{Data: 1, Target: 0.9, Orgs: 1}:                    fault.Invalid,
	} {
		if _, err := Choose(network(10), goal); !fault.Is(err, kind) {
			t.Errorf("%+v: %v, want %s", goal, err, kind)
		}
	}
}

func TestChartsAreWellFormed(t *testing.T) {
	xor, frail := must(erasure.Parse("xor")), network(1000)
	frail.MTTFHours = 1
	for i, svg := range [][]byte{
		must(Space(alternating(4))).SVG(),
		must(Reliability(network(1000), xor, 0)).SVG(),
		must(Reliability(frail, xor, 1)).SVG(),
		must(PFD(reliability.Demand{K: 1, N: 1, Chunks: 1})).SVG(),
		must(PFD(reliability.Demand{K: 2, N: 6, AFR: 1, Chunks: 1})).SVG(),
		must(Choose(network(10), Goal{Data: 10e12, Target: 0.999})).SVG(),
	} {
		var doc struct {
			Height float64 `xml:"height,attr"`
			Rects  []struct {
				Y     float64 `xml:"y,attr"`
				Width string  `xml:"width,attr"`
			} `xml:"rect"`
		}
		if err := xml.Unmarshal(svg, &doc); err != nil || len(doc.Rects) < 7 || doc.Rects[len(doc.Rects)-1].Y+rowHeight > doc.Height {
			t.Errorf("chart %d: %v, %+v", i, err, doc)
		}
		for _, bad := range []string{"NaN", "Inf", `="-`, "%!"} {
			if bytes.Contains(svg, []byte(bad)) {
				t.Errorf("chart %d holds %s", i, bad)
			}
		}
	}
}

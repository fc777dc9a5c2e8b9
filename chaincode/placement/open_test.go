package placement

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/decstore/decstore/internal/fault"
)

// Capacities alternate 2 and 3 TB, data is half the total, and disks are 20 GB.
func TestOpenReachesTheLeastImbalance(t *testing.T) {
	const gb = 1_000_000_000
	for i, want := range []int64{20, 20, 24, 28, 40, 40, 51, 53, 60, 60} {
		w := newWorld(t, 0)
		for org := range 4 + i {
			w.join(org, 100+50*(org%2))
		}
		w.fill(xor, w.slots()/4)
		if got := (Imbalance(w.nodes, 20*gb) + gb/2) / gb; got != want {
			t.Errorf("%d nodes: ΔS is %d GB, want %d", len(w.nodes), got, want)
		}
		if off := w.unevenness(func(n Node) int { return n.Parity }); off > 1.5 {
			t.Errorf("%d nodes: parity is off by %.2f disks", len(w.nodes), off)
		}
	}
}

func TestOpenSpreadsOverTooFewOrganisations(t *testing.T) {
	w := newWorld(t, 0)
	for i := range 12 {
		w.join(i%2, 10+90*(i%2))
	}
	w.fill(rs42, 1)
	if got := w.inOrg(w.clusters[0], "org0"); got != 3 {
		t.Errorf("the small organisation has %d disks of 6", got)
	}
}

func TestOpenRefuses(t *testing.T) {
	for says, test := range map[string]struct {
		edit  func([]Node)
		shape Shape
		kind  fault.Kind
	}{
		"needs 6 nodes":         {func([]Node) {}, rs42, fault.Full},
		"2 of 4 have one":       {func(n []Node) { n[0].Leaving, n[1].Draining, n[2].Quiet = 1, true, true }, xor, fault.Full},
		"only 2 can be reached": {func(n []Node) { n[0].Quiet, n[3].Lost = true, true }, xor, fault.Unavailable},
		"needs a node of org1":  {func(n []Node) { n[1].Quiet = true }, xor, fault.Unavailable},
		"no code has 0 data":    {func([]Node) {}, Shape{}, fault.Invalid},
	} {
		w := newWorld(t, 0)
		for i := range 4 {
			w.join(i%3, 1)
		}
		test.edit(w.nodes)
		if _, err := Open(w.nodes, test.shape); !fault.Is(err, test.kind) || !strings.Contains(err.Error(), says) {
			t.Errorf("got %v, want %s: %s", err, test.kind, says)
		}
	}
}

func TestShares(t *testing.T) {
	nodes := []Node{{Slots: 10, Disks: 1}, {Slots: 20, Disks: 2}, {Slots: 9, Disks: 3, Draining: true}, {Slots: 9, Disks: 4, Lost: true}}
	if got, want := Shares(nodes), []Share{{3, 10, 30}, {6, 20, 30}, {0, 0, 30}, {0, 0, 30}}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	if got := Imbalance(nodes, 100); got != 1400 {
		t.Errorf("ΔS is %d", got)
	}
	if got := Imbalance(nodes, math.MaxInt64); got != math.MaxInt64 {
		t.Errorf("ΔS overflowed to %d", got)
	}
	if got := Imbalance(nil, 100); got != 0 {
		t.Errorf("ΔS of no nodes is %d", got)
	}
}

func TestAbsurdCountsDoNotOverflow(t *testing.T) {
	w := newWorld(t, 0)
	for i, slots := range []int{math.MaxInt, math.MaxInt, 5, 5, math.MinInt, math.MaxInt} {
		w.join(i, slots)
	}
	w.nodes[5].Disks, w.nodes[5].Hot, w.nodes[5].Parity = math.MaxInt, math.MaxInt, math.MinInt
	holders, err := Open(w.nodes, Shape{1, 2, 1})
	if slices.Sort(holders); err != nil || !slices.Equal(holders, []string{"n0000", "n0001"}) {
		t.Errorf("got %v, %v", holders, err)
	}
	strange := []Cluster{{Disks: []Disk{{Node: "unknown", From: "gone"}}}, {ID: 1}}
	wantMoves(t, Balance(w.nodes, func(string) []Cluster { return strange }, 8))
	wantMoves(t, Recover(w.nodes, strange))
}

package reliability

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/decstore/decstore/internal/fault"
)

var xor = Cluster{Shards: 3, Tolerance: 1}

// small is six nodes of 1 GB under xor, which wait ten minutes and then copy for 13 s.
func small() Network {
	return Network{Nodes: slices.Repeat([]Node{{Slots: 10, Disks: 2}}, 6), Clusters: []Cluster{xor}, DiskSize: 1e8, Wait: 10 * time.Minute}
}

func lossOf(t *testing.T, n Network) float64 {
	t.Helper()
	report, err := n.Assess()
	if err != nil {
		t.Fatal(err)
	}
	return report.Loss
}

func TestHealthyNetworkGetsThePlannersFigure(t *testing.T) {
	n := Network{Nodes: slices.Repeat([]Node{{Slots: 100, Disks: 80}}, 10), Clusters: []Cluster{xor}, DiskSize: 20e9, Wait: 30 * time.Minute}
	planned := reference(10)
	planned.PlanningHours = 0.5
	if got, err := n.Assess(); err != nil || got != assess(t, planned) {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestLiveFigures(t *testing.T) {
	const repair = (600 + 1e9/(5*15e6)) / 3600
	const second = 5 * repair / 1.4e6 // that one of five nodes fails during a repair
	const healthy = 6 * 8760 / 1.4e6 * second

	n := small()
	near(t, "healthy", lossOf(t, n), healthy, 1e-9)
	n.Clusters[0].Missing = 1
	near(t, "with a disk to fill", lossOf(t, n), healthy+6*repair/1.4e6, 1e-9)
	n.Nodes[0].Down = true
	near(t, "with a node down", lossOf(t, n), healthy+second, 1e-9)
	n.Clusters[0].Missing = 2
	near(t, "with data that cannot be read", lossOf(t, n), 1, 0)

	n = small()
	n.Nodes = n.Nodes[:3]
	n.Nodes[0].Down = true
	n.Clusters[0].Missing = 1
	eitherFails := 1 - math.Exp(-2*8760/1.4e6)
	near(t, "with nowhere to rebuild", lossOf(t, n), eitherFails, 0.01)
}

func TestEveryFaultLowersTheFigure(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		tolerance := 1 + random.IntN(2)
		code := Cluster{Shards: tolerance + 1 + random.IntN(4), Tolerance: tolerance}
		n := Network{Clusters: []Cluster{code}, DiskSize: 1 << (20 + random.IntN(14)), Wait: time.Duration(1+random.IntN(3600)) * time.Second}
		for range code.Shards + random.IntN(20) {
			slots := 1 + random.IntN(100)
			n.Nodes = append(n.Nodes, Node{Slots: slots, Disks: random.IntN(slots + 1)})
		}
		healthy := lossOf(t, n)
		worse := func(what string, change func(*Network)) {
			changed := n
			changed.Nodes = slices.Clone(n.Nodes)
			changed.Clusters = slices.Clone(n.Clusters)
			change(&changed)
			if loss := lossOf(t, changed); loss <= healthy {
				t.Fatalf("%s takes the loss from %g to %g: %+v", what, healthy, loss, changed)
			}
		}
		worse("a node that is down", func(n *Network) { n.Nodes[random.IntN(len(n.Nodes))].Down = true })
		worse("a degraded cluster", func(n *Network) { n.Clusters[0].Missing = 1 })
	}
}

func TestRoomForRebuilds(t *testing.T) {
	for name, c := range map[string]struct {
		slots, disks []int
		want         int
	}{
		"empty":                         {[]int{9, 9, 9, 9, 9}, []int{0, 0, 0, 0, 0}, 2},
		"as many nodes as shards":       {[]int{9, 9, 9}, []int{1, 1, 1}, 0},
		"all the room on one node":      {[]int{3, 90, 3, 3}, []int{3, 3, 3, 3}, 0},
		"room only beside the siblings": {[]int{90, 90, 90, 1}, []int{4, 4, 3, 1}, 0},
		"just enough":                   {[]int{4, 90, 4, 4}, []int{3, 3, 3, 3}, 1},
	} {
		n := Network{Clusters: []Cluster{xor}, DiskSize: 1 << 20}
		for i, slots := range c.slots {
			n.Nodes = append(n.Nodes, Node{Slots: slots, Disks: c.disks[i]})
		}
		if got, err := n.Assess(); err != nil || got.Recoveries != c.want {
			t.Errorf("%s: %d recoveries, %v; want %d", name, got.Recoveries, err, c.want)
		}
	}
}

func TestImpossibleNetworksAreRefused(t *testing.T) {
	for name, spoil := range map[string]func(*Network){
		"no nodes":       func(n *Network) { n.Nodes = nil },
		"too few nodes":  func(n *Network) { n.Nodes = n.Nodes[:2] },
		"no clusters":    func(n *Network) { n.Clusters = nil },
		"negative slots": func(n *Network) { n.Nodes[0].Slots = -1 },
		"endless slots":  func(n *Network) { n.Nodes[0].Slots = math.MaxInt },
		"negative wait":  func(n *Network) { n.Wait = -time.Second },
	} {
		n := small()
		spoil(&n)
		if _, err := n.Assess(); !fault.Is(err, fault.Invalid) {
			t.Errorf("%s: %v, want a refusal", name, err)
		}
	}
}

func TestOnOneMachine(t *testing.T) {
	for name, c := range map[string]struct {
		locations []Location
		want      []string
	}{
		"apart":              {[]Location{{"a", "1", "a.example:1"}, {"b", "2", "b.example:1"}, {"c", "", "c.example:1"}}, nil},
		"behind one address": {[]Location{{"a", "1", "a.example:1"}, {"b", "2", "a.example:2"}}, nil},
		"never started":      {[]Location{{"a", "", ""}, {"b", "", ""}}, nil},
		"under two names":    {[]Location{{"a", "1", "a.example:1"}, {"b", "2", "b.example:1"}, {"c", "1", "c.example:1"}}, []string{"a", "c"}},
		"one does not tell":  {[]Location{{"a", "1", "a.example:1"}, {"b", "", "A.example:2"}}, []string{"a", "b"}},
		"all on loopback":    {[]Location{{"a", "", "127.0.0.1:1"}, {"b", "", "[::1]:2"}, {"c", "1", "localhost:3"}}, []string{"a", "b", "c"}},
	} {
		if got := OnOneMachine(c.locations); !slices.Equal(got, c.want) {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

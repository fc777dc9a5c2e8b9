package placement

import (
	"fmt"
	"testing"
)

// largeWorld has about 100 disks on each node of 200 slots. orgs must divide size or exceed it.
func largeWorld(tb testing.TB, orgs, size int) *world {
	w := newWorld(tb, 0)
	for i := range size {
		w.join(i%orgs, 200)
	}
	for i := range size * 100 / 3 {
		round := 3 * i / size
		holder := func(disk int) string { return w.nodes[(3*i+disk+3*disk*(round%40))%size].ID }
		w.put(xor, holder(round%3), holder((round+1)%3), holder((round+2)%3))
	}
	return w
}

// indexed returns a clustersOn that is quick, as of now.
func (w *world) indexed() func(string) []Cluster {
	on := map[string][]Cluster{}
	for _, c := range w.clusters {
		for _, d := range c.Disks {
			on[d.Node] = append(on[d.Node], c)
		}
	}
	return func(id string) []Cluster { return on[id] }
}

func (w *world) budgeted() func(string) []Cluster { return withBudget(w.indexed()) }

// withBudget answers for 3,000 clusters, as one transaction does.
func withBudget(clustersOn func(string) []Cluster) func(string) []Cluster {
	budget := 3000
	return func(id string) []Cluster {
		on := clustersOn(id)
		on = on[:min(len(on), budget)]
		budget -= len(on)
		return on
	}
}

func BenchmarkBalance(b *testing.B) {
	for _, orgs := range []int{3, 1002} {
		for _, test := range []struct {
			name string
			edit func(*world)
		}{
			{"idle", func(*world) {}},
			{"join", func(w *world) { w.join(0, 400) }},
			{"drain", func(w *world) { w.nodes[0].Draining = true }},
			{"unequal", func(w *world) {
				for i := 0; i < len(w.nodes); i += 3 {
					w.nodes[i].Slots *= 2
				}
			}},
		} {
			b.Run(fmt.Sprintf("%s/orgs=%d", test.name, orgs), func(b *testing.B) {
				w := largeWorld(b, orgs, 1002)
				test.edit(w)
				on := w.indexed()
				for b.Loop() {
					Balance(w.nodes, withBudget(on), 64)
				}
			})
		}
	}
}

// The largest network whose best plan is worked out, with the most moves to plan.
func BenchmarkExact(b *testing.B) {
	w := newWorld(b, 0)
	for i := range 4 {
		w.join(i, 1000)
	}
	w.fill(xor, maxExact/5/3)
	w.join(4, 1000)
	on := w.indexed()
	for b.Loop() {
		Balance(w.nodes, on, 4)
	}
}

func BenchmarkRecover(b *testing.B) {
	for _, orgs := range []int{3, 1002} {
		for _, spare := range []int{100, 1, 0} {
			b.Run(fmt.Sprintf("spare=%d/orgs=%d", spare, orgs), func(b *testing.B) {
				w := largeWorld(b, orgs, 1002)
				var damaged []Cluster
				for i := range w.nodes {
					n := &w.nodes[i]
					if n.Slots, n.Lost = n.Disks+spare, i < 5; n.Lost {
						damaged = append(damaged, w.clustersOn(n.ID)...)
					} else if i < 300 {
						n.Slots = max(n.Slots, n.Disks+1)
					}
				}
				for b.Loop() {
					Recover(w.nodes, damaged)
				}
			})
		}
	}
}

func BenchmarkOthers(b *testing.B) {
	w := largeWorld(b, 3, 1002)
	c := w.clusters[300]
	for name, call := range map[string]func(){
		"Open":      func() { _, _ = Open(w.nodes, Shape{24, 32, 8}) },
		"Mend":      func() { Mend(w.nodes, w.clusters[:3000], 64) },
		"Readmit":   func() { Readmit(w.nodes, c, 0, "n0999") },
		"Crowded":   func() { Crowded(w.nodes, c) },
		"Imbalance": func() { Imbalance(w.nodes, 20<<30) },
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				call()
			}
		})
	}
}

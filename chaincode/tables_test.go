package chaincode

import (
	"fmt"
	"slices"

	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/record"
)

func (w *world) clusters() []record.Cluster { return recordsUnder[record.Cluster](w, clusterPrefix) }
func (w *world) loads() []record.Load       { return recordsUnder[record.Load](w, loadPrefix) }

func (w *world) codeOf(c record.Cluster) erasure.Code {
	code, err := erasure.Parse(c.Code)
	must(w.t, err)
	return code
}

// tableProblems derives the loads and indexes from the cluster records alone, and
// says where the state differs.
func (w *world) tableProblems() (problems []string) {
	report := func(format string, args ...any) { problems = append(problems, fmt.Sprintf(format, args...)) }
	disks, parity, leaving := map[string]int{}, map[string]int{}, map[string]int{}
	mayBeHot, clusters := map[string][]record.HotDisk{}, w.clusters()
	var index []string
	for _, c := range clusters {
		nodes, data := c.Nodes(), w.codeOf(c).Data()
		if len(slices.Compact(slices.Sorted(slices.Values(nodes)))) != len(nodes) || len(c.Disks) != w.codeOf(c).Total() {
			report("cluster %d is on %v", c.ID, nodes)
		}
		for i, d := range c.Disks {
			if disks[d.Planned()]++; i >= data {
				parity[d.Planned()]++
			}
			if d.Planned() != d.Node {
				leaving[d.Node]++
			}
			mayBeHot[d.Planned()] = append(mayBeHot[d.Planned()], record.HotDisk{Cluster: c.ID, Parity: i >= data})
		}
		index = append(index, w.indexKeys(c)...)
	}
	for _, l := range w.loads() {
		if id := l.Node; l.Disks != disks[id] || l.Parity != parity[id] || l.Leaving != leaving[id] || l.Slots < 1 {
			report("the load is %+v, with %d disks, %d of parity and %d leaving", l, disks[id], parity[id], leaving[id])
		}
		for i, h := range l.Hot {
			if !slices.Contains(mayBeHot[l.Node], h) || slices.Index(l.Hot, h) != i {
				report("%s has the hot disks %v among %v", l.Node, l.Hot, mayBeHot[l.Node])
			}
		}
		if (l.State == record.Retired || l.State == record.Registered) && l.Disks+l.Leaving > 0 {
			report("%s is %s and has disks", l.Node, l.State)
		}
		delete(disks, l.Node)
	}
	slices.Sort(index)
	if got := slices.Concat(w.Under("held/"), w.Under(movingPrefix), w.Under("room/"), w.Under("use/")); !slices.Equal(got, index) {
		report("the indexes are\n%q\nand should be\n%q", got, index)
	}
	if len(disks) > 0 || len(clusters) > 0 && recordAt[counters](w, countersKey).Clusters != len(clusters) {
		report("the %d clusters are miscounted, or on unknown nodes %v", len(clusters), disks)
	}
	return problems
}

func (w *world) indexKeys(c record.Cluster) (keys []string) {
	for _, node := range c.Nodes() {
		keys = append(keys, heldPrefix(node)+number(c.ID))
	}
	free := int64(testDiskSize)
	if w.Values[useKey(c.ID)] != nil {
		free -= recordAt[use](w, useKey(c.ID)).Used
		keys = append(keys, useKey(c.ID))
	}
	if c.Fenced() {
		return append(keys, movingPrefix+number(c.ID))
	}
	return append(keys, roomKey(&c, free))
}

// crowding describes an organisation that holds more disks of c than the code can
// lose although one that holds fewer has room, or is empty. loads is as they were
// when the disks were placed.
func (w *world) crowding(c record.Cluster, loads []record.Load) string {
	held, limit := map[string]int{}, w.codeOf(c).Tolerance()
	for _, d := range c.Disks {
		held[w.callers[d.Planned()].Org]++
	}
	for org, count := range held {
		for _, l := range loads {
			room := l.State == record.Active && !l.Draining && l.Disks+l.Leaving < l.Slots && c.IndexOf(l.Node) < 0
			if count > limit && room && held[l.Org] < limit {
				return fmt.Sprintf("%s holds %d disks of %+v though %s has room", org, count, c, l.Node)
			}
		}
	}
	return ""
}

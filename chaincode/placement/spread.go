package placement

import (
	"maps"
	"slices"
)

// Spread is how evenly a cluster can be spread over the organisations that have
// serving nodes. It takes no account of their room, so that an organisation cannot
// gain disks by making the others look full.
type Spread struct {
	// Short names the organisations that lack the room for their part of such a cluster.
	Short []string

	shape  Shape
	most   int // the disks in any one organisation
	excess int // the disks beyond the limit, in all organisations together
}

// BestSpread returns the best spread that the nodes allow for a code.
func BestSpread(nodes []Node, shape Shape) Spread {
	serving := map[string]int{}
	roomy := map[string]int{}
	for _, n := range nodes {
		if n.active() {
			serving[n.Org]++
		}
		if n.active() && n.free() > 0 {
			roomy[n.Org]++
		}
	}
	placed := func(most int) (disks int) {
		for _, count := range serving { // a sum is the same in any order
			disks += min(count, most)
		}
		return disks
	}
	s := Spread{shape: shape, most: shape.limit(), excess: max(0, shape.Total-placed(shape.limit()))}
	for s.most < shape.Total && placed(s.most) < shape.Total {
		s.most++
	}
	for _, org := range slices.Sorted(maps.Keys(serving)) {
		if roomy[org] < min(serving[org], s.most) {
			s.Short = append(s.Short, org)
		}
	}
	return s
}

// MetBy reports whether a cluster is spread as well. It takes the organisation of each disk.
func (s Spread) MetBy(orgs []string) bool {
	held := map[string]int{}
	excess := 0
	for _, org := range orgs {
		held[org]++
		if held[org] > s.most {
			return false
		}
		if held[org] > s.shape.limit() {
			excess++
		}
	}
	return excess <= s.excess
}

// WithinRule reports whether no organisation holds more disks than the code can lose.
func WithinRule(shape Shape, orgs []string) bool {
	return Spread{shape: shape, most: shape.limit()}.MetBy(orgs)
}

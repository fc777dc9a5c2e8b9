package nodes

import (
	"strings"
	"testing"

	"github.com/decstore/decstore/internal/record"
)

func TestAgreed(t *testing.T) {
	// A node's letter is its organisation, and a1 is the silent one.
	for _, c := range []struct {
		name, active, lost, reporters string
		want                          bool
	}{
		{"no report", "a2 b1 c1", "", "", false},
		{"the owner", "a2 b1 c1", "", "a2", true},
		{"half of the owner's nodes", "a2 a3 b1", "", "a2", false},
		{"most of the owner's nodes", "a2 a3 a4 b1", "", "a2 a3", true},
		{"the node itself", "b1 c1", "", "a1", false},
		{"the only other organisation", "a2 b1 b2", "", "b1 b2", false},
		{"one organisation with many nodes", "b1 b2 b3 b4 b5 c1", "", "b1 b2 b3 b4 b5", false},
		{"both others", "a2 b1 c1", "", "b1 c1", true},
		{"both others, one by half", "b1 c1 c2", "", "b1 c1", false},
		{"two of three others", "b1 c1 d1", "", "b1 c1", true},
		{"two of four others", "b1 c1 d1 e1", "", "b1 c1", false},
		{"a lost node's report", "a3 b1 c1", "a2 c2", "a2 b1 c2", false},
		{"lost nodes do not count against", "a2 b1", "a3 a4", "a2", true},
		{"a lost organisation does not count against", "b1 c1", "d1 e1", "b1 c1", true},
		{"a report given twice", "a2 a3 a4", "", "a2 a2", false},
	} {
		var loads []*record.Load
		for _, id := range strings.Fields("a1 " + c.active + " " + c.lost) {
			state := map[bool]record.NodeState{true: record.Lost, false: record.Active}[strings.Contains(c.lost, id)]
			loads = append(loads, &record.Load{Node: id, Org: id[:1], State: state})
		}
		if got := agreed(loads, loads[0], strings.Fields(c.reporters)); got != c.want {
			t.Errorf("%s: agreed is %t", c.name, got)
		}
	}
}

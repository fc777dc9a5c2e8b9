package judge

import (
	"testing"

	"github.com/decstore/decstore/internal/record"
)

func TestFateOf(t *testing.T) {
	to := func(node string) *record.Move { return &record.Move{To: node} }
	checked := Disk{Checked: true}
	lacking := Disk{Checked: true, Missing: 1}
	// Each case is about disk 0 of a cluster at generation 5, as node "me" sees it.
	for name, c := range map[string]struct {
		row         record.Disk
		disk        Disk
		lost, whole bool
		want        Fate
	}{
		"its own, unchecked":          {row: record.Disk{Node: "me"}, want: Fill},
		"its own, complete":           {row: record.Disk{Node: "me"}, disk: checked, want: Keep},
		"its own, newly lacking":      {row: record.Disk{Node: "me"}, disk: lacking, want: Confirm},
		"its own, known to lack":      {row: record.Disk{Node: "me", Incomplete: true}, disk: lacking, want: Keep},
		"its own, complete again":     {row: record.Disk{Node: "me", Incomplete: true}, disk: checked, want: Confirm},
		"leaving":                     {row: record.Disk{Node: "me", Move: to("c")}, disk: checked, whole: true, want: Keep},
		"leaving and empty":           {row: record.Disk{Node: "me", Move: to("c")}, disk: Disk{Empty: true}, want: Wait},
		"arriving, unchecked":         {row: record.Disk{Node: "c", Move: to("me")}, want: Fill},
		"arrived":                     {row: record.Disk{Node: "c", Move: to("me")}, disk: checked, want: Confirm},
		"arrived but for a shard":     {row: record.Disk{Node: "c", Move: to("me")}, disk: lacking, want: Confirm},
		"awaiting a source":           {row: record.Disk{Node: "c", Move: to("me")}, disk: Disk{Checked: true, Missing: 1, Awaiting: true}, want: Fill},
		"another's, cluster whole":    {row: record.Disk{Node: "c"}, whole: true, want: Delete},
		"another's, cluster not":      {row: record.Disk{Node: "c"}, want: SetAside},
		"another's, empty":            {row: record.Disk{Node: "c"}, disk: Disk{Empty: true}, want: Delete},
		"another's, by an old record": {row: record.Disk{Node: "c"}, disk: Disk{Generation: 6}, whole: true, want: Wait},
		"another's, while lost":       {row: record.Disk{Node: "c"}, lost: true, whole: true, want: Wait},
	} {
		cluster := record.Cluster{Code: "xor", Generation: 5, Disks: []record.Disk{c.row, {Node: "a"}, {Node: "b"}}}
		active := func(string) record.NodeState { return record.Active }
		if got := FateOf(Ruling{Cluster: cluster, Self: "me", Lost: c.lost, State: active, Org: func(node string) string { return node }, Whole: c.whole}, c.disk); got != c.want {
			t.Errorf("%s: %s, not %s", name, got, c.want)
		}
	}
}

func TestASpareStaysWhileItIsWhatSavesACrowdedCluster(t *testing.T) {
	// A node's organisation is its first letter. The spare is disk 0, on node c1.
	for holders, want := range map[[3]string]Fate{
		{"a1", "a2", "b1"}: SetAside,
		{"b1", "a1", "a2"}: Delete,   // it would not help against the loss of a
		{"c2", "c3", "b1"}: Delete,   // it would be lost with the others
		{"a1", "a2", "a3"}: SetAside, // with another node's spare it would be enough
		{"d1", "a1", "b1"}: Delete,
	} {
		r := Ruling{Self: "c1", Whole: true, Org: func(node string) string { return node[:1] }}
		r.Cluster = record.Cluster{Code: "xor", Disks: []record.Disk{{Node: holders[0]}, {Node: holders[1]}, {Node: holders[2]}}}
		if got := FateOf(r, Disk{}); got != want {
			t.Errorf("with the disks on %v: %s, not %s", holders, got, want)
		}
	}
}

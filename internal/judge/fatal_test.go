package judge

import (
	"strings"
	"testing"

	"github.com/decstore/decstore/internal/record"
)

func TestFatalOrgs(t *testing.T) {
	// A node's organisation is the first letter of its id.
	node := func(id string) record.NodeRow {
		row := record.NodeRow{Node: record.Node{ID: id, Org: id[:1]}, Load: record.Load{State: record.Active}}
		if strings.HasSuffix(id, "lost") {
			row.Load.State = record.Lost
		}
		return row
	}
	for name, test := range map[string]struct {
		third record.Disk
		want  string
	}{
		"spread":        {record.Disk{Node: "c"}, ""},
		"moving away":   {record.Disk{Node: "c", Move: &record.Move{To: "a2"}}, ""},
		"crowded":       {record.Disk{Node: "a2"}, "a"},
		"silent":        {record.Disk{Node: "c-silent"}, "ab"},
		"lost":          {record.Disk{Node: "c-lost"}, "ab"},
		"incomplete":    {record.Disk{Node: "c", Incomplete: true}, "ab"},
		"being checked": {record.Disk{Node: "c", Move: &record.Move{To: "c"}}, "ab"},
	} {
		cluster := record.Cluster{Code: "xor", Disks: []record.Disk{{Node: "a"}, {Node: "b"}, test.third}}
		served := func(index int) bool { return !strings.HasSuffix(cluster.Disks[index].Node, "silent") }
		if got := strings.Join(FatalOrgs(cluster, node, served), ""); got != test.want {
			t.Errorf("%s: got %q, want %q", name, got, test.want)
		}
	}
}

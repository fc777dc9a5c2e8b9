package simulation

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/test/consortium/hostile"
)

// viewAfter returns the view with a committed transaction's writes. To ask the chaincode
// for the tables after every commit would cost more than all the rest, so this decodes
// the records that changed, and checkView compares the two ways.
func (l *ledger) viewAfter(tx *transaction) *view {
	v := *l.view
	v.height++
	v.Nodes = slices.Clone(v.Nodes)
	v.clusters = slices.Clone(v.clusters)
	askForNodes := false
	for _, key := range slices.Sorted(maps.Keys(tx.Writes)) {
		value := tx.Writes[key]
		table, name, _ := strings.Cut(key, "/")
		switch table {
		case "node", "org":
			askForNodes = true
		case "unsettled":
			v.Unsettled = value != nil
		case "load":
			v.row(name).Load = decode[record.Load](value)
		case "accused":
			v.row(name).Accused = value != nil
		case "silence":
			v.setReports(name, value)
		case "cluster", "use", "segment":
			v.setClusterRecord(table, name, value)
		}
	}
	if askForNodes {
		v.NodeTable, _ = ask(l, tx.by, record.Nodes, record.None{})
	}
	return &v
}

func (v *view) setReports(node string, value []byte) {
	reports := decode[struct {
		By     []string
		Causes map[string]record.Cause
	}](value)
	v.row(node).SilentTo = reports.By
	v.row(node).Causes = reports.Causes
}

func (v *view) setClusterRecord(table, name string, value []byte) {
	number, segment, _ := strings.Cut(name, "/")
	id := must(strconv.ParseUint(number, 10, 64))
	if id > v.opened {
		v.opened = id
		v.clusters = append(v.clusters, new(cluster))
		v.clusters[len(v.clusters)-1].ID = id
	}
	i, found := slices.BinarySearchFunc(v.clusters, id, func(c *cluster, id uint64) int { return cmp.Compare(c.ID, id) })
	if !found {
		return
	}
	c := *v.clusters[i]
	v.clusters[i] = &c
	switch {
	case table == "cluster" && value == nil:
		v.clusters = slices.Delete(v.clusters, i, i+1)
	case table == "cluster":
		c.Cluster = decode[record.Cluster](value)
		c.code = must(erasure.Parse(c.Code))
	case table == "use":
		use := decode[record.ClusterRow](value)
		c.Used = use.Used
		c.Reported = use.Reported
	case value == nil:
		c.segments = filter(c.segments, func(id record.ID) bool { return id.String() != segment })
	default:
		c.segments = slices.Concat(c.segments, []record.ID{decode[record.Segment](value).ID})
		slices.SortFunc(c.segments, func(a, b record.ID) int { return bytes.Compare(a[:], b[:]) })
	}
}

// checkView panics unless the view is what the chaincode's queries answer.
func (l *ledger) checkView(by *identity) {
	same := func(ours, theirs any) {
		if !bytes.Equal(hostile.Encode(ours), hostile.Encode(theirs)) {
			panic(fmt.Sprintf("the simulator sees %+v, and the chaincode answers %+v", ours, theirs))
		}
	}
	nodes, _ := ask(l, by, record.Nodes, record.None{})
	same(l.view.Nodes, nodes.Nodes)
	same(l.view.Unsettled, nodes.Unsettled)
	clusters, _ := ask(l, by, record.Clusters, record.ClustersQuery{})
	same(len(l.view.clusters), len(clusters.Rows.Rows))
	for i, c := range l.view.clusters {
		same(c.ClusterRow, clusters.Rows.Rows[i])
		segments, _ := ask(l, by, record.Segments, record.SegmentsQuery{ClusterPage: record.ClusterPage{Cluster: c.ID}})
		same(len(c.segments), len(segments.Rows.Rows))
		for j, s := range segments.Rows.Rows {
			same(c.segments[j], s.ID)
		}
	}
}

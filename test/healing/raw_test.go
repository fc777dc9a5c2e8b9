//go:build unix

package healing

import (
	"fmt"
	"testing"

	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/record"
	h "github.com/decstore/decstore/test/harness"
)

func submit[In, Out any](t *testing.T, r h.Raw, function record.Function[In, Out], request In) error {
	_, err := ledger.Do(t.Context(), r.Ledger.Submit, function, request)
	return err
}

func clusters(t *testing.T, r h.Raw) []record.ClusterRow {
	t.Helper()
	return h.Must(ledger.Ask(t.Context(), r.Ledger.Query, record.Clusters, record.ClustersQuery{}))(t).Rows.Rows
}

// awaitRow waits until the ledger's row of a node satisfies a condition.
func awaitRow(t *testing.T, r h.Raw, node, what string, ok func(record.NodeRow) bool) {
	t.Helper()
	h.Eventually(t, func() error {
		table, err := r.Nodes.Read(t.Context(), 0)
		if err == nil && !ok(*table.Node(node)) {
			err = fmt.Errorf("waiting for %s to be %s: %+v", node, what, *table.Node(node))
		}
		return err
	})
}

// converge has nodes look at all their disks now, so that whatever they would delete is gone.
func converge(t *testing.T, r h.Raw, nodes ...string) {
	t.Helper()
	for _, node := range nodes {
		h.Must(r.Nodes.Bytes(t.Context(), node, nodeapi.RouteCheck, nodeapi.Checking{Mend: true}))(t)
	}
}

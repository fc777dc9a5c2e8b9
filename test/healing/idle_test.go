//go:build unix

package healing

import (
	"bufio"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/network"
	h "github.com/decstore/decstore/test/harness"
	"github.com/decstore/decstore/test/long"
)

// metric returns the sum of a node's samples whose line starts with prefix.
func metric(t *testing.T, node gateway.NodeStatus, prefix string) (sum float64) {
	t.Helper()
	answer, err := http.Get(node.Metrics + "/metrics")
	h.Check(t, err)
	defer answer.Body.Close()
	for lines := bufio.NewScanner(answer.Body); lines.Scan(); {
		if line := lines.Text(); strings.HasPrefix(line, prefix) {
			sum += h.Must(strconv.ParseFloat(line[strings.LastIndexByte(line, ' ')+1:], 64))(t)
		}
	}
	return sum
}

// awaitRequests waits until a node has answered so many more requests on a route. The
// other nodes' probes serve as a clock that stops when they do.
func awaitRequests(t *testing.T, node gateway.NodeStatus, route string, more float64) {
	t.Helper()
	prefix := fmt.Sprintf(`decstore_node_request_seconds_count{result="ok",route=%q}`, route)
	want := metric(t, node, prefix) + more
	h.Eventually(t, func() error {
		if got := metric(t, node, prefix); got < want {
			return fmt.Errorf("%s has answered %s %.0f times, not %.0f", node.ID, route, got, want)
		}
		return nil
	})
}

func TestAnIdleNetworkAddsNoBlock(t *testing.T) {
	n, _ := start(t, network.Options{LostAfter: 5 * time.Second})
	n.Run("scrub")
	node := n.AwaitHealthy().Nodes[0]
	// Five nodes probe it once a second. Six rounds outlast every timer but the one
	// that reads the cluster table again.
	const probers = 5
	rounds := long.Pick(6.0, 65)
	awaitRequests(t, node, nodeapi.RoutePing, 2*probers) // the last reports of the puts
	height := n.Status().Ledger.Height
	awaitRequests(t, node, nodeapi.RoutePing, rounds*probers)
	if now := n.Status().Ledger.Height; now != height {
		t.Errorf("an idle network added %d blocks", now-height)
	}
}

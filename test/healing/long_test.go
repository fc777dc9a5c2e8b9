//go:build unix

package healing

import (
	"os"
	"slices"
	"testing"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/network"
)

func long() bool { return os.Getenv("DECSTORE_TEST_LONG") != "" }

func TestAStalledMoveIsPlannedAgain(t *testing.T) {
	if !long() {
		t.Skip("a move counts as stalled only after a minute; set DECSTORE_TEST_LONG=1")
	}
	n, files := start(t, network.Options{Orgs: 6})
	// This target answers probes, but at this rate it never gets a shard.
	kill := runByHand(t, n, nodeIn(n.Status(), "node6"), "--repair-rate", "1B/s")
	n.Run("node", "resize", "node6", "256MiB")
	n.AwaitStatus("a move to it", func(s gateway.Status) bool { return movingTo(s, "node6") != "" })
	kill()
	n.AwaitStatus("the moves to be called off", func(s gateway.Status) bool {
		return nodeIn(s, "node6").State == "down" && !slices.ContainsFunc(s.Clusters, func(c gateway.ClusterStatus) bool {
			return slices.ContainsFunc(c.Disks, func(d gateway.DiskStatus) bool { return d.MovingTo != "" })
		})
	})
	n.Resume()
	if got := nodeIn(awaitState(n, "node6", "up"), "node6"); got.Fetched == 0 {
		t.Errorf("the node never got its share: %+v", got)
	}
	files.Verify(t, n.As(user))
}

//go:build linux

package torture

import (
	"testing"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/network"
	"github.com/decstore/decstore/test/harness"
)

// A node that comes back empty cannot know what it signed for. If the ledger could
// still record that, the network would call itself healthy with a shard missing.
func TestSignatureOfAWipedNodeIsVoid(t *testing.T) {
	r := &run{Net: harness.Start(t, network.Options{Nodes: 3}), ctx: t.Context()}
	rl := newRelay(r)
	c := newClient(r, rl.dir, owner)
	held, release := rl.hold("Endorse", `"bundles"`)
	defer release()
	result := make(chan error, 1)
	go func() {
		_, err := c.put(r.ctx, "/user1-org1/file", 100, gateway.PutOptions{})
		result <- err
	}()
	select {
	case <-held:
	case err := <-result:
		t.Fatalf("the put ended before its transaction: %v", err)
	}
	r.Wipe("node1")
	harness.Check(t, r.StartNode(r.ctx, "node1"))
	r.AwaitHealthy()
	release()
	harness.Check(t, <-result)
	r.Fsck()
}

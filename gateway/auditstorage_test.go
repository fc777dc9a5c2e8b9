//go:build unix

package gateway_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/network"
	"github.com/decstore/decstore/test/harness"
)

func TestStorageAuditBlamesNobodyForChange(t *testing.T) {
	n := harness.Start(t, network.Options{Nodes: 4})
	ctx, c := t.Context(), n.As("user1@org1")
	wantVoid := func(want int, change func()) {
		t.Helper()
		n.AwaitHealthy()
		finish := harness.Must(n.As("auditor@org1").DrawAudit(ctx))(t)
		change()
		r, void := harness.Must(finish())(t), 0
		for _, node := range r.Nodes {
			void += node.Void
		}
		if len(r.Faults) > 0 || void != want || r.Confidence == 1 {
			t.Errorf("want %d void challenges, no fault and no certainty; got %+v", want, r)
		}
	}
	harness.Files{"/user1-org1/kept": 10, "/user1-org1/removed": 10}.Put(t, c)

	wantVoid(3, func() {
		harness.Must(c.Remove(ctx, "/user1-org1/removed", gateway.RemoveOptions{}))(t)
		harness.Eventually(t, func() error { // until every node has seen the removal and dropped its shard
			r, err := c.Scrub(ctx)
			if err == nil && r.Shards != 3 {
				err = fmt.Errorf("the nodes have %d shards", r.Shards)
			}
			return err
		})
	})

	cluster := harness.Must(c.Stat(ctx, "/user1-org1/kept"))(t).Clusters[0]
	status := n.Status()
	holder := status.Clusters[slices.IndexFunc(status.Clusters, func(c gateway.ClusterStatus) bool { return c.ID == cluster })].Disks[0].Node
	wantVoid(1, func() {
		n.Kill(holder)
		harness.Check(t, n.As(harness.Must(n.NodeAdmin(holder))(t)).DeclareLost(ctx, holder))
		n.AwaitHealthy()
	})
}

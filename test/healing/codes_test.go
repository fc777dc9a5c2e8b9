//go:build unix

package healing

import (
	"bytes"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/network"
	h "github.com/decstore/decstore/test/harness"
	"github.com/decstore/decstore/test/long"
)

func TestEveryCodeSurvivesItsLosses(t *testing.T) {
	long.Only(t, "it runs twelve nodes; package erasure tests every loss of each code")
	t.Parallel()
	n := h.Start(t, network.Options{Nodes: 12, LostAfter: 3 * time.Second})
	c := n.As(user)
	xor, strong := h.Spread(home, 6, 3<<20).Put(t, c), h.Files{}
	codes := []string{"rs-4+2", "raid6-4", "xorlog-4", "xorhalf-4", "rrns-4+2", "copy-3"}
	for _, code := range codes {
		space := h.Must(c.CreateSpace(t.Context(), code, gateway.SpaceOptions{Code: code}))(t)
		// Only xorlog-4 and xorhalf-4, with over 6 shards, must put more than they can lose in one of three organisations.
		if warned := strings.Contains(space.Warning, "loss of an organisation"); warned != strings.HasPrefix(code, "xor") {
			t.Errorf("%s gets the warning %q", code, space.Warning)
		}
		maps.Copy(strong, h.Spread("/"+code, 6, 3<<20).Put(t, c))
	}
	_, err := c.CreateSpace(t.Context(), "wide", gateway.SpaceOptions{Code: "rs-10+4"})
	if err == nil || !strings.Contains(err.Error(), "needs 14 nodes") {
		t.Errorf("a code for more nodes than there are gives %v", err)
	}
	clusterOf := func(code string) gateway.ClusterStatus {
		all := fullest(n.AwaitHealthy())
		return all[slices.IndexFunc(all, func(c gateway.ClusterStatus) bool { return c.Code == code })]
	}

	for _, code := range codes {
		t.Log(code, "with two data shards gone: whole files, and a range")
		cluster := clusterOf(code)
		n.Kill(cluster.Disks[0].Node, cluster.Disks[1].Node)
		fresh, path := n.Fresh(user), "/"+code+"/file-5"
		h.Spread("/"+code, 6, 3<<20).Verify(t, fresh)
		var got bytes.Buffer
		h.Check(t, h.Must(fresh.Open(t.Context(), path, 0))(t).WriteRange(t.Context(), &got, 300_001, 700_000))
		if !bytes.Equal(got.Bytes(), h.Content(path, strong[path])[300_001:][:700_000]) {
			t.Errorf("a range of %s is wrong", path)
		}
		n.Resume()
	}

	t.Log("scrub restores two damaged disks of each")
	n.Run("scrub")
	// A spot check may come to the damage before the scrub does, so the nodes' counts decide.
	restored := func() (total float64) {
		for _, node := range n.Status().Nodes {
			total += metric(t, node, "decstore_node_restored_shards_total")
		}
		return total
	}
	before := restored()
	for _, code := range codes {
		cluster := clusterOf(code)
		for _, index := range []int{0, len(cluster.Disks) - 1} {
			h.Check(t, h.Flip(n.DiskFiles(cluster, index, "*.data")[0], 0.5))
		}
	}
	report := h.Must(c.Scrub(t.Context()))(t)
	if mended := int(restored() - before); mended != 2*len(codes) || len(report.Faults) > 0 {
		t.Errorf("%d shards were restored, and scrub reports %+v", mended, report)
	}

	t.Log("two nodes of one organisation are lost at once, which every code here survives and heals from")
	cluster := clusterOf("rs-4+2")
	s := n.Status()
	victims := slices.DeleteFunc(cluster.Disks, func(d gateway.DiskStatus) bool { return nodeIn(s, d.Node).Org != "org2" })
	n.Kill(victims[0].Node, victims[1].Node)
	strong.Verify(t, n.Fresh(user))
	awaitState(n, victims[0].Node, "lost")
	awaitState(n, victims[1].Node, "lost")
	strong.Verify(t, n.Fresh(user))
	xor.Verify(t, n.As(user))
	n.Fsck()
}

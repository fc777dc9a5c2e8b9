package console

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/test/harness"
)

// checks runs the auditor's two checks from the page.
func (s site) checks(t *testing.T) {
	harness.Spread("/user1-org1/archive", 4, 200<<10).Put(t, s.As("user1@org1"))
	b := s.signIn(t, "auditor@org1", "audit")
	b.click("Check chain")
	b.see("The chain is intact")
	b.review("check-chain")
	b.click("Close", "Check storage")
	b.see("Every challenge was met", "node6")
	b.review("check-storage")
}

// healing kills a node and watches the page, which is never reloaded, until the
// node's disks have been rebuilt on the others.
func (s site) healing(t *testing.T) {
	files := harness.Spread("/user1-org2/archive", 6, 400<<10).Put(t, s.As("user1@org2"))
	b := s.signIn(t, "auditor@org1", "network")
	b.see("Healthy", "6 of 6 nodes up", "can fail now", "Not given", "all 6 nodes share one machine")
	b.review("network")
	b.click("node2")
	b.see("Complete")
	b.review("node")
	b.click("Close")
	b.awaitFocus("node2")
	if card := b.nodeCard("node2"); strings.Contains(card, "0 data · 0 parity") {
		t.Fatalf("node2 holds nothing to rebuild: %s", card)
	}

	s.Kill("node2")
	b.see("Healthy", "5 of 6 nodes up", "can fail now")
	if card := b.nodeCard("node2"); !strings.Contains(card, "Lost") || !strings.Contains(card, "0 data · 0 parity") {
		t.Errorf("node2 is shown as: %s", card)
	}
	b.awaitFocus("node2")
	b.review("network-healed")
	files.Verify(t, s.Fresh("user1@org2"))

	b.open("#/audit?action=node-lost")
	b.seeRows("Node lost node2")
}

// crowded shows the page a made-up status, since a real network passes through
// these states too quickly and would take too long to fill.
func (s site) crowded(t *testing.T) {
	status := gateway.Status{Problems: []string{"node2 does not answer"}, Warnings: []string{"a certificate expires soon"}, DiskSize: 256 << 20}
	status.Ledger.Kind = harness.Ledger()
	for i, state := range []string{"up", "down", "draining", "up"} {
		status.Nodes = append(status.Nodes, gateway.NodeStatus{
			ID: fmt.Sprint("node", i+1), Org: fmt.Sprint("org", i%3+1), State: state, Slots: 800, Disks: 600, Share: 580,
		})
	}
	status.Nodes[3].Disks = 0
	status.FatalOrgs = []string{"org1", "org3"}
	status.Reliability = &gateway.Reliability{Yearly: 0.999993, Percent: "99.99930%", Assumptions: "nodes fail independently"}
	for id := range 600 {
		cluster := gateway.ClusterStatus{ID: uint64(id), Code: "xor"}
		for i := range 3 {
			cluster.Disks = append(cluster.Disks, gateway.DiskStatus{Index: i, Node: fmt.Sprint("node", (id+i)%3+1), Parity: i == 2, Hot: id < 40, Complete: (id+i)%3 != 1})
		}
		if id%30 == 2 {
			cluster.Disks[0].MovingTo = "node4"
		}
		status.Clusters = append(status.Clusters, cluster)
	}
	b := s.signIn(t, "admin@org1", "")
	harness.Must(evaluate[bool](b, fmt.Sprintf("window.fetch = async () => Response.json(%s); true", harness.Must(json.Marshal(status))(t))))(t)
	b.click("Network")
	b.see("Degraded", "One more failure could lose data", "node2 does not answer", "certificate expires soon",
		"Down", "Draining", "400 data · 200 parity · 40 hot", "600 of 800 slots", "20 moving in", "20 disks")
	b.see("5 nines", "assumes that nodes fail independently", "Loses data", "if it is org1 or org3")
	b.review("network-crowded")

	harness.Must(evaluate[bool](b, `window.fetch = async () => { throw new TypeError("offline") }; true`))(t)
	b.see("This page is out of date", "600 of 800 slots")
}

func (b *tab) nodeCard(id string) string {
	b.t.Helper()
	return harness.Must(evaluate[string](b, fmt.Sprintf(`document.querySelector('[data-key="node %s"]').closest("li").innerText`, id)))(b.t)
}

package console

import (
	"fmt"
	"strings"
	"testing"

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
	b.see("Healthy", "6 of 6 nodes up", "can fail now")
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
	b.see("Problems", "5 of 6 nodes up")
	b.review("network-degraded")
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

func (b *tab) nodeCard(id string) string {
	b.t.Helper()
	return harness.Must(evaluate[string](b, fmt.Sprintf(`document.querySelector('[data-key="node %s"]').closest("li").innerText`, id)))(b.t)
}

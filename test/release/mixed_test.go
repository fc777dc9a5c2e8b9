//go:build unix

package release

import (
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/test/harness"
)

// The network is halfway through an upgrade: the chaincode is today's, and so is one
// of each organisation's two nodes. The other nodes and the gateway are the release's.
func TestReleaseWorksBesideToday(t *testing.T) {
	harness.Slow(t, "it runs every command in two releases")
	t.Parallel()
	released, today := startRelease(t, 6)
	n := today.net()
	upgradeHalfway(today, n)

	// rs-4+2 puts a shard on every node.
	released.run("space create both --code rs-4+2")
	files := map[string][]byte{
		"/both/by-release": harness.Content("by release", 5<<20),
		"/both/by-today":   harness.Content("by today", 5<<20),
	}
	released.put("/both/by-release", files["/both/by-release"])
	today.put("/both/by-today", files["/both/by-today"])
	released.run("grant /both/by-today user1@org2")
	today.run("grant /both/by-release user1@org2")
	token := strings.TrimSpace(released.run("token create"))
	bothRead := func() {
		t.Helper()
		for path, content := range files {
			released.mustGet(path+" --as user1@org2", content)
			today.mustGet(path+" --as user1@org2", content)
			mustDownload(n, token, path, content)
		}
	}
	bothRead()

	// The release knows a name in another script by its form on the ledger.
	today.run("member add Иван@org2")
	today.run("grant /both Иван@org2 --right write")
	today.run("mv /both/by-today /both/by-ivan --as Иван@org2")
	today.mustGet("/both/by-ivan --as Иван@org2", files["/both/by-today"])
	released.run("mv /both/by-ivan /both/by-today --as xn--k0a2cf9b@org2")

	before := newPrinted(released)
	now := newPrinted(today)
	before.takeTour("old")
	now.takeTour("new")
	for name, p := range map[string]*printed{"old.keys": before, "new.keys": now} {
		p.record("key export " + name)
		p.record("key import " + name)
	}

	// Each build starts nodes of its own kind. node1 is the release's and node5 today's.
	before.replaceNode("org1", "node1")
	now.replaceNode("org2", "node5")
	before.record("node drain node7")
	before.record("node resize node7 256MiB")
	now.record("node drain node8")
	now.record("node resize node8 256MiB")
	n.AwaitHealthy()
	released.run("fsck --deep")
	today.run("fsck --deep")
	bothRead()

	today.run("revoke /both/by-today user1@org2")
	released.mustBeDenied("get /both/by-today - --as user1@org2")
	released.run("revoke /both/by-release user1@org2")
	today.mustBeDenied("get /both/by-release - --as user1@org2")

	before.record("down")
	now.record("down")
	before.mustCoverEveryCommand()
	// Some fields of the status come and go as disks fill and cool. TestExportedTypesStay has those.
	maps.DeleteFunc(before.facts, func(fact string, _ bool) bool { return isPassing(fact) })
	before.facts.mustHoldIn(t, now.facts,
		"status prints .nodes[].pid as a number",
		"member revoke prints .spaces_without_manager as a list",
		"audit log prints [].action as a string")
}

func isPassing(fact string) bool {
	passing := []string{".warnings[]", ".clusters[].disks[].hot", ".clusters[].trees", ".nodes[].fetched"}
	return slices.ContainsFunc(passing, func(field string) bool { return strings.HasPrefix(fact, "status prints "+field) })
}

// upgradeHalfway restarts the chaincode and nodes 4 to 6 as today's program.
func upgradeHalfway(today shell, n *harness.Net) {
	today.t.Helper()
	n.Kill("ledger", "chaincode-org1", "chaincode-org2", "chaincode-org3", "node4", "node5", "node6")
	today.run("up --detach")
}

// replaceNode loses a node with its disks, and waits until a new one has rebuilt them.
func (p *printed) replaceNode(org, node string) {
	p.t.Helper()
	n := p.net()
	p.record("node stop " + node)
	p.record("node renew " + node)
	p.record("node start " + node)
	n.Wipe(node)
	p.record("node lost " + node)
	p.record("node add --org " + org)
	n.AwaitStatus("the rebuild of "+node, func(s gateway.Status) bool { return s.Healthy && holdsNothing(s, node) })
}

func holdsNothing(s gateway.Status, node string) bool {
	return slices.ContainsFunc(s.Nodes, func(n gateway.NodeStatus) bool { return n.ID == node && n.Disks == 0 })
}

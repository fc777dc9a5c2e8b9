//go:build unix

package healing

import (
	"bytes"
	"fmt"
	"maps"
	"math"
	"os/exec"
	"path/filepath"
	"slices"
	"sync"
	"testing"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/network"
	h "github.com/decstore/decstore/test/harness"
	"github.com/decstore/decstore/test/long"
	"github.com/decstore/decstore/test/optimum"
)

// runByHand is launch, and waits until the node is up.
func runByHand(t *testing.T, n *h.Net, node gateway.NodeStatus, flags ...string) (kill func()) {
	t.Helper()
	kill = launch(t, n, node, flags...)
	awaitState(n, node.ID, "up")
	return kill
}

// launch restarts a node with flags that `up` does not give. It returns a function that kills it.
func launch(t *testing.T, n *h.Net, node gateway.NodeStatus, flags ...string) (kill func()) {
	t.Helper()
	h.Check(t, n.StopNode(node.ID))
	cmd := exec.Command(h.Program(t), append([]string{
		"--dir", n.Dir(), "node", "run", "--id", node.ID, "--org", node.Org, "--data", n.NodeDir(node.ID),
		"--msp", filepath.Join(n.Dir(), "node-identities", node.ID), "--listen", "127.0.0.1:0",
	}, flags...)...)
	h.Check(t, cmd.Start())
	kill = sync.OnceFunc(func() {
		_ = cmd.Process.Kill()
		_ = cmd.Wait()
	})
	t.Cleanup(kill)
	return kill
}

func spread(s gateway.Status, counts func(gateway.DiskStatus) bool) (worst float64) {
	held, total, disks := map[string]float64{}, 0.0, 0.0
	for _, c := range s.Clusters {
		for _, d := range c.Disks {
			if disks++; counts(d) {
				held[d.Node]++
				total++
			}
		}
	}
	for _, n := range s.Nodes {
		worst = max(worst, math.Abs(held[n.ID]-n.Share*total/disks))
	}
	return worst
}

// unmoved puts the disks as they were before a change on the nodes as they are after it.
func unmoved(before, after gateway.Status) (l optimum.Layout) {
	for _, n := range after.Nodes {
		if n.State != "retired" {
			l.Nodes = append(l.Nodes, optimum.Node{ID: n.ID, Org: n.Org, Slots: n.Slots})
		}
	}
	for _, c := range before.Clusters {
		var holders []string
		for _, d := range c.Disks {
			holders = append(holders, d.Node)
		}
		l.Clusters = append(l.Clusters, optimum.Cluster{Holders: holders, PerOrg: 1})
	}
	return l
}

func TestJoinResizeAndDrain(t *testing.T) {
	long.Only(t, "package placement's tests hold balancing to the same optimum")
	// With an organisation for each node, only the rule for nodes limits the balance.
	n, files := start(t, network.Options{Orgs: 8})
	maps.Copy(files, h.Spread(home+"/more", 30, 2<<20).Put(t, n.As(user)))
	files.Verify(t, n.As(user))
	n.Run("scrub")
	before := n.AwaitStatus("hot disks", func(s gateway.Status) bool {
		return slices.ContainsFunc(s.Clusters, func(c gateway.ClusterStatus) bool { return c.Disks[0].Hot })
	})
	for _, change := range []struct {
		args []string
		// The kinds of disk can be chosen. Later node7 lacks so few clusters that they cannot.
		free bool
	}{
		{[]string{"add"}, true},
		{[]string{"resize", "node7", "128MiB"}, true},
		{[]string{"resize", "node1", "16MiB"}, false},
		{[]string{"drain", "node2"}, false},
	} {
		n.Run(append([]string{"node"}, change.args...)...)
		after := n.AwaitHealthy()
		moved := 0
		for disk, node := range layout(after) {
			if layout(before)[disk] != node {
				moved++
			}
		}
		strays, necessary, _ := unmoved(before, after).Best()
		if off := spread(after, func(gateway.DiskStatus) bool { return true }); strays == 0 && off >= 1 || moved == 0 || moved*10 > necessary*11 {
			t.Errorf("node %q moved %d disks for %d, and left a node %.2f disks off its share", change.args, moved, necessary, off)
		}
		if off := spread(after, func(d gateway.DiskStatus) bool { return d.Parity }); change.free && off > 2 {
			t.Errorf("node %q left a node %.2f parity disks off its share", change.args, off)
		}
		before = after
	}
	if got := nodeIn(before, "node2"); got.State != "retired" || got.Disks != 0 {
		t.Errorf("the drained node is %+v", got)
	}
	n.Wipe("node2")
	files.Verify(t, n.Fresh(user))
	n.Fsck()
}

// churn puts and deletes until stop is called, which returns the files that must exist.
func churn(t *testing.T, c *gateway.Client) (stop func() h.Files) {
	files, done := h.Files{}, make(chan struct{})
	var running sync.WaitGroup
	running.Go(func() {
		for i := 0; ; i++ {
			select {
			case <-done:
				return
			default:
			}
			path := fmt.Sprint(home, "/churn/", i)
			if _, err := c.Put(t.Context(), path, bytes.NewReader(h.Content(path, 20<<10)), gateway.PutOptions{}); err == nil {
				files[path] = 20 << 10
			}
			if i%2 == 0 {
				old := fmt.Sprint(home, "/churn/", i-5)
				delete(files, old)
				_, _ = c.Remove(t.Context(), old, gateway.RemoveOptions{})
			}
		}
	})
	return func() h.Files {
		close(done)
		running.Wait()
		return files
	}
}

func movingTo(s gateway.Status, target string) (source string) {
	for _, c := range s.Clusters {
		for _, d := range c.Disks {
			if d.MovingTo == target {
				return d.Node
			}
		}
	}
	return ""
}

func TestMovesSurviveKills(t *testing.T) {
	h.Slow(t, "the torture test kills nodes in mid-move too")
	n, files := start(t, network.Options{})
	stop := churn(t, n.Fresh(user))
	// node4 is the only node that may take node1's disks, and is slowed so that the kills meet moves under way.
	killTarget := runByHand(t, n, nodeIn(n.Status(), "node4"), "--repair-rate", "700kB/s")
	n.Run("node", "drain", "node1")
	midMove := func() {
		t.Helper()
		before := nodeIn(n.Status(), "node4").Fetched
		n.AwaitStatus("a move under way", func(s gateway.Status) bool {
			return movingTo(s, "node4") == "node1" && nodeIn(s, "node4").Fetched > before
		})
	}
	midMove()
	n.Kill("node1")
	files.Verify(t, n.Fresh(user))
	h.Check(t, n.StartNode(t.Context(), "node1"))
	midMove()
	n.Kill(slices.DeleteFunc(n.Running(), func(name string) bool { return name != "ledger" && name != "peer-org1" })...)
	killTarget()
	n.Resume()
	awaitState(n, "node1", "retired")
	written := stop()
	if len(written) == 0 {
		t.Error("no put succeeded during the moves")
	}
	n.Wipe("node1")
	files.Verify(t, n.Fresh(user))
	written.Verify(t, n.As(user))
	n.Fsck()
}

func TestOneOrganisationCannotHarmAnother(t *testing.T) {
	n, _ := start(t, network.Options{})
	own := []string{"node1", "node4"}
	for range 4 {
		own = append(own, h.Must(n.AddNode(t.Context(), "org1", 0))(t))
	}
	n.AwaitHealthy()
	n.Kill(own...) // or they would withdraw the reports below
	call := func(r h.Raw, function fmt.Stringer, request any) error {
		_, err := ledger.Do(t.Context(), r.Ledger.Submit, record.Function[any, struct{}](function.String()), request)
		return err
	}
	for _, node := range own {
		h.Check(t, call(n.RawNode(node, "org1"), record.ReportSilent, record.Silence{Node: node, Subject: "node2", Silent: true}))
	}
	if state := nodeIn(n.Status(), "node2").State; state != "up" {
		t.Fatalf("six nodes of one organisation made another's node %s", state)
	}
	node, admin := n.RawNode("node1", "org1"), n.RawAs("admin@org1")
	h.Refused(t, "speaking as another's node", call(node, record.ReportSilent, record.Silence{Node: "node5", Subject: "node2", Silent: true}), fault.Denied)
	h.Refused(t, "declaring it lost", call(admin, record.DeclareLost, record.Named{Name: "node2"}), fault.Denied)
	h.Refused(t, "draining it", call(admin, record.DrainNode, record.Named{Name: "node2"}), fault.Denied)
	h.Refused(t, "shrinking it", call(admin, record.ResizeNode, record.Resizing{Node: "node2", Capacity: 1 << 20}), fault.Denied)
	h.Refused(t, "taking its name", call(admin, record.RegisterNode, record.Registration{Node: "node2", Subject: "CN=x", Capacity: 1 << 20}), fault.Conflict)
	h.Refused(t, "a user draining its own organisation's", call(n.RawAs("user1@org2"), record.DrainNode, record.Named{Name: "node2"}), fault.Denied)

	// With too few sources, the rebuilds on node5 stay pending.
	n.Kill("node2")
	n.Run("node", "lost", "node2")
	var pending record.MoveRef
	for _, c := range h.Must(ledger.Ask(t.Context(), n.RawAs("admin@org2").Ledger.Query, record.Clusters, record.ClustersQuery{Node: "node2"}))(t).Rows.Rows {
		if i := c.IndexOf("node2"); c.Disks[i].Move != nil && c.Used > 0 {
			pending = record.MoveRef{DiskRef: record.DiskRef{Cluster: c.ID, Index: i}, Since: c.Disks[i].Move.Since}
		}
	}
	for _, pending.Node = range []string{"node1", "node5"} {
		h.Refused(t, "confirming another's move as "+pending.Node, call(node, record.FinishMove, pending), fault.Denied)
	}
	n.Resume()
	awaitState(n, "node2", "up")
	n.Fsck()
}

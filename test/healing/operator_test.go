//go:build unix

package healing

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/proc"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/network"
	h "github.com/decstore/decstore/test/harness"
	"github.com/decstore/decstore/test/long"
)

// awaitTrouble waits until status names a node's trouble, and checks that the node's health
// check and its metric do too. metrics is the node's URL, if status cannot give it.
func awaitTrouble(t *testing.T, n *h.Net, id string, part nodeapi.Part, cause nodeapi.Cause, metrics string) {
	t.Helper()
	named := fmt.Sprintf("%s %s: ", part, cause)
	h.Eventually(t, func() error {
		// A new client, since one that has seen a ledger's height refuses a lower one.
		s := h.Must(n.Fresh(user).Status(t.Context()))(t)
		lines := slices.Concat(s.Problems, s.Warnings)
		if !slices.ContainsFunc(lines, func(line string) bool { return strings.HasPrefix(line, id+": "+named) }) {
			return fmt.Errorf("status does not say %q of %s, but %q", named, id, lines)
		}
		return monitorNames(t, cmp.Or(metrics, nodeIn(s, id).Metrics), part, cause)
	})
}

// monitorNames fails unless the health check and the metric at a node's URL name a trouble.
func monitorNames(t *testing.T, url string, part nodeapi.Part, cause nodeapi.Cause) error {
	answer, err := http.Get(url + "/healthz")
	if err != nil {
		return err
	}
	defer answer.Body.Close()
	health := string(h.Must(io.ReadAll(answer.Body))(t))
	if answer.StatusCode != http.StatusServiceUnavailable || !strings.Contains(health, fmt.Sprintf("%s %s: ", part, cause)) {
		return fmt.Errorf("the health check at %s gives %d %q", url, answer.StatusCode, health)
	}
	if gauge := metric(t, gateway.NodeStatus{Metrics: url}, fmt.Sprintf("decstore_node_trouble{cause=%q,part=%q}", cause, part)); gauge != 1 {
		return fmt.Errorf("the metric at %s is %v", url, gauge)
	}
	return nil
}

func TestNodesDeleteNothingUnderAnOlderLedger(t *testing.T) {
	t.Parallel()
	n := h.Start(t, network.Options{Nodes: 3})
	first := h.Files{home + "/first": 1000}.Put(t, n.As(user))
	ledger, spare := filepath.Join(n.Dir(), "ledger"), t.TempDir()
	// use stops the network, and puts a copy of the ledger in the place of the present one.
	use := func(name, keepAs string) {
		n.Run("down")
		h.Check(t, os.Rename(ledger, filepath.Join(spare, keepAs)))
		h.Must(exec.Command("cp", "-Rp", filepath.Join(spare, name), ledger).Output())(t)
	}
	use("older", "older")
	n.Resume()
	newer := h.Files{home + "/newer": 3 << 20}.Put(t, n.Fresh(user))

	use("older", "right")
	if got := h.Command(t, n.Dir(), nil, "up", "--detach"); got.Code == 0 || !strings.Contains(got.Stderr, "--accept-ledger") {
		t.Fatalf("on the older ledger, up gives %+v", got)
	}
	// With a few blocks more, it is no longer only behind.
	h.Eventually(t, func() error {
		h.Check(t, n.Fresh("admin@org1").ResizeNode(t.Context(), "node1", 1<<30))
		if got := h.Command(t, n.Dir(), nil, "status"); !strings.Contains(got.Stdout, "node1: ledger other-history") {
			return fmt.Errorf("status gives %+v", got)
		}
		return nil
	})
	awaitTrouble(t, n, "node1", nodeapi.PartLedger, nodeapi.CauseOtherHistory, "")
	if got := h.Command(t, n.Dir(), nil, "scrub"); got.Code == 0 {
		t.Errorf("scrub gives %+v", got)
	}

	use("right", "forked")
	n.Resume()
	newer.Verify(t, n.Fresh(user))

	use("older", "right again")
	h.Command(t, n.Dir(), nil, "up", "--detach")
	for _, node := range []string{"node1", "node2", "node3"} {
		n.Run("node", "start", node, "--accept-ledger")
	}
	n.Run("scrub")
	c := n.Fresh(user)
	first.Verify(t, c)
	if held := h.FolderSize(filepath.Join(n.Dir(), "nodes")); held > 1<<20 {
		t.Errorf("the nodes still hold %d bytes", held)
	}
	h.Files{home + "/after": 1000}.Put(t, c).Verify(t, c)
	if h.Ledger() == network.Fabric || !long.Wanted() {
		return // what follows replaces the ledger's one process, and waits for nodes that stay halted
	}

	t.Log("a node that starts while the ledger is down says what it waits for")
	node3 := nodeIn(n.Status(), "node3")
	n.Kill("ledger", "node3")
	metrics := fmt.Sprint("127.0.0.1:", h.Must(proc.FreePorts(1))(t)[0])
	kill := launch(t, n, node3, "--metrics", metrics)
	h.Eventually(t, func() error { return monitorNames(t, "http://"+metrics, nodeapi.PartLedger, nodeapi.CauseUnreachable) })

	t.Log("a running node notices an older ledger, and a flag that is left in place does not accept it")
	kill()
	h.Check(t, errors.Join(os.RemoveAll(ledger), os.Rename(filepath.Join(spare, "older"), ledger)))
	h.Command(t, n.Dir(), nil, "up", "--detach")
	awaitTrouble(t, n, "node1", nodeapi.PartLedger, nodeapi.CauseBehind, "")
	if got := h.Command(t, n.Dir(), nil, "node", "start", "node1", "--accept-ledger"); got.Code == 0 {
		t.Errorf("the second start with the flag gives %+v", got)
	}
}

func TestCopiesAddressesAndBadDisksAreNamed(t *testing.T) {
	t.Parallel()
	n := h.Start(t, network.Options{Nodes: 3})
	files := h.Files{home + "/file": 1 << 20}.Put(t, n.As(user))
	before := n.AwaitHealthy()

	t.Log("a second copy is refused, and the first says that it called")
	got := h.Command(t, n.Dir(), nil, "node", "run", "--id", "node1", "--org", "org1", "--data", t.TempDir(),
		"--msp", filepath.Join(n.Dir(), "node-identities", "node1"), "--listen", "127.0.0.1:0")
	if got.Code == 0 || !strings.Contains(got.Stderr, "another copy of node node1 is running at "+nodeIn(before, "node1").Address) {
		t.Errorf("it gives %+v", got)
	}
	awaitTrouble(t, n, "node1", nodeapi.PartAddress, nodeapi.CauseDuplicate, "")

	t.Log("an address that a copy has left behind is taken back")
	// Nothing answers here: the listener is the test's own, and accepts nothing.
	deaf := h.Must(net.Listen("tcp", "127.0.0.1:0"))(t)
	defer deaf.Close()
	raw := n.RawNode("node2", "org2")
	h.Check(t, submit(t, raw, record.EnrolNode, record.NodeEnrolment{Node: "node2", Address: deaf.Addr().String()}))
	awaitRow(t, raw, "node2", "at its own address", func(row record.NodeRow) bool { return row.Address == nodeIn(before, "node2").Address })

	t.Log("a disk that cannot be opened stops no other")
	h.Check(t, n.StopNode("node3"))
	bad := n.DiskDir("node3", 999, 0)
	h.Check(t, os.WriteFile(bad, nil, 0o600))
	h.Check(t, n.StartNode(t.Context(), "node3"))
	awaitTrouble(t, n, "node3", nodeapi.PartDisk, nodeapi.CauseUnreadable, "")
	n.Kill("node1")
	files.Verify(t, n.Fresh(user))
	h.Check(t, os.Remove(bad))

	t.Log("a node that cannot be called")
	metrics := fmt.Sprint("127.0.0.1:", h.Must(proc.FreePorts(1))(t)[0])
	launch(t, n, nodeIn(before, "node1"), "--advertise", deaf.Addr().String(), "--metrics", metrics)
	awaitTrouble(t, n, "node1", nodeapi.PartAddress, nodeapi.CauseUnreachable, "http://"+metrics)
}

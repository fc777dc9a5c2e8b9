//go:build unix

package consortium

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/pki"
	"github.com/decstore/decstore/internal/proc"
	"github.com/decstore/decstore/internal/profile"
	"github.com/decstore/decstore/network"
	"github.com/decstore/decstore/test/harness"
)

var metricsURL = regexp.MustCompile(`/healthz".*"url":"([^"]+)"`)

// awaitServes waits until a route of a daemon's metrics server has the words.
func awaitServes(n *harness.Net, daemon, route, words string) {
	n.T.Helper()
	log := harness.Must(os.ReadFile(proc.Group{Dir: n.Dir()}.LogPath(daemon)))(n.T)
	starts := metricsURL.FindAllSubmatch(log, -1)
	url := string(starts[len(starts)-1][1]) + route
	harness.Eventually(n.T, func() error {
		response, err := http.Get(url)
		if err != nil {
			return err
		}
		defer response.Body.Close()
		body, err := io.ReadAll(response.Body)
		if err == nil && !strings.Contains(string(body), words) {
			err = fmt.Errorf("%s of %s lacks %q: %.300s", route, daemon, words, body)
		}
		return err
	})
}

func TestAPeerThatGetsNoBlocks(t *testing.T) {
	needFabric(t, "the embedded ledger has no peers")
	parallel(t)
	n := harness.Start(t, network.Options{})
	before := harness.Spread("/user1-org1/before", 2, 1000).Put(t, n.As("user1@org1"))
	address := harness.Must(profile.Dir(n.Dir()).Connection())(t).Peers[0].Address
	// Only an organisation's leader asks the orderers for blocks.
	restartPeer(n, "org1", "CORE_PEER_GOSSIP_ORGLEADER=false")

	writer := n.Fresh("user1@org1")
	during := harness.Spread("/user1-org1/during", 4, 1000).Put(t, writer)
	harness.Spread("/user1-org2/during", 2, 1000).Put(t, n.As("user1@org2"))
	_, err := writer.Get(t.Context(), "/user1-org1/during/file-1", io.Discard)
	says(t, "a read of one's own write", err, gateway.ErrUnavailable, address+": it gets no blocks")

	named := "the ledger peer " + address + " of org1: it gets no blocks"
	if out := n.Run("status"); !strings.HasPrefix(out, "not healthy\n  "+named) {
		t.Errorf("the status of org1 is\n%s", out)
	}
	if out := n.Run("--as", "user1@org2", "status"); !strings.Contains(out, "warning: "+named) {
		t.Errorf("the status of org2 is\n%s", out)
	}
	for _, daemon := range []string{"node1", "gateway"} {
		awaitServes(n, daemon, "/healthz", named)
		awaitServes(n, daemon, "/metrics", `decstore_ledger_peer_trouble{cause="stalled",org="org1",peer="`+address+`"} 1`)
	}

	n.Kill("peer-org1")
	n.Resume()
	n.AwaitHealthy()
	awaitServes(n, "node1", "/healthz", "ok\n")
	before.Verify(t, writer)
	during.Verify(t, writer)
}

func TestALedgerThatCannotWrite(t *testing.T) {
	if onFabric() {
		t.Skip("it is about the embedded ledger's folder")
	}
	parallel(t)
	n := harness.Start(t, network.Options{Nodes: 3})
	c := n.As("user1@org1")
	files := harness.Spread("/user1-org1/before", 2, 1000).Put(t, c)
	// The gateway must not watch the ledger as its first member, whose certificate is refused.
	strange := harness.Must(pki.OpenCA(t.TempDir(), "org1"))(t)
	refused := harness.Must(strange.Issue("aaron@org1", pki.Client, time.Now().Add(time.Hour)))(t)
	harness.Check(t, refused.Save(profile.Dir(n.Dir()).Path("members", "aaron@org1", "msp")))
	n.Kill("gateway")
	n.Resume()
	putBack := setAside(t, n, "ledger")

	const cause = "is the disk mounted?"
	exits(t, harness.Command(t, n.Dir(), strings.NewReader("x"), "put", "-", "/user1-org1/refused"), 1, cause)
	if out := n.Run("status"); !strings.HasPrefix(out, "not healthy") || !strings.Contains(out, cause) {
		t.Errorf("the status is\n%s", out)
	}
	for _, daemon := range []string{"ledger", "node1", "gateway"} {
		awaitServes(n, daemon, "/healthz", cause)
	}
	awaitServes(n, "ledger", "/metrics", "decstore_ledger_writable 0")
	files.Verify(t, c)

	putBack()
	harness.Spread("/user1-org1/after", 2, 1000).Put(t, c).Verify(t, c)
	n.AwaitHealthy()
}

//go:build unix

package fabric

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/pki"
	"github.com/decstore/decstore/internal/proc"
)

// testNet is a real Fabric network whose chaincode servers run inside the test.
type testNet struct {
	Config
	t       testing.TB
	servers map[string]func() // stops an organisation's server
	ledger  ledger.Config
	puts    int
}

func newTestNet(t testing.TB, orgs int) *testNet {
	if os.Getenv("DECSTORE_TEST_LEDGER") != "fabric" {
		t.Skip("needs Fabric's programs: set DECSTORE_TEST_LEDGER=fabric, and FABRIC_BIN unless they are on PATH")
	}
	dir := filepath.Join(t.TempDir(), "it's a folder")
	n := &testNet{t: t, servers: map[string]func(){}}
	n.Config = Config{Dir: dir, Channel: "main", Name: "kv", Procs: proc.Group{Dir: dir}, Chaincode: n.serve}
	for i := range orgs {
		n.CAs = append(n.CAs, newCA(t, "org"+strconv.Itoa(i+1)))
	}
	t.Cleanup(func() {
		running := n.Procs.Running()
		n.stop()
		for _, name := range running {
			if log, _ := os.ReadFile(n.Procs.LogPath(name)); t.Failed() {
				t.Logf("%s:\n%s", name, log[max(0, len(log)-3000):])
			}
		}
	})
	return n
}

func (n *testNet) serve(s Service) error {
	if n.servers[s.Org] == nil {
		ctx, cancel := context.WithCancel(context.Background())
		done := make(chan error)
		go func() { done <- Serve(ctx, s, keyValue{}) }()
		n.servers[s.Org] = func() { cancel(); must(n.t, <-done); delete(n.servers, s.Org) }
	}
	return nil
}

func (n *testNet) start() {
	n.t.Helper()
	began := time.Now()
	var err error
	n.ledger, err = Start(n.t.Context(), n.Config)
	must(n.t, err)
	n.t.Logf("ready after %v", time.Since(began).Round(time.Millisecond))
}

func (n *testNet) stop() {
	must(n.t, n.Procs.Stop(n.Procs.Running()...))
	for _, stop := range n.servers {
		stop()
	}
}

func (n *testNet) kill(names ...string) {
	for _, name := range names {
		pid := n.Procs.PID(name)
		if pid == 0 {
			n.t.Fatalf("%s is not running", name)
		}
		must(n.t, syscall.Kill(pid, syscall.SIGKILL))
	}
	must(n.t, n.Procs.Stop(names...))
}

// member returns a client that knows only its own organisation's peer.
func (n *testNet) member(org int) *ledger.Client {
	id, err := n.CAs[org].Issue("user1", pki.Client, time.Now().Add(time.Hour))
	must(n.t, err)
	config := n.ledger
	config.Peers = config.Peers[org : org+1]
	client, err := ledger.Dial(config, id)
	must(n.t, err)
	n.t.Cleanup(func() { _ = client.Close() })
	return client
}

// put writes a new key through an organisation's peer, and returns its block.
func (n *testNet) put(org int) uint64 {
	n.t.Helper()
	n.puts++
	commit, err := n.member(org).Submit(n.t.Context(), "put", fmt.Append(nil, n.puts), []byte("v"))
	must(n.t, err)
	return commit.Block
}

// wantAll checks that every peer has every key, and exactly height blocks.
func (n *testNet) wantAll(height uint64) {
	n.t.Helper()
	var keys [][]byte
	for i := range n.puts {
		keys = append(keys, fmt.Append(nil, i+1))
	}
	for org := range n.CAs {
		member := n.member(org)
		got, err := member.Height(n.t.Context())
		must(n.t, err)
		values, err := member.Query(n.t.Context(), "get", keys...)
		must(n.t, err)
		if got != height || len(values) != n.puts {
			n.t.Errorf("org%d has %d blocks and %d keys, want %d and %d", org+1, got, len(values), height, n.puts)
		}
	}
}

// shell runs a script after sourcing an organisation's environment file.
func (n *testNet) shell(org, script string, args ...string) string {
	n.t.Helper()
	cmd := exec.CommandContext(n.t.Context(), "sh", append([]string{"-ec", `. "$0"; ` + script, EnvFile(n.Dir, org)}, args...)...)
	var stderr strings.Builder
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		n.t.Fatalf("%s: %v\n%s", script, err, &stderr)
	}
	return strings.TrimSpace(string(out))
}

func TestNetworkLivesThroughStopsAndKills(t *testing.T) {
	t.Setenv("CORE_PEER_LOCALMSPID", "left-over") // as after sourcing another network's file
	n := newTestNet(t, 3)
	n.start()
	events := n.member(0).Events(t.Context(), 0)
	n.put(0)
	n.put(1)
	height := n.put(2) + 1
	if event := <-events; string(event.Payload) != "1" {
		t.Errorf("first event: %+v", event)
	}

	t.Log("after a stop")
	n.stop()
	n.start()
	n.wantAll(height)
	if got := n.shell("org2", `peer chaincode query -C main -n kv -c '{"Args":["get","1"]}'`); got != "v" {
		t.Errorf("peer chaincode query printed %q", got)
	}

	t.Log("without the leader, a peer and its chaincode")
	leader, err := Leader(t.Context(), n.Dir)
	must(t, err)
	survivor := n.Procs.PID("peer-org1")
	n.kill(leader, "peer-org3")
	n.servers["org3"]()
	killed := time.Now()
	height = n.put(0) + 1
	t.Logf("committed after %v", time.Since(killed).Round(time.Millisecond))
	if next, err := Leader(t.Context(), n.Dir); err != nil || next == leader {
		t.Errorf("%s was killed, and the leader is %q: %v", leader, next, err)
	}
	n.start()
	n.wantAll(height)
	if n.Procs.PID("peer-org1") != survivor {
		t.Error("a running peer was restarted")
	}

	t.Log("with the restarted peer needed for a majority")
	n.kill("peer-org2")
	height = n.put(0) + 1

	t.Log("after killing everything")
	n.kill(n.Procs.Running()...)
	n.start()
	n.wantAll(height)
	n.put(1)
}

func TestInterruptedCreationIsFinished(t *testing.T) {
	n := newTestNet(t, 2)
	for limit := 20 * time.Millisecond; ; limit += limit/4 + 50*time.Millisecond {
		ctx, cancel := context.WithTimeout(t.Context(), limit)
		_, err := Start(ctx, n.Config)
		cancel()
		if err == nil {
			break
		}
		t.Logf("after %v: %v", limit, err)
		if limit > 30*time.Second {
			t.FailNow()
		}
		n.kill(n.Procs.Running()...)
	}
	n.start()
	n.put(0)
	n.put(1)
}

func TestHalfMadeDatabasesAreMadeAgain(t *testing.T) {
	n := newTestNet(t, 1)
	created, err := newNetwork(n.Config)
	if err == nil {
		err = created.open(t.Context())
	}
	if err != nil {
		t.Fatal(err)
	}
	// Fabric takes a folder that is not empty for a whole database.
	for _, db := range []string{"peer-org1/data/ledgersData/ledgerProvider", "orderer1/data/blocks/index"} {
		if err := errors.Join(os.MkdirAll(created.path(db), 0o700), os.WriteFile(created.path(db, "LOCK"), nil, 0o600)); err != nil {
			t.Fatal(err)
		}
	}
	n.start()
	height := n.put(0) + 1
	n.kill(n.Procs.Running()...)
	n.start()
	n.wantAll(height)
}

func TestResumeRefusesWhatChanged(t *testing.T) {
	n := newTestNet(t, 1)
	n.start()
	height := n.put(0) + 1
	n.stop()

	other := n.Config
	other.CAs = []*pki.CA{newCA(t, "org1")}
	_, err := Start(t.Context(), other)
	wantError(t, err, fault.Conflict, "other organisations or certificate authorities")

	p, err := readPlan(n.Dir)
	must(t, err)
	for _, port := range []int{p.Orderers[1].AdminPort, p.Peers[0].Port, p.Peers[0].ChaincodePort} {
		squatter, err := net.Listen("tcp", loopback(port))
		must(t, err)
		_, err = Start(t.Context(), n.Config)
		wantError(t, err, fault.Conflict, "needs port "+strconv.Itoa(port))
		must(t, squatter.Close())
	}

	path := filepath.Join(n.Dir, planFile)
	must(t, os.Rename(path, path+".lost"))
	_, err = Start(t.Context(), n.Config)
	wantError(t, err, fault.Damaged, "holds a ledger")
	must(t, os.Rename(path+".lost", path))

	n.stop()
	must(t, os.Rename(n.Dir, n.Dir+" $moved"))
	n.Dir += " $moved"
	n.Procs.Dir = n.Dir
	n.start()
	n.wantAll(height)
}

func TestOperatorDeploysOnABareChannel(t *testing.T) {
	n := newTestNet(t, 1)
	n.Chaincode = nil
	n.start()
	if got := n.shell("org1", "peer lifecycle chaincode querycommitted -C main"); strings.Contains(got, "kv") {
		t.Fatalf("the channel has chaincode: %s", got)
	}
	s := newService(t, n.CAs[0])
	s.ClientCAFile = ""
	pkg, err := os.Create(filepath.Join(t.TempDir(), "kv.tar.gz"))
	must(t, err)
	s.PackageID, err = Package(pkg, PackageOptions{Label: "kv", Address: s.Address, TLSRoot: n.CAs[0].CertPEM()})
	must(t, err)
	must(t, pkg.Close())
	must(t, n.serve(s))
	n.shell("org1", `
		peer lifecycle chaincode install "$1"
		submit() { peer lifecycle chaincode "$@" -C main -n kv -v 1 --sequence 1 -o "$ORDERER_ADDRESS" --tls --cafile "$ORDERER_CA"; }
		submit approveformyorg --package-id "$2"
		submit commit`, pkg.Name(), s.PackageID)
	n.put(0)
}

// BenchmarkSubmit is the measure by which to choose the batch timeout.
func BenchmarkSubmit(b *testing.B) {
	n := newTestNet(b, 3)
	n.start()
	member := n.member(0)
	for _, callers := range []int{1, 8, 64} {
		b.Run(fmt.Sprintf("callers=%d", callers), func(b *testing.B) {
			took := make([]time.Duration, b.N)
			var wg sync.WaitGroup
			for caller := range callers {
				wg.Go(func() {
					for i := caller; i < b.N; i += callers {
						began := time.Now()
						if _, err := member.Submit(b.Context(), "put", fmt.Append(nil, i), []byte("v")); err != nil {
							b.Error(err)
						}
						took[i] = time.Since(began)
					}
				})
			}
			wg.Wait()
			slices.Sort(took)
			b.ReportMetric(took[b.N/2].Seconds()*1000, "median-ms")
		})
	}
}

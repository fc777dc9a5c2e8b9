// Package harness starts a whole DecStore network for a test, with one call. Every
// daemon is a real process on loopback. DECSTORE_TEST_LEDGER=fabric runs it on real
// Fabric, whose programs come from FABRIC_BIN or PATH.
package harness

import (
	"cmp"
	"context"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/network"
)

// parallelTests is how many tests of a package run at once on the embedded ledger, unless there
// are more cores or -parallel says otherwise. A network spends much of its time waiting.
const parallelTests = 4

// Main runs a package's tests and removes the program that they built. Call it from TestMain.
func Main(m *testing.M) {
	if Ledger() == network.Embedded {
		// m.Run parses the command line afterwards. The flag exists, and takes a number.
		_ = flag.Set("test.parallel", fmt.Sprint(max(parallelTests, runtime.GOMAXPROCS(0))))
	}
	m.Run()
	if built.dir != "" {
		_ = os.RemoveAll(built.dir)
	}
}

// Ledger returns the kind of ledger that the tests run on.
func Ledger() string { return cmp.Or(os.Getenv("DECSTORE_TEST_LEDGER"), network.Embedded) }

// Net is a running network.
type Net struct {
	*network.Local
	T testing.TB

	mu      sync.Mutex
	clients map[string]*gateway.Client
}

// Start returns a ready network that stops when the test ends. Unless the options
// say otherwise it has 3 organisations and 6 nodes of 64 disks of 4 MiB.
func Start(t testing.TB, opts network.Options) *Net {
	t.Helper()
	opts.Program, opts.Ledger = Program(t), cmp.Or(opts.Ledger, Ledger())
	opts.DiskSize = cmp.Or(opts.DiskSize, 4<<20)
	opts.Capacity = cmp.Or(opts.Capacity, 64*opts.DiskSize)
	dir := t.TempDir()
	StopAtEnd(t, dir)
	l, err := network.Up(t.Context(), dir, opts)
	Check(t, err)
	return Adopt(t, l)
}

// Adopt returns a Net for a network that the test has started in some other way.
func Adopt(t testing.TB, l *network.Local) *Net {
	n := &Net{Local: l, T: t, clients: map[string]*gateway.Client{}}
	t.Cleanup(func() {
		for _, c := range n.clients {
			_ = c.Close()
		}
	})
	return n
}

// StopAtEnd stops the local network in dir when the test ends, even if the test's
// process is killed, and fails the test if a daemon crashed or raced.
func StopAtEnd(t testing.TB, dir string) {
	t.Helper()
	watchdog := exec.Command("sh", "-c", `trap '' INT HUP TERM; cat >/dev/null; exec "$0" down --dir "$1"`, Program(t), dir)
	alive, err := watchdog.StdinPipe()
	Check(t, err)
	Check(t, watchdog.Start())
	t.Cleanup(func() {
		_ = alive.Close()
		_ = watchdog.Wait() // it fails if no network was ever created
		reviewLogs(t, dir)
	})
}

var crash = regexp.MustCompile(`(?m)^(WARNING: DATA RACE|panic: |fatal error: )|http: panic serving`)

func reviewLogs(t testing.TB, dir string) {
	logs, _ := filepath.Glob(filepath.Join(dir, "logs", "*.log"))
	for _, path := range logs {
		data, _ := os.ReadFile(path)
		name := filepath.Base(path)
		if strings.HasPrefix(name, "peer-") || strings.HasPrefix(name, "orderer") {
			continue
		}
		if at := crash.FindIndex(data); at != nil {
			t.Errorf("%s:\n%s", name, data[at[0]:min(len(data), at[0]+6000)])
		} else if lines := strings.Split(strings.TrimSpace(string(data)), "\n"); t.Failed() {
			t.Logf("the end of %s:\n%s", name, strings.Join(lines[max(0, len(lines)-6):], "\n"))
		}
	}
}

// As returns the network's shared client for a member.
func (n *Net) As(member string) *gateway.Client {
	n.T.Helper()
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.clients[member] == nil {
		n.clients[member] = Must(gateway.Connect(n.T.Context(), n.Dir(), member))(n.T)
	}
	return n.clients[member]
}

// Fresh returns a client that remembers nothing, as a new process would.
func (n *Net) Fresh(member string) *gateway.Client {
	n.T.Helper()
	c := Must(gateway.Connect(n.T.Context(), n.Dir(), member))(n.T)
	n.T.Cleanup(func() { _ = c.Close() })
	return c
}

// Resume starts every process that is not running.
func (n *Net) Resume() {
	n.T.Helper()
	n.Local = Must(network.Up(n.T.Context(), n.Dir(), network.Options{Program: Program(n.T)}))(n.T)
}

// Status returns the network's state now.
func (n *Net) Status() gateway.Status {
	n.T.Helper()
	return Must(n.As("user1@org1").Status(n.T.Context()))(n.T)
}

// AwaitStatus waits for the network's state to satisfy a condition.
func (n *Net) AwaitStatus(what string, ok func(gateway.Status) bool) (s gateway.Status) {
	n.T.Helper()
	Eventually(n.T, func() (err error) {
		if s, err = n.As("user1@org1").Status(n.T.Context()); err == nil && !ok(s) {
			err = fmt.Errorf("waiting for %s; the problems are %q", what, s.Problems)
		}
		return err
	})
	return s
}

// AwaitHealthy waits until every disk is complete and no move is pending.
func (n *Net) AwaitHealthy() gateway.Status {
	n.T.Helper()
	return n.AwaitStatus("health", func(s gateway.Status) bool { return s.Healthy })
}

// Fsck fails the test unless the product's own deep check finds nothing.
func (n *Net) Fsck() {
	n.T.Helper()
	if report := Must(n.As("user1@org1").Check(n.T.Context(), true))(n.T); len(report.Faults) > 0 {
		n.T.Fatalf("fsck found %+v", report.Faults)
	}
}

// patience bounds every wait. It is no measure of speed.
const patience = 2 * time.Minute

// Eventually calls try until it returns nil.
func Eventually(t testing.TB, try func() error) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	for pause := 20 * time.Millisecond; ; pause = min(pause*5/4, 250*time.Millisecond) {
		err := try()
		if err == nil {
			return
		}
		select {
		case <-ctx.Done():
			t.Fatal(err)
		case <-time.After(pause):
		}
	}
}

// Check fails the test on an error.
func Check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Must unwraps a result, as in Must(os.ReadFile(name))(t).
func Must[T any](v T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		Check(t, err)
		return v
	}
}

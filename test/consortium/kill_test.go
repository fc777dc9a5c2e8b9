//go:build unix

package consortium

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/network"
	"github.com/decstore/decstore/network/fabric"
	"github.com/decstore/decstore/test/harness"
)

const (
	writer  = "user1@org1"
	puts    = 200
	putSize = 3000
)

// putThrough makes 200 puts from one client, calls strike while they are under
// way, and returns the outcome of each by its path.
func putThrough(t *testing.T, c *gateway.Client, folder string, strike func()) map[string]error {
	const lanes, before = 8, 40
	var mu sync.Mutex
	var next atomic.Int32
	var group sync.WaitGroup
	defer group.Wait()
	outcomes, due := map[string]error{}, make(chan struct{})
	for range lanes {
		group.Go(func() {
			for i := next.Add(1); i <= puts; i = next.Add(1) {
				path := fmt.Sprintf("%s/%d", folder, i)
				_, err := c.Put(t.Context(), path, bytes.NewReader(harness.Content(path, putSize)), gateway.PutOptions{})
				mu.Lock()
				if outcomes[path] = err; len(outcomes) == before {
					close(due)
				}
				mu.Unlock()
			}
		})
	}
	<-due
	if next.Load() > puts {
		t.Error("every put had begun before the fault")
	}
	strike()
	return outcomes
}

// checkOutcomes wants each acknowledged file once, and no file whose put was refused.
func checkOutcomes(t *testing.T, c *gateway.Client, folder string, outcomes map[string]error) {
	t.Helper()
	stored := harness.Files{}
	for info, err := range c.Walk(t.Context(), folder, true) {
		harness.Check(t, err)
		outcome, tried := outcomes[info.Path]
		if _, twice := stored[info.Path]; twice || info.Version != 1 || !tried {
			t.Errorf("%s is listed with version %d, after one put at most", info.Path, info.Version)
		}
		if outcome != nil && !errors.Is(outcome, gateway.ErrUnknownOutcome) {
			t.Errorf("%s exists, though its put failed with: %v", info.Path, outcome)
		}
		stored[info.Path] = putSize
	}
	for path, outcome := range outcomes {
		if _, ok := stored[path]; outcome == nil && !ok {
			t.Errorf("%s was acknowledged and is lost", path)
		}
	}
	stored.Verify(t, c)
}

func wantAllStored(t *testing.T, outcomes map[string]error) {
	t.Helper()
	var failures []error
	for _, err := range outcomes {
		if err != nil {
			failures = append(failures, err)
		}
	}
	if len(failures) > 0 {
		t.Errorf("%d of %d puts failed, as with: %v", len(failures), puts, failures[0])
	}
}

func TestPutsOutliveAPeerOrTheLeadingOrderer(t *testing.T) {
	if !onFabric() {
		t.Skip("the embedded ledger has no peers or orderers; set DECSTORE_TEST_LEDGER=fabric")
	}
	parallel(t)
	n := harness.Start(t, network.Options{})
	shared := harness.Files{"/user1-org1/shared": putSize}.Put(t, n.As(writer))
	harness.Check(t, n.As(writer).Grant(t.Context(), "/user1-org1/shared", "user1@org3", gateway.Read, gateway.GrantOptions{}))

	kill := func(process string) { n.Signal(process, syscall.SIGKILL) }
	suspend := func(process string) { n.Signal(process, syscall.SIGSTOP) }
	for _, run := range []struct {
		name, victim string
		strike       func(string)
	}{
		{"own peer killed", "peer-org1", kill},
		{"another peer killed", "peer-org2", kill},
		{"leader killed", "", kill},
		{"own peer suspended", "peer-org1", suspend},
		{"another peer suspended", "peer-org2", suspend},
	} {
		t.Run(run.name, func(t *testing.T) {
			if run.victim == "" {
				harness.Eventually(t, func() (err error) {
					run.victim, err = fabric.Leader(t.Context(), filepath.Join(n.Dir(), "ledger"))
					return err
				})
			}
			defer n.Signal(run.victim, syscall.SIGCONT)
			c, folder := n.Fresh(writer), "/user1-org1/"+run.name
			outcomes := putThrough(t, c, folder, func() { run.strike(run.victim) })
			wantAllStored(t, outcomes)
			shared.Verify(t, n.As("user1@org3"))

			if run.victim == "peer-org1" {
				_, err := c.Get(t.Context(), "/user1-org1/shared", io.Discard)
				says(t, "a read without one's own peer", err, gateway.ErrUnavailable, "no ledger peer of org1 answers")
			} else {
				checkOutcomes(t, c, folder, outcomes)
			}
			if run.name == "own peer killed" {
				exits(t, harness.Command(t, n.Dir(), nil, "get", "/user1-org1/shared", "-"), 5, "no ledger peer of org1 answers")
			}

			n.Signal(run.victim, syscall.SIGCONT)
			n.Resume()
			n.AwaitHealthy()
			checkOutcomes(t, c, folder, outcomes)
		})
	}
	n.Fsck()
}

func TestPutsOutliveTheEmbeddedLedger(t *testing.T) {
	if onFabric() {
		t.Skip("on Fabric the ledger is several processes, which another test kills one by one")
	}
	parallel(t)
	n := harness.Start(t, network.Options{})
	c := n.As(writer)
	outcomes := putThrough(t, c, "/user1-org1/during", func() {
		n.Kill("ledger")
		n.Resume()
	})
	for _, err := range outcomes {
		if err != nil && !errors.Is(err, gateway.ErrUnavailable) {
			t.Errorf("a put failed with %v, want it to be unavailable", err)
		}
	}
	n.AwaitHealthy()
	checkOutcomes(t, c, "/user1-org1/during", outcomes)

	n.Kill("ledger")
	_, err := c.Get(t.Context(), "/user1-org1/during/1", io.Discard)
	says(t, "a read without the ledger", err, gateway.ErrUnavailable, "no ledger peer of org1 answers")
	n.Resume()
	harness.Spread("/user1-org1/after", 4, putSize).Put(t, c).Verify(t, c)
	n.AwaitHealthy()
	n.Fsck()
}

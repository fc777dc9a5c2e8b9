//go:build linux

package torture

import (
	"cmp"
	"context"
	"flag"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/proc"
	"github.com/decstore/decstore/network"
	"github.com/decstore/decstore/test/harness"
)

var (
	seedFlag   = flag.Uint64("seed", 0, "the seed of the faults and the workload (default 1)")
	faultsFlag = flag.Uint64("faults", 0, "how many faults to inject (default one of most kinds)")
)

const (
	owner      = "user1@org1"
	strongCode = "rs-2+2"
	diskSize   = 1 << 20
	capacity   = 24 * diskSize
	lostAfter  = time.Second

	shortRun       = 28
	faultsPerRound = 50
	// timePerFault bounds a run. It is no measure of speed.
	timePerFault = 30 * time.Second
)

var spaces = []string{"/xor", "/strong"}

func TestMain(m *testing.M) { harness.Main(m) }

// run is one network under torture.
type run struct {
	*harness.Net
	ctx   context.Context
	seed  uint64
	procs proc.Group
	// lags says that a query may miss what another client has committed, as on Fabric.
	lags  bool
	admin *gateway.Client
	raw   map[string]harness.Raw // by organisation

	tally     *tally
	contents  *contents
	history   *history
	kept      *keepsakes
	relay     *relay
	outages   outages
	cli       *cli
	keeper    *client // the nemesis leaves it alone
	clients   []*client
	workers   []*worker
	guests    []*guest
	archivist *archivist
}

func TestTorture(t *testing.T) {
	seed, faults := setting(t, *seedFlag, "DECSTORE_TORTURE_SEED", 1), int(setting(t, *faultsFlag, "DECSTORE_TORTURE_FAULTS", shortRun))
	t.Logf("seed %d, %d faults, %s ledger", seed, faults, harness.Ledger())
	r := start(t, seed)
	n := newNemesis(r, faults <= shortRun)
	rewinder := newRewinder(n.storage)
	defer r.report()
	deadline := time.Now().Add(time.Duration(max(faults, shortRun)) * timePerFault)
	for r.tally.injected() < faults && !t.Failed() {
		goal := min(faults, r.tally.injected()+faultsPerRound)
		r.underLoad(func() {
			for r.tally.injected() < goal && !t.Failed() {
				if n.step(); time.Now().After(deadline) {
					t.Errorf("out of time after %d faults", r.tally.injected())
				}
			}
		})
		if !t.Failed() {
			n.mend()
			if faults > shortRun {
				rewinder.step()
			}
			r.checkpoint()
		}
	}
	if !t.Failed() {
		r.guests[0].visit(r.ctx) // with the ledger calm, so the shortest window is checked at least once
		r.tally.demand(t, faults)
	}
}

func setting(t *testing.T, flagged uint64, variable string, otherwise uint64) uint64 {
	value, err := strconv.ParseUint(cmp.Or(os.Getenv(variable), "0"), 10, 31)
	if err != nil {
		t.Fatalf("%s: %v", variable, err)
	}
	return cmp.Or(flagged, value, otherwise)
}

func start(t *testing.T, seed uint64) *run {
	net := harness.Start(t, network.Options{DiskSize: diskSize, Capacity: capacity, LostAfter: lostAfter})
	r := &run{
		Net: net, ctx: t.Context(), seed: seed, procs: proc.Group{Dir: net.Dir()}, lags: harness.Ledger() == network.Fabric,
		admin: net.As(owner), raw: map[string]harness.Raw{}, tally: newTally(), contents: newContents(), history: new(history),
	}
	r.kept = &keepsakes{run: r, sizes: map[string]int{}}
	for _, org := range r.Orgs() {
		r.raw[org] = r.RawAs("admin@" + org)
	}
	for i, code := range []string{"xor", strongCode} {
		harness.Must(r.admin.CreateSpace(r.ctx, spaces[i], gateway.SpaceOptions{Code: code}))(t)
		for _, writer := range []string{"user1@org2", "user1@org3"} {
			harness.Check(t, r.admin.Grant(r.ctx, spaces[i], writer, gateway.Write, gateway.GrantOptions{}))
		}
	}
	r.archivist = newArchivist(r)
	r.syncPeers()
	r.relay, r.keeper = newRelay(r), newClient(r, r.Dir(), owner)
	r.hire()
	return r
}

// random returns the seed's stream of choices for one actor.
func (r *run) random(actor uint64) *rand.Rand { return rand.New(rand.NewPCG(r.seed, actor)) }

// pace stretches a time that suits the embedded ledger to suit the one in use.
func (r *run) pace(d time.Duration) time.Duration {
	if r.lags {
		return 3 * d
	}
	return d
}

// underLoad runs the workers and guests during fn, and then lets each finish what it is doing.
func (r *run) underLoad(fn func()) {
	working, stop := context.WithCancel(r.ctx)
	var actors sync.WaitGroup
	defer actors.Wait()
	defer stop()
	for _, w := range r.workers {
		actors.Go(func() {
			// Resting longer after a slow operation leaves a busy machine time to heal.
			for took := time.Duration(0); sleep(working, between(w.rng, 0, w.think)+min(3*took, 2*time.Second)); {
				began := time.Now()
				w.act()
				took = time.Since(began)
			}
		})
	}
	actors.Go(func() {
		for sleep(working, r.pace(time.Second)) {
			r.archivist.visit()
		}
	})
	for _, g := range r.guests {
		actors.Go(func() {
			for working.Err() == nil {
				g.visit(working)
			}
		})
	}
	fn()
}

func (r *run) report() {
	r.T.Log("\n" + r.tally.String())
	if r.T.Failed() {
		r.T.Log("the last faults:\n" + r.tally.lastLines(12))
	}
	dir := r.T.ArtifactDir()
	harness.Check(r.T, os.WriteFile(filepath.Join(dir, "journal"), []byte(r.tally.lastLines(math.MaxInt)), 0o600))
	harness.Check(r.T, os.CopyFS(dir, os.DirFS(filepath.Join(r.Dir(), "logs"))))
}

// sleep reports false if ctx ended first.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
	return ctx.Err() == nil
}

func between(rng *rand.Rand, least, most time.Duration) time.Duration {
	return least + time.Duration(rng.Int64N(int64(most-least)))
}

func pick[T any](rng *rand.Rand, from []T) T { return from[rng.IntN(len(from))] }

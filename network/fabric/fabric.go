// Package fabric runs Hyperledger Fabric on one machine, as plain processes on
// loopback, and packages and serves chaincode for any Fabric network.
package fabric

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"time"

	"github.com/gofrs/flock"
	"golang.org/x/sync/errgroup"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/pki"
	"github.com/decstore/decstore/internal/proc"
)

const (
	startTimeout = 3 * time.Minute
	// resumeTimeout is how long an existing network waits for one process at each step.
	resumeTimeout  = time.Minute
	attemptTimeout = 10 * time.Second

	defaultBatchTimeout = 5 * time.Millisecond
)

// Config describes a local Fabric network.
type Config struct {
	Dir     string     // holds its keys, configuration and ledgers
	CAs     []*pki.CA  // one for each organisation; CA.Org is the MSP id
	Channel string     // the channel's name
	Name    string     // the chaincode's name
	Procs   proc.Group // runs "peer-ORG" for each organisation, and "orderer1" to "orderer3"

	// Chaincode is called by every Start, for one organisation after another. It
	// must start that organisation's chaincode server unless it is running, and
	// not wait for it. If it is nil, the channel is left without chaincode.
	Chaincode func(Service) error

	// BatchTimeout is how long the orderers wait to fill a block: 5 ms if it is zero.
	// It counts only when the network is created.
	BatchTimeout time.Duration

	// Existing says that an earlier Start has finished. Start then goes on without the
	// processes that fail, and names them all in its error. If the rest can commit
	// transactions, it returns their configuration as well as that error.
	Existing bool
}

// network is the state of one call of Start.
type network struct {
	plan
	cfg      Config
	programs programs
	genesis  []byte
	admins   []*admin // one for each of Peers that has its files
	failed   failedParts
}

// Start creates the network or resumes it, and returns when each peer's gateway
// can have a transaction endorsed by every organisation.
//
// Each step looks before it acts, so Start does only what is missing, whatever
// was killed or interrupted before, and adds no block to a finished network.
// The processes outlive the call, even a failed one: stop them through cfg.Procs.
func Start(ctx context.Context, cfg Config) (ledger.Config, error) {
	n, err := newNetwork(cfg)
	if err != nil {
		return ledger.Config{}, err
	}
	ctx, cancel := context.WithTimeout(ctx, startTimeout)
	defer cancel()
	lock := flock.New(n.path("start.lock"))
	if _, err := lock.TryLockContext(ctx, 50*time.Millisecond); err != nil {
		return ledger.Config{}, fault.New(fault.Unavailable, "cannot lock the Fabric network in %s: %w", n.cfg.Dir, err)
	}
	defer lock.Close()
	defer n.disconnect()

	steps := []func(context.Context) error{n.open, n.launch, n.connect, n.startChaincode, n.join, n.catchUp, n.deploy, n.settle}
	if cfg.Chaincode == nil {
		steps = []func(context.Context) error{n.open, n.launch, n.connect, n.join, n.catchUp, n.awaitGossip}
	}
	for _, step := range steps {
		if err := step(ctx); err != nil || !n.hasQuorum() {
			return ledger.Config{}, errors.Join(err, n.failed.err())
		}
	}
	return n.ledgerConfig(), n.failed.err()
}

func newNetwork(cfg Config) (*network, error) {
	if err := cfg.check(); err != nil {
		return nil, err
	}
	found, err := findPrograms()
	if err != nil {
		return nil, err
	}
	if cfg.Dir, err = filepath.Abs(cfg.Dir); err != nil {
		return nil, err
	}
	return &network{cfg: cfg, programs: found}, os.MkdirAll(cfg.Dir, 0o700)
}

func (n *network) ledgerConfig() ledger.Config {
	config := ledger.Config{Channel: n.Channel, Chaincode: n.Chaincode}
	for i, p := range n.Peers {
		config.Peers = append(config.Peers, ledger.Peer{Org: p.Org, Address: p.Address(), TLSRoot: string(n.cfg.CAs[i].CertPEM())})
	}
	return config
}

func (n *network) path(parts ...string) string {
	return filepath.Join(n.cfg.Dir, filepath.Join(parts...))
}

// rootFile returns the path of the certificate of a node's authority.
func (n *network) rootFile(nd node) string { return n.path(nd.Process, "msp", "tlscacerts", "ca.pem") }

// await repeats try, with a deadline each time, until it succeeds or the node dies.
func (n *network) await(ctx context.Context, nd node, try func(context.Context) error) error {
	if n.failed.has(nd.Process) {
		return nil
	}
	patience := startTimeout
	if n.cfg.Existing {
		patience = resumeTimeout
	}
	waiting, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	var last error
	err := n.cfg.Procs.Await(waiting, nd.Process, func() error {
		attempt, cancel := context.WithTimeout(waiting, attemptTimeout)
		defer cancel()
		// An attempt that was cut short says less than the one before it.
		if err := try(attempt); err == nil || last == nil || waiting.Err() == nil {
			last = err
		}
		return last
	})
	return n.tolerate(ctx, nd, err)
}

// awaitPeers awaits try for all peers at once.
func (n *network) awaitPeers(ctx context.Context, try func(*admin, context.Context) error) error {
	return each(ctx, n.admins, func(ctx context.Context, _ int, a *admin) error {
		return n.await(ctx, a.node, func(ctx context.Context) error { return try(a, ctx) })
	})
}

// each runs do on all items at once. The first error cancels the rest.
func each[T any](ctx context.Context, items []T, do func(context.Context, int, T) error) error {
	group, ctx := errgroup.WithContext(ctx)
	for i, item := range items {
		group.Go(func() error { return do(ctx, i, item) })
	}
	return group.Wait()
}

// Package storagenode is the daemon that keeps virtual disks. It sees only
// ciphertext, and converges on what the ledger says: events wake it, and it reads
// the ledger again before it acts.
package storagenode

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gofrs/flock"
	"golang.org/x/time/rate"

	"github.com/decstore/decstore/internal/durable"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/ops"
	"github.com/decstore/decstore/internal/pki"
	"github.com/decstore/decstore/internal/profile"
	"github.com/decstore/decstore/internal/record"
)

// The defaults of a Config.
const (
	DefaultLostAfter  = 10 * time.Minute
	DefaultScrubEvery = 7 * 24 * time.Hour
	DefaultRepairRate = 1e9
)

// Config describes one node.
type Config struct {
	// ID is the name under which its organisation's admin registered it.
	ID string
	// Dir holds the connection to the ledger, as `decstore connect` writes it.
	Dir string
	// Org is its MSP id, by default the connection's, and MSP the folder of its certificate and key.
	Org, MSP string
	// Data is the folder of its virtual disks.
	Data string
	// Listen is the address to serve on. Advertise, which defaults to it, is the one
	// that the ledger gives to others. Metrics, if set, serves /metrics and /healthz.
	Listen, Advertise, Metrics string
	// LostAfter is how long another node must be silent before this one reports it.
	LostAfter time.Duration
	// ScrubEvery is the time in which every block is hashed once.
	ScrubEvery time.Duration
	// RepairRate limits, in bytes a second, what it fetches for moves and repairs.
	RepairRate int64
}

type node struct {
	Config
	ctx      context.Context // ends when the node stops
	log      *slog.Logger
	identity *pki.Identity
	ledger   *ledger.Client
	peers    *nodeapi.Client
	diskSize int64
	// inherited is the highest cluster id when the node started.
	inherited uint64

	clusters *clusters
	link     *link
	detector *detector
	access   *access
	metrics  *metrics

	plan, tables      signal
	trash             atomic.Bool // Purge may have work
	repairs           *rate.Limiter
	fetched, progress atomic.Int64
	checking          sync.Mutex
}

// Run serves until ctx ends. It waits for the ledger if that cannot be reached.
func Run(ctx context.Context, cfg Config) error {
	cfg.LostAfter, cfg.ScrubEvery = cmp.Or(cfg.LostAfter, DefaultLostAfter), cmp.Or(cfg.ScrubEvery, DefaultScrubEvery)
	cfg.RepairRate = cmp.Or(cfg.RepairRate, DefaultRepairRate)
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	n, err := connect(ctx, cfg)
	if err != nil {
		return err
	}
	defer n.ledger.Close()
	defer n.peers.Close()
	unlock, err := lockData(cfg.Data)
	if err != nil {
		return err
	}
	defer unlock()
	listener, err := net.Listen("tcp", cfg.Listen)
	if err != nil {
		return err
	}
	defer listener.Close()
	height, err := n.join(cmp.Or(cfg.Advertise, listener.Addr().String()))
	if err != nil {
		return ignoreStop(ctx, err)
	}
	defer n.clusters.close()
	if err := n.clusters.openAll(); err != nil {
		return err
	}
	if n.metrics.url, err = ops.Serve(ctx, cfg.Metrics, n.metrics.registry, func(context.Context) error { return n.link.problem() }, n.log); err != nil {
		return err
	}

	var loops sync.WaitGroup
	defer loops.Wait()
	defer cancel()
	loops.Go(func() { n.follow(height) })
	for _, loop := range []func(){n.watchLedger, n.watchNodes, n.watchTables, n.drivePlacement, n.tidy, n.scrubInBackground} {
		loops.Go(loop)
	}
	for range workers {
		loops.Go(n.work)
	}
	n.log.Info("serving", "address", listener.Addr().String())
	return n.serve(listener)
}

func ignoreStop(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return nil //nolint:nilerr // stopping was asked for
	}
	return err
}

func connect(ctx context.Context, cfg Config) (*node, error) {
	conn, err := profile.Dir(cfg.Dir).Connection()
	if err != nil {
		return nil, err
	}
	cfg.Org = cmp.Or(cfg.Org, conn.Org)
	n := &node{Config: cfg, ctx: ctx, log: ops.Logger(cfg.ID), plan: newSignal(), tables: newSignal()}
	if n.identity, err = pki.LoadMSP(cfg.MSP, n.Org); err != nil {
		return nil, err
	}
	if n.ledger, err = ledger.Dial(conn.Config, n.identity); err != nil {
		return nil, err
	}
	n.peers = nodeapi.NewClient(nodeapi.NewDirectory(n.ledger), nodeapi.NodeCaller+cfg.ID, n.identity)
	n.repairs = rate.NewLimiter(rate.Limit(cfg.RepairRate), repairBurst)
	n.clusters, n.link, n.detector = newClusters(n), new(link), newDetector()
	n.access, n.metrics = newAccess(n), newMetrics(n)
	return n, nil
}

func lockData(dir string) (unlock func(), err error) {
	if err := os.MkdirAll(filepath.Join(dir, "disks"), 0o700); err != nil {
		return nil, err
	}
	lock := flock.New(filepath.Join(dir, "lock"))
	if ok, err := lock.TryLock(); !ok {
		return nil, cmp.Or(err, fault.New(fault.Conflict, "another node is using %s", dir))
	}
	return func() { _ = lock.Close() }, nil
}

// join enrols the node, if the ledger does not have its present address and
// certificate, and returns the height from which events must be followed.
func (n *node) join(address string) (height uint64, err error) {
	if host, _, _ := net.SplitHostPort(address); host == "" || net.ParseIP(host).IsUnspecified() {
		return 0, fault.New(fault.Invalid, "others cannot connect to %s; give --advertise HOST:PORT", address)
	}
	for {
		if height, err = n.ledger.Height(n.ctx); err == nil {
			err = n.enrol(address)
		}
		if !fault.Is(err, fault.Unavailable) {
			n.link.heard(height, err)
			return height, err
		}
		n.log.Warn("waiting for the ledger", "error", err)
		if !n.sleep(250 * time.Millisecond) {
			return 0, err
		}
	}
}

func (n *node) enrol(address string) error {
	table, err := n.peers.Read(n.ctx, 0)
	if err != nil {
		return err
	}
	row := table.Node(n.ID)
	if row != nil {
		if err := n.claimData(table.Network); err != nil {
			return err
		}
	}
	clusters, err := ledger.Ask(n.ctx, n.ledger.Query, record.Clusters, record.ClustersQuery{IDs: []uint64{1}})
	if err != nil {
		return err
	}
	n.diskSize, n.inherited = table.DiskSize, clusters.Opened
	if row != nil && row.Address == address && row.Cert.Equal(record.CertificateOf(n.identity.Cert)) {
		return nil
	}
	if err := submit(n, record.EnrolNode, record.NodeEnrolment{Node: n.ID, Address: address}); err != nil {
		return err
	}
	_, err = n.peers.Read(n.ctx, 0)
	return err
}

// claimData refuses a folder that belongs to another node or network, whose disks
// this one would take for garbage.
func (n *node) claimData(network record.ID) error {
	type owner struct {
		Format  int       `json:"format"`
		Network record.ID `json:"network"`
		Node    string    `json:"node"`
	}
	path, want := filepath.Join(n.Data, "node.json"), owner{1, network, n.ID}
	var got owner
	err := durable.ReadJSON(path, want.Format, &got)
	if errors.Is(err, fs.ErrNotExist) {
		return durable.WriteJSON(path, want)
	}
	if err == nil && got != want {
		err = fault.New(fault.Conflict, "%s holds the disks of node %s of network %s, and this is node %s of network %s",
			n.Data, got.Node, got.Network, n.ID, network)
	}
	return err
}

func submit[In, Out any](n *node, function record.Function[In, Out], request In) error {
	if _, err := ledger.Do(n.ctx, n.ledger.Submit, function, request); err != nil {
		return fmt.Errorf("%s: %w", function, err)
	}
	return nil
}

// sleep reports false if the node stopped first.
func (n *node) sleep(d time.Duration) bool { return n.await(nil, d) }

// await waits for a signal, for at most d. It reports false if the node stopped first.
func (n *node) await(s signal, d time.Duration) bool {
	timer := time.NewTimer(d)
	defer timer.Stop()
	select {
	case <-n.ctx.Done():
	case <-s:
	case <-timer.C:
	}
	return n.ctx.Err() == nil
}

// warn logs a failure of background work, which will be tried again.
func (n *node) warn(what string, err error, attrs ...any) {
	if err != nil && n.ctx.Err() == nil {
		n.log.Warn(what, append(attrs, "error", err)...)
	}
}

// signal wakes one loop. Signals that arrive while it is busy count as one.
type signal chan struct{}

func newSignal() signal { return make(signal, 1) }

func (s signal) raise() {
	select {
	case s <- struct{}{}:
	default:
	}
}

// Package storagenode is the daemon that keeps virtual disks. It sees only
// ciphertext, and converges on what the ledger says: events wake it, and it reads
// the ledger again before it acts.
//
// This package only connects the parts, which are in its internal folder.
package storagenode

import (
	"cmp"
	"context"
	"errors"
	"net"
	"sync"
	"time"

	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/ops"
	"github.com/decstore/decstore/internal/profile"
	"github.com/decstore/decstore/storagenode/internal/loop"
	"github.com/decstore/decstore/storagenode/internal/volume"
)

// The defaults of a Config.
const (
	DefaultLostAfter  = nodeapi.DefaultLostAfter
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
	// NewDisk begins anew in an empty Data folder where there used to be a mounted disk.
	NewDisk bool
	// AcceptLedger goes on with a ledger that lacks blocks which the node has acted on,
	// and deletes the shards that this ledger does not name.
	AcceptLedger bool
}

func (cfg *Config) fillDefaults() {
	cfg.LostAfter = cmp.Or(cfg.LostAfter, DefaultLostAfter)
	cfg.ScrubEvery = cmp.Or(cfg.ScrubEvery, DefaultScrubEvery)
	cfg.RepairRate = cmp.Or(cfg.RepairRate, DefaultRepairRate)
}

// errRestart ends one run of a node whose data folder must be opened anew.
var errRestart = errors.New("the data folder has changed")

// Run serves until ctx ends. It waits for the ledger if that cannot be reached. A node whose
// disk is not mounted, or whose ledger has gone back in time, runs only to say so, and goes
// on by itself when that is mended.
func Run(ctx context.Context, cfg Config) error {
	cfg.fillDefaults()
	serving, stopServing := context.WithCancel(ctx)
	defer stopServing()
	shown, err := serveMonitor(serving, cfg)
	if err != nil {
		return err
	}
	for first := true; ; first = false {
		running, stop := context.WithCancelCause(ctx)
		err := run(running, cfg, first, shown, func() { stop(errRestart) })
		restart := errors.Is(context.Cause(running), errRestart)
		stop(nil)
		if ctx.Err() != nil {
			return nil // stopping was asked for
		}
		if !restart {
			return err
		}
		ops.Logger(cfg.ID).Warn("the data folder has changed, and is opened anew")
		shown.showStarting()
	}
}

// run is the node from the opening of its data folder on. NewDisk and AcceptLedger count only
// in the first run, since the operator's word was for what the node found at its start.
func run(ctx context.Context, cfg Config, first bool, shown *monitor, restart func()) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	conn, err := connect(cfg)
	if err != nil {
		return err
	}
	defer conn.close()
	data, err := volume.Open(cfg.Data, profile.Dir(cfg.Dir).Path("mounts", cfg.ID+".json"), first && cfg.NewDisk)
	if err != nil {
		return err
	}
	defer data.Close()
	listener, err := net.Listen("tcp", cfg.Listen)
	if err != nil {
		return err
	}
	defer listener.Close()
	joined, err := conn.join(ctx, cmp.Or(cfg.Advertise, listener.Addr().String()), data, shown.showWaiting)
	if err != nil {
		return err
	}
	shown.showStarting()
	loop.Warn(ctx, conn.log, "cannot note where the data folder is mounted, and will not notice if it is missing", data.RememberMount())

	conn.holdToChannel(ctx)
	p := assemble(cfg, conn, data, joined, restart)
	defer p.close()
	if data.Present() {
		if err := p.load(ctx, first); err != nil {
			return err
		}
	}
	p.account.metricsURL = shown.url
	shown.show(p.registry, p.board.Check)
	var running sync.WaitGroup
	defer running.Wait()
	defer cancel()
	for _, run := range p.loops {
		running.Go(func() { run(ctx) })
	}
	conn.log.Info("serving", "address", listener.Addr().String())
	return p.server.Serve(ctx, listener)
}

// load opens the disks, and checks the ledger against the newest block that they have seen.
func (p *parts) load(ctx context.Context, first bool) error {
	if err := p.shelf.Load(); err != nil {
		return err
	}
	accept := first && p.cfg.AcceptLedger
	if accept && p.history.AcceptSpent() {
		p.conn.log.Warn("ignoring --accept-ledger, which the last start had too; it works again after a start without it")
		accept = false
	}
	if accept { // a peer that the others show to be behind is then not asked, and so not accepted
		p.conn.ledger.RaiseFloor(ctx)
	}
	err := p.history.Confirm(ctx) // the node stays halted until this succeeds, now or later
	if err != nil && accept {
		if !p.history.Refused() {
			return err
		}
		p.conn.log.Warn("accepting the ledger, and deleting what it does not name")
		if err := p.keeper.DropOtherHistory(ctx); err != nil {
			return err
		}
		p.history.Accept()
	}
	p.history.SpendAccept(p.cfg.AcceptLedger)
	p.history.Reached(ctx, p.joined.height)
	return nil
}

// close saves the disks' indexes, unless their file system has gone and they would land under it.
func (p *parts) close() {
	if p.volume.Check() == nil {
		loop.Warn(context.Background(), p.conn.log, "cannot close a disk", p.shelf.Close())
	}
}

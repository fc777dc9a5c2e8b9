// Package storagenode is the daemon that keeps virtual disks. It sees only
// ciphertext, and converges on what the ledger says: events wake it, and it reads
// the ledger again before it acts.
//
// This package only connects the parts, which are in its internal folder.
package storagenode

import (
	"cmp"
	"context"
	"net"
	"sync"
	"time"

	"github.com/decstore/decstore/internal/ops"
	"github.com/decstore/decstore/storagenode/internal/loop"
	"github.com/decstore/decstore/storagenode/internal/volume"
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

func (cfg *Config) fillDefaults() {
	cfg.LostAfter = cmp.Or(cfg.LostAfter, DefaultLostAfter)
	cfg.ScrubEvery = cmp.Or(cfg.ScrubEvery, DefaultScrubEvery)
	cfg.RepairRate = cmp.Or(cfg.RepairRate, DefaultRepairRate)
}

// Run serves until ctx ends. It waits for the ledger if that cannot be reached.
func Run(ctx context.Context, cfg Config) error {
	cfg.fillDefaults()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	conn, err := connect(cfg)
	if err != nil {
		return err
	}
	defer conn.close()
	data, err := volume.Open(cfg.Data)
	if err != nil {
		return err
	}
	defer data.Close()
	listener, err := net.Listen("tcp", cfg.Listen)
	if err != nil {
		return err
	}
	defer listener.Close()
	joined, err := conn.join(ctx, cmp.Or(cfg.Advertise, listener.Addr().String()), data)
	if ctx.Err() != nil {
		return nil //nolint:nilerr // stopping was asked for
	}
	if err != nil {
		return err
	}

	conn.holdToChannel(ctx)
	p := assemble(cfg, conn, data, joined)
	defer func() { loop.Warn(context.Background(), conn.log, "cannot close a disk", p.shelf.Close()) }()
	if err := p.shelf.Load(); err != nil {
		return err
	}
	p.account.metricsURL, err = ops.Serve(ctx, cfg.Metrics, p.registry, p.account.health, conn.log)
	if err != nil {
		return err
	}
	var running sync.WaitGroup
	defer running.Wait()
	defer cancel()
	for _, run := range p.loops {
		running.Go(func() { run(ctx) })
	}
	conn.log.Info("serving", "address", listener.Addr().String())
	return p.server.Serve(ctx, listener)
}

package storagenode

import (
	"context"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/decstore/decstore/internal/ops"
	"github.com/decstore/decstore/storagenode/internal/access"
	"github.com/decstore/decstore/storagenode/internal/collect"
	"github.com/decstore/decstore/storagenode/internal/follow"
	"github.com/decstore/decstore/storagenode/internal/keep"
	"github.com/decstore/decstore/storagenode/internal/link"
	"github.com/decstore/decstore/storagenode/internal/loop"
	"github.com/decstore/decstore/storagenode/internal/repair"
	"github.com/decstore/decstore/storagenode/internal/serve"
	"github.com/decstore/decstore/storagenode/internal/shelf"
	"github.com/decstore/decstore/storagenode/internal/volume"
	"github.com/decstore/decstore/storagenode/internal/watch"
)

// parts is a node that is ready to run.
type parts struct {
	shelf    *shelf.Shelf
	server   *serve.Server
	account  *account
	registry *prometheus.Registry
	// loops each run until their context ends.
	loops []func(context.Context)
}

// assemble connects the parts. It starts nothing.
func assemble(cfg Config, c *connection, data *volume.Volume, joined arrival) *parts {
	disks := shelf.New(cfg.ID, data.Disks(), joined.diskSize)
	catalog := follow.Catalog{Ledger: c.ledger, Shelf: disks}
	contact := new(link.Link)
	contact.Heard(joined.height, nil)
	tablesChanged := loop.NewSignal()

	detector := &watch.Detector{
		Self: cfg.ID, Org: c.identity.Org, LostAfter: cfg.LostAfter,
		Directory: c.nodes, Nodes: c.nodes, Ledger: c.ledger, Link: contact, Wake: loop.NewSignal(), Log: c.log,
		OnContact: func() {
			tablesChanged.Raise()
			disks.RetryFailed()
		},
	}
	moves := &watch.Moves{Detector: detector, Shelf: disks, Ledger: c.ledger}
	spots := &watch.SpotChecker{Detector: detector, Shelf: disks, Ledger: c.ledger, Holders: c.nodes}

	driver := &follow.Driver{Shelf: disks, Ledger: c.ledger, Directory: c.nodes, Company: detector, Wake: loop.NewSignal(), Log: c.log}
	upkeep := &follow.Upkeep{Ledger: c.ledger, Turn: driver.Turn, Wake: loop.NewSignal(), Log: c.log}
	follower := &follow.Follower{
		Catalog: catalog, Shelf: disks, Ledger: c.ledger, Directory: c.nodes, Company: detector,
		Driver: driver, Upkeep: upkeep, Wake: tablesChanged, Log: c.log,
	}

	surveyor := repair.Surveyor{Ledger: c.ledger, Counters: new(repair.Counters)}
	keeper := &keep.Keeper{
		Shelf: disks, Catalog: catalog, Ledger: c.ledger, Nodes: c.nodes, Surveyor: surveyor, Inherited: joined.opened, Log: c.log,
		Restorer:  &repair.Restorer{Self: cfg.ID, Surveyor: surveyor, Nodes: c.nodes, Prober: detector, Limit: repair.NewLimit(cfg.RepairRate)},
		Trees:     repair.Trees{Ledger: c.ledger, Source: c.nodes},
		Collector: &collect.Collector{Org: c.identity.Org, Shelf: disks, Ledger: c.ledger, Surveyor: surveyor, Log: c.log},
	}

	registry := ops.NewRegistry()
	self := &account{id: cfg.ID, link: contact, directory: c.nodes.Directory, counters: surveyor.Counters}
	server := &serve.Server{
		Vouch:    c.vouchFor,
		Identity: c.identity, Shelf: disks, Guard: access.New(disks, c.ledger, contact, c.nodes), Ledger: c.ledger,
		Catalog: catalog, Checker: keeper, Account: self, OnNode: detector.CalledBy, OnAnswer: timeRequests(registry), Log: c.log,
	}
	counter(registry, "received_bytes", "Shard bytes stored for writers.", &server.Received)
	counter(registry, "sent_bytes", "Shard bytes sent to readers and other nodes.", &server.Sent)
	counter(registry, "restored_shards", "Shards copied or rebuilt from other nodes.", &surveyor.Counters.Restored)
	counter(registry, "scrubbed_shards", "Shards hashed by the scrubber.", &keeper.Scrubbed)
	gauges(registry, disks, self)
	registry.MustRegister(&self.peers)

	ops.Gauge(registry, metricPrefix+"revocations_unread", "1 if the node's last attempt to read the channel's revocation lists failed.", func() float64 {
		if c.channel.Failing() {
			return 1
		}
		return 0
	})

	loops := []func(context.Context){
		c.channel.Run,
		detector.Run, moves.Run, spots.Run, driver.Run, driver.ReportHot, upkeep.Run, follower.WatchTables, keeper.Run, keeper.Rest,
		func(ctx context.Context) { keeper.ScrubEvery(ctx, cfg.ScrubEvery) },
		func(ctx context.Context) { contact.Watch(ctx, c.ledger.Height, disks.RetryFailed) },
		func(ctx context.Context) { self.peers.Run(ctx, c.ledger) },
		func(ctx context.Context) {
			for event := range c.ledger.Events(ctx, joined.height) {
				follower.Handle(ctx, event)
			}
		},
	}
	return &parts{shelf: disks, server: server, account: self, registry: registry, loops: loops}
}

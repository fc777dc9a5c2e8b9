package storagenode

import (
	"cmp"
	"context"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/ops"
	"github.com/decstore/decstore/storagenode/internal/access"
	"github.com/decstore/decstore/storagenode/internal/address"
	"github.com/decstore/decstore/storagenode/internal/collect"
	"github.com/decstore/decstore/storagenode/internal/follow"
	"github.com/decstore/decstore/storagenode/internal/health"
	"github.com/decstore/decstore/storagenode/internal/history"
	"github.com/decstore/decstore/storagenode/internal/keep"
	"github.com/decstore/decstore/storagenode/internal/link"
	"github.com/decstore/decstore/storagenode/internal/loop"
	"github.com/decstore/decstore/storagenode/internal/repair"
	"github.com/decstore/decstore/storagenode/internal/room"
	"github.com/decstore/decstore/storagenode/internal/serve"
	"github.com/decstore/decstore/storagenode/internal/shelf"
	"github.com/decstore/decstore/storagenode/internal/volume"
	"github.com/decstore/decstore/storagenode/internal/watch"
)

// parts is a node that is ready to run. No part refers to this struct.
type parts struct {
	cfg    Config
	conn   *connection
	joined arrival

	shelf    *shelf.Shelf
	counters *repair.Counters
	board    *health.Board
	link     *link.Link
	history  *history.History
	volume   *volume.Watcher
	room     *room.Room
	detector *watch.Detector
	follower *follow.Follower
	keeper   *keep.Keeper
	address  *address.Watcher
	account  *account
	server   *serve.Server
	registry *prometheus.Registry

	// loops each run until their context ends.
	loops []func(context.Context)
}

// assemble connects the parts. It starts nothing.
func assemble(cfg Config, conn *connection, data *volume.Volume, joined arrival, restart func()) *parts {
	p := &parts{
		cfg: cfg, conn: conn, joined: joined,
		shelf: shelf.New(cfg.ID, data.Disks(), joined.diskSize), counters: new(repair.Counters),
		board: new(health.Board), registry: ops.NewRegistry(),
	}
	p.addStorage(data, restart)
	p.addLedger(data)
	tablesChanged := loop.NewSignal()
	p.addWatching(tablesChanged)
	p.addFollowing(tablesChanged)
	p.addKeeping()
	p.addAddress(data)
	p.addServing()
	p.addMetrics(data)
	return p
}

func (p *parts) run(loops ...func(context.Context)) { p.loops = append(p.loops, loops...) }

func (p *parts) catalog() follow.Catalog {
	return follow.Catalog{Ledger: p.conn.ledger, Shelf: p.shelf}
}

func (p *parts) addStorage(data *volume.Volume, restart func()) {
	c := p.conn
	p.volume = data.Watch(restart, c.log)
	p.room = &room.Room{
		Shelf: p.shelf, Space: data.Space, Ledger: c.ledger, Directory: c.nodes,
		Halted: p.board.Halted, Wake: loop.NewSignal(), Log: c.log,
	}
	p.board.Halting = append(p.board.Halting, p.volume.Trouble)
	p.board.Others = append(p.board.Others, p.room.Trouble, p.shelf.Trouble)
	p.run(p.volume.Run, p.room.Run)
}

func (p *parts) addLedger(data *volume.Volume) {
	c := p.conn
	p.link = &link.Link{Halted: p.board.Halted}
	p.link.Heard(p.joined.height, nil)
	monitor := new(ledger.Monitor)
	p.registry.MustRegister(monitor)
	p.board.Others = append(p.board.Others, p.link.Trouble, link.StalledPeers(monitor.Problem))
	p.run(c.channel.Run,
		func(ctx context.Context) { p.link.Watch(ctx, c.ledger.Height, p.shelf.RetryFailed) },
		func(ctx context.Context) { monitor.Run(ctx, c.ledger) })

	p.history = history.Open(data, p.volume.Check, c.ledger, c.log)
	if data.Present() {
		p.board.Halting = append(p.board.Halting, p.history.Trouble)
		p.run(func(ctx context.Context) { p.history.Run(ctx, p.link.Height) })
	}
}

func (p *parts) addWatching(tablesChanged loop.Signal) {
	c := p.conn
	disks := p.shelf
	p.detector = &watch.Detector{
		Self: c.id, Org: c.identity.Org, LostAfter: p.cfg.LostAfter,
		Directory: c.nodes, Nodes: c.nodes, Ledger: c.ledger, Link: p.link, Wake: loop.NewSignal(), Log: c.log,
		OnContact: func() {
			tablesChanged.Raise()
			disks.RetryFailed()
		},
	}
	moves := &watch.Moves{Detector: p.detector, Shelf: disks, Ledger: c.ledger}
	spots := &watch.SpotChecker{Detector: p.detector, Shelf: disks, Ledger: c.ledger, Holders: c.nodes}
	p.board.Others = append(p.board.Others, p.detector.Trouble)
	p.run(p.detector.Run, moves.Run, spots.Run)
}

func (p *parts) addFollowing(tablesChanged loop.Signal) {
	c := p.conn
	driver := &follow.Driver{
		Shelf: p.shelf, Ledger: c.ledger, Directory: c.nodes, Company: p.detector,
		Halted: p.board.Halted, Wake: loop.NewSignal(), Log: c.log,
	}
	upkeep := &follow.Upkeep{Ledger: c.ledger, Turn: driver.Turn, Wake: loop.NewSignal(), Log: c.log}
	p.follower = &follow.Follower{
		Catalog: p.catalog(), Shelf: p.shelf, Ledger: c.ledger, Directory: c.nodes, Company: p.detector,
		Driver: driver, Upkeep: upkeep, Halted: p.board.Halted, Wake: tablesChanged, Log: c.log,
	}
	p.run(driver.Run, driver.ReportHot, upkeep.Run, p.follower.WatchTables, func(ctx context.Context) {
		for event := range c.ledger.Events(ctx, p.joined.height) {
			if event.Gap {
				p.follower.MakeUp()
				continue
			}
			p.history.Saw(event)
			p.follower.Handle(ctx, event)
		}
	})
}

func (p *parts) addKeeping() {
	c := p.conn
	surveyor := repair.Surveyor{Ledger: c.ledger, Counters: p.counters}
	halted := func() error { return cmp.Or(p.board.Halted(), p.volume.Check()) }
	p.keeper = &keep.Keeper{
		Shelf: p.shelf, Catalog: p.catalog(), Ledger: c.ledger, Nodes: c.nodes, Surveyor: surveyor,
		History: p.history, Halted: halted, Log: c.log,
		Restorer: &repair.Restorer{
			Self: c.id, Surveyor: surveyor, Nodes: c.nodes, Prober: p.detector, Room: p.room, Limit: repair.NewLimit(p.cfg.RepairRate),
		},
		Trees: repair.Trees{Ledger: c.ledger, Source: c.nodes},
		Collector: &collect.Collector{
			Org: c.identity.Org, Shelf: p.shelf, Ledger: c.ledger, Surveyor: surveyor,
			History: p.history, Tight: p.room.Full, OnFreed: p.room.Wake.Raise, Log: c.log,
		},
	}
	p.keeper.Inherited.Store(p.joined.opened)
	p.run(p.keeper.Run, p.keeper.Rest, func(ctx context.Context) { p.keeper.ScrubEvery(ctx, p.cfg.ScrubEvery) })
}

func (p *parts) addAddress(data *volume.Volume) {
	c := p.conn
	own := p.joined.address
	keeper := p.keeper
	p.address = &address.Watcher{
		Address: own, Instance: c.instance, Recorded: c.recordedAddress, Call: c.callSelf, Log: c.log,
		Refused: func() bool { return c.ownCertificate() != nil },
		Reclaim: func(ctx context.Context) error {
			again, err := c.tryJoin(ctx, own, data)
			if err == nil {
				keeper.VoidSignatures(again.opened)
			}
			return err
		},
	}
	p.board.Halting = append(p.board.Halting, p.address.Trouble)
	p.board.Others = append(p.board.Others, p.address.Rival, c.ownCertificate)
	p.run(p.address.Run)
}

func (p *parts) addServing() {
	c := p.conn
	p.account = &account{
		id: c.id, instance: c.instance, link: p.link, board: p.board,
		detector: p.detector, directory: c.nodes.Directory, counters: p.counters,
		lostAfter: p.cfg.LostAfter, machine: machineID(),
	}
	p.server = &serve.Server{
		Identity: c.identity, Shelf: p.shelf, Guard: access.New(p.shelf, c.ledger, p.link, c.nodes), Vouch: c.vouchFor,
		Ledger: c.ledger, Catalog: p.catalog(), Checker: p.keeper, Account: p.account,
		Halted: p.board.Halted, Volume: p.volume, Room: p.room,
		OnNode: p.detector.CalledBy, OnSelf: p.address.CalledBy, OnAnswer: timeRequests(p.registry), Log: c.log,
	}
}

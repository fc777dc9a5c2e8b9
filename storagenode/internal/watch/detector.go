// Package watch observes the other nodes, and tells the ledger of those that are unfit.
// It gathers the evidence, and package judge decides.
package watch

import (
	"context"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/decstore/decstore/internal/judge"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/storagenode/internal/loop"
)

const (
	probeTimeout   = 2 * time.Second
	parallelProbes = 32
	// The time between rounds of probes is a fifth of LostAfter, within these bounds.
	shortestRound = 100 * time.Millisecond
	longestRound  = 3 * time.Second
)

// Directory is the ledger's table of nodes. See nodeapi.Directory.
type Directory interface {
	Known() *nodeapi.Table
	Read(ctx context.Context, maxAge time.Duration) (*nodeapi.Table, error)
}

// Pinger probes a node.
type Pinger interface {
	Ping(ctx context.Context, node string) (nodeapi.Pulse, error)
}

// Link is the node's own contact with the ledger. See link.Link.
type Link interface {
	Height() uint64
	Down() bool
	Problem() error
	Compare(others uint64)
}

// Detector probes the other nodes, and keeps this node's reports on them true.
type Detector struct {
	Self, Org string
	LostAfter time.Duration
	Directory Directory
	Nodes     Pinger
	Ledger    ledger.Submitter
	Link      Link
	// OnContact is called when a node answers for the first time, or after a silence.
	OnContact func()
	// Wake is the detector's own. It has the reports reviewed before the next round.
	Wake loop.Signal
	Log  *slog.Logger

	mu    sync.Mutex
	peers map[string]judge.Peer
	// calledBack holds when each node was last probed because it had called.
	calledBack map[string]time.Time
	// cannotCall holds the nodes whose latest answer said that they cannot call this one.
	cannotCall map[string]bool
	started    time.Time
}

func (d *Detector) peer(id string) judge.Peer {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.peers[id]
}

func (d *Detector) update(id string, change func(*judge.Peer)) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.peers == nil {
		d.peers = map[string]judge.Peer{}
		d.cannotCall = map[string]bool{}
	}
	p := d.peers[id]
	p.LostAfter = d.LostAfter
	change(&p)
	d.peers[id] = p
}

// inTouch reports whether the node follows the ledger well enough to judge others by it.
func (d *Detector) inTouch() bool { return !d.Link.Down() && d.Link.Problem() == nil }

// Silent reports whether a node failed its latest probe.
func (d *Detector) Silent(id string) bool { return d.peer(id).Silent() }

// others returns the other nodes that are in service.
func (d *Detector) others() []record.NodeRow {
	var rows []record.NodeRow
	for _, row := range d.Directory.Known().Nodes {
		if row.ID != d.Self && row.Load.State == record.Active {
			rows = append(rows, row)
		}
	}
	return rows
}

// InCompany reports whether the node has heard from another, or has none to hear from.
func (d *Detector) InCompany() bool {
	others := d.others()
	answers := func(row record.NodeRow) bool { return d.peer(row.ID).Answers() }
	return len(others) == 0 || slices.ContainsFunc(others, answers)
}

// CalledBy notes a request from another node. That does not show that the node can be
// called, so one that has not been answering is probed, in the background.
func (d *Detector) CalledBy(ctx context.Context, id string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if id == d.Self || d.peers[id].Answers() || time.Since(d.calledBack[id]) < shortestRound {
		return
	}
	if d.calledBack == nil {
		d.calledBack = map[string]time.Time{}
	}
	d.calledBack[id] = time.Now()
	go d.Probe(context.WithoutCancel(ctx), id)
}

// Run probes and reports until ctx ends.
func (d *Detector) Run(ctx context.Context) {
	d.mu.Lock()
	d.started = time.Now()
	d.mu.Unlock()
	var running sync.WaitGroup
	defer running.Wait()
	running.Go(func() {
		for loop.Await(ctx, d.Wake, longestRound) {
			d.report(ctx)
		}
	})
	every := min(max(d.LostAfter/5, shortestRound), longestRound)
	for {
		d.probeAll(ctx)
		others := d.others()
		d.Link.Compare(d.othersHeight(others))
		d.Wake.Raise()

		// A new silence is often only a node that is starting.
		newlySilent := func(row record.NodeRow) bool {
			p := d.peer(row.ID)
			return p.Silent() && p.SilentFor() < every
		}
		wait := every
		if slices.ContainsFunc(others, newlySilent) {
			wait = min(every, time.Second)
		}
		if !loop.Sleep(ctx, wait) {
			return
		}
	}
}

// probeAll probes the nodes in service, and the lost ones that may have a report to outlive.
// A lost node that is silent will call when it is back.
func (d *Detector) probeAll(ctx context.Context) {
	var probes errgroup.Group
	probes.SetLimit(parallelProbes)
	for _, row := range d.Directory.Known().Nodes {
		keptOut := slices.Contains(row.SilentTo, d.Self) && !row.Expelled && !d.Silent(row.ID)
		wanted := row.Load.State == record.Active || keptOut
		if wanted && row.ID != d.Self {
			probes.Go(func() error {
				d.Probe(ctx, row.ID)
				return nil
			})
		}
	}
	_ = probes.Wait()
}

// Probe pings one node now.
func (d *Detector) Probe(ctx context.Context, id string) {
	pinging, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	start := time.Now()
	pulse, err := d.Nodes.Ping(pinging, id)
	if err == nil {
		d.answered(id, pulse)
		return
	}
	// A probe that took far longer than its timeout says that this node was paused, not the other.
	paused := time.Since(start) > 2*probeTimeout
	if !paused && ctx.Err() == nil {
		d.update(id, func(p *judge.Peer) { p.Missed(start, time.Now()) })
	}
}

func (d *Detector) answered(id string, pulse nodeapi.Pulse) {
	word := judge.Pulse{Height: pulse.Height, Progress: pulse.Progress, Unfit: pulse.Unfit, Current: pulse.Instance != (record.ID{})}
	if word.Unfit == record.CauseBehind && !d.inTouch() {
		word.Unfit = "" // the whole ledger may be down
	}
	height := d.Link.Height()
	var news bool
	d.update(id, func(p *judge.Peer) {
		news = !p.Answers()
		p.Answered(time.Now(), word, height)
		d.cannotCall[id] = pulse.CannotCall
	})
	if news {
		d.Wake.Raise()
		d.OnContact()
	}
}

// report makes the ledger's record of this node's reports match what it sees.
func (d *Detector) report(ctx context.Context) {
	known := d.Directory.Known()
	if known.State(d.Self) != record.Active || !d.inTouch() {
		return
	}
	for _, row := range known.Nodes {
		if _, due := d.review(known, row.ID); !due {
			continue
		}
		table, err := d.Directory.Read(ctx, 0)
		if err != nil || table.State(d.Self) != record.Active {
			return
		}
		report, due := d.review(table, row.ID)
		if !due {
			continue
		}
		d.Log.Info("reporting on a node", "node", row.ID, "unfit", report.Silent, "cause", report.Cause)
		_, err = ledger.Do(ctx, d.Ledger.Submit, record.ReportSilent, report)
		loop.Warn(ctx, d.Log, "cannot report on a node", err)
		_, _ = d.Directory.Read(ctx, 0) // an old table costs only one more reading in the next round
	}
}

// review returns the report that is due on a node, if one is.
func (d *Detector) review(table *nodeapi.Table, id string) (report record.Silence, due bool) {
	row := table.Node(id)
	if row == nil || id == d.Self {
		return report, false
	}
	colleague := func(node string) bool {
		other := table.Node(node)
		return other != nil && other.Org == d.Org && other.Load.State == record.Active
	}
	d.update(id, func(p *judge.Peer) {
		p.Observe(time.Now(), d.Self, *row, colleague)
		report, due = judge.Report(d.Self, *row, *p, time.Now())
	})
	return report, due
}

func (d *Detector) othersHeight(others []record.NodeRow) uint64 {
	byOrg := map[string]uint64{}
	for _, row := range others {
		if row.Org != d.Org {
			byOrg[row.Org] = max(byOrg[row.Org], d.peer(row.ID).Pulse().Height)
		}
	}
	return judge.OthersHeight(slices.Collect(maps.Values(byOrg)))
}

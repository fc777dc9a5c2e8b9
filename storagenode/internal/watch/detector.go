// Package watch observes the other nodes, and tells the ledger of those that fail.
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

// Link is the node's own contact with the ledger.
type Link interface {
	// Compare notes the height that other organisations have reached.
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
	Log       *slog.Logger

	mu    sync.Mutex
	peers map[string]judge.Peer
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
	}
	p := d.peers[id]
	change(&p)
	d.peers[id] = p
}

// Silent reports whether a node failed its latest probe.
func (d *Detector) Silent(id string) bool { return !d.peer(id).SilentSince.IsZero() }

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

// HeardFrom notes contact with another node.
func (d *Detector) HeardFrom(id string) {
	var news bool
	d.update(id, func(p *judge.Peer) {
		news = !p.Answers()
		p.Heard = time.Now()
		p.SilentSince = time.Time{}
	})
	if news {
		d.OnContact()
	}
}

// Run probes and reports until ctx ends.
func (d *Detector) Run(ctx context.Context) {
	every := min(max(d.LostAfter/5, 100*time.Millisecond), 10*time.Second)
	for {
		others := d.others()
		var probes errgroup.Group
		probes.SetLimit(parallelProbes)
		for _, row := range others {
			probes.Go(func() error {
				d.Probe(ctx, row.ID)
				return nil
			})
		}
		_ = probes.Wait()
		d.Link.Compare(d.othersHeight(others))
		d.report(ctx)

		// A new silence is often only a node that is starting.
		newlySilent := func(row record.NodeRow) bool {
			return d.Silent(row.ID) && d.peer(row.ID).SilentFor(time.Now()) < every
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

// Probe pings one node now.
func (d *Detector) Probe(ctx context.Context, id string) {
	ctx, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	start := time.Now()
	pulse, err := d.Nodes.Ping(ctx, id)
	if err != nil {
		d.missed(id, start)
		return
	}
	d.update(id, func(p *judge.Peer) {
		if pulse.Progress != p.Progress {
			p.ProgressAt = time.Now()
		}
		p.Height = pulse.Height
		p.Progress = pulse.Progress
	})
	d.HeardFrom(id)
}

// missed notes the failure of a probe that began at start.
func (d *Detector) missed(id string, start time.Time) {
	// A probe that took far longer than its timeout says that this node was paused, not the other.
	if time.Since(start) > 2*probeTimeout {
		return
	}
	d.update(id, func(p *judge.Peer) {
		if p.SilentSince.IsZero() && !p.Heard.After(start) {
			p.SilentSince = time.Now()
		}
	})
}

// report makes the ledger's record of this node's reports match what it sees.
func (d *Detector) report(ctx context.Context) {
	due := func(row record.NodeRow) (record.Silence, bool) {
		return judge.Report(d.Self, row, d.peer(row.ID), time.Now(), d.LostAfter)
	}
	for _, row := range d.Directory.Known().Nodes {
		if _, ok := due(row); !ok {
			continue
		}
		table, err := d.Directory.Read(ctx, 0)
		if err != nil || table.State(d.Self) != record.Active {
			return
		}
		report, ok := due(*table.Node(row.ID))
		if !ok {
			continue
		}
		d.Log.Info("reporting on a node", "node", row.ID, "silent", report.Silent)
		_, err = ledger.Do(ctx, d.Ledger.Submit, record.ReportSilent, report)
		loop.Warn(ctx, d.Log, "cannot report on a node", err)
		_, _ = d.Directory.Read(ctx, 0) // an old table costs only one more reading in the next round
	}
}

func (d *Detector) othersHeight(others []record.NodeRow) uint64 {
	byOrg := map[string]uint64{}
	for _, row := range others {
		if row.Org != d.Org {
			byOrg[row.Org] = max(byOrg[row.Org], d.peer(row.ID).Height)
		}
	}
	return judge.OthersHeight(slices.Collect(maps.Values(byOrg)))
}

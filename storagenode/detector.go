package storagenode

import (
	"context"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/record"
)

const (
	probeTimeout   = 2 * time.Second
	parallelProbes = 32
)

// detector keeps what probes have shown of the other nodes. Any contact ends a
// silence, so a node that flaps is never reported.
type detector struct {
	mu    sync.Mutex
	nodes map[string]*contact
}

type contact struct {
	heard       time.Time
	silentSince time.Time // zero unless the latest probe failed
	pulse       nodeapi.Pulse
	progressAt  time.Time // when pulse.Progress last changed
}

func newDetector() *detector { return &detector{nodes: map[string]*contact{}} }

// with runs fn on a node's entry and returns the result.
func (d *detector) with(id string, fn func(*contact)) contact {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.nodes[id] == nil {
		d.nodes[id] = &contact{progressAt: time.Now()}
	}
	fn(d.nodes[id])
	return *d.nodes[id]
}

func (d *detector) of(id string) contact { return d.with(id, func(*contact) {}) }

func (d *detector) silentFor(id string) time.Duration {
	if since := d.of(id).silentSince; !since.IsZero() {
		return time.Since(since)
	}
	return 0
}

// inCompany reports whether a node has heard from another, or has none to hear
// from. One that is cut off would only be declared lost again if it came back.
func (d *detector) inCompany(self string, table *nodeapi.Table) bool {
	alone := true
	for _, row := range table.Nodes {
		if row.ID != self && row.Load.State == record.Active {
			if c := d.of(row.ID); !c.heard.IsZero() && c.silentSince.IsZero() {
				return true
			}
			alone = false
		}
	}
	return alone
}

// heardFrom notes contact with another node, and resumes what waited for it.
func (n *node) heardFrom(id string) {
	news := false
	n.detector.with(id, func(c *contact) {
		news = c.heard.IsZero() || !c.silentSince.IsZero()
		c.heard, c.silentSince = time.Now(), time.Time{}
	})
	if news {
		n.tables.raise()
		n.clusters.retryFailed()
	}
}

func (n *node) watchNodes() {
	every := min(max(n.LostAfter/5, 100*time.Millisecond), 10*time.Second)
	for {
		table := n.peers.Known()
		var probes errgroup.Group
		probes.SetLimit(parallelProbes)
		for _, row := range table.Nodes {
			if row.ID != n.ID && row.Load.State == record.Active {
				probes.Go(func() error { n.probe(row.ID); return nil })
			}
		}
		_ = probes.Wait()
		n.link.compare(n.othersHeight(table))
		n.reportSilences()
		wait := every
		if _, silent := n.company(); slices.ContainsFunc(silent, func(id string) bool { return n.detector.silentFor(id) < every }) {
			wait = min(every, time.Second) // a new silence is often only a node that is starting
		}
		if !n.sleep(wait) {
			return
		}
	}
}

func (n *node) probe(id string) {
	ctx, cancel := context.WithTimeout(n.ctx, probeTimeout)
	defer cancel()
	start := time.Now()
	pulse, err := nodeapi.Call[nodeapi.Pulse](ctx, n.peers, id, nodeapi.RoutePing, nil)
	// A probe that took far longer than its timeout says that this node was paused, not the other.
	paused := time.Since(start) > 2*probeTimeout
	n.detector.with(id, func(c *contact) {
		if err != nil {
			if c.silentSince.IsZero() && c.heard.Before(start) && !paused {
				c.silentSince = time.Now()
			}
			return
		}
		if pulse.Progress != c.pulse.Progress {
			c.progressAt = time.Now()
		}
		c.pulse = pulse
	})
	if err == nil {
		n.heardFrom(id)
	}
}

// reportSilences makes the ledger's record of this node's reports match what it sees.
func (n *node) reportSilences() {
	differs := func(row record.NodeRow) (silent, differs bool) {
		c := n.detector.of(row.ID)
		reported := slices.Contains(row.SilentTo, n.ID)
		silent = n.detector.silentFor(row.ID) >= n.LostAfter
		contact := !c.heard.IsZero() && c.silentSince.IsZero()
		return silent, row.Load.State == record.Active && (silent && !reported || contact && reported)
	}
	for _, row := range n.peers.Known().Nodes {
		if _, act := differs(row); !act {
			continue
		}
		table, err := n.peers.Read(n.ctx, 0)
		if err != nil || table.State(n.ID) != record.Active {
			return
		}
		if silent, act := differs(*table.Node(row.ID)); act {
			n.log.Info("reporting on a node", "node", row.ID, "silent", silent)
			n.warn("cannot report on a node", submit(n, record.ReportSilent, record.Silence{Node: n.ID, Subject: row.ID, Silent: silent}))
			_, _ = n.peers.Read(n.ctx, 0)
		}
	}
}

// othersHeight returns a block height that most other organisations' nodes have
// reached. One organisation cannot raise it by lying, unless it is the only other.
func (n *node) othersHeight(table *nodeapi.Table) uint64 {
	byOrg := map[string]uint64{}
	for _, row := range table.Nodes {
		if row.Org != n.Org && row.Load.State == record.Active {
			byOrg[row.Org] = max(byOrg[row.Org], n.detector.of(row.ID).pulse.Height)
		}
	}
	heights := make([]uint64, 0, len(byOrg))
	for _, height := range byOrg {
		heights = append(heights, height)
	}
	if slices.Sort(heights); len(heights) == 0 {
		return 0
	}
	return heights[(len(heights)-1)/2]
}

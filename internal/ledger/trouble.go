package ledger

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/decstore/decstore/internal/fault"
)

const (
	recheckEvery = 100 * time.Millisecond
	monitorEvery = 2 * time.Second
)

// The causes of a Trouble.
const (
	Stalled    = "stalled"
	Unwritable = "unwritable"
)

// Trouble describes a peer that answers and cannot do its job.
type Trouble struct {
	Peer Peer
	// Own says that the peer belongs to the caller's organisation.
	Own   bool
	Cause string
	// Text is one line that names the peer and the cause.
	Text string
}

// Troubles asks every peer how it stands, and leaves out those that do not answer.
// A peer is stalled if it lacks blocks that the client believes to exist, and gets
// none for a few seconds. So Troubles takes that long when there is one.
func (c *Client) Troubles(ctx context.Context) []Trouble {
	readings := c.survey(ctx, c.all)
	confirmed := confirmedHeight(readings)
	for l, r := range readings {
		if r.height < confirmed {
			l.noteBehind(r.height) // so that the waits below overlap
		}
	}
	var troubles []Trouble
	for _, l := range c.all {
		r, answered := readings[l]
		switch {
		case !answered:
		case l.own && r.complaint != "":
			troubles = append(troubles, l.trouble(Unwritable, errors.New(r.complaint)))
		case r.height < confirmed && c.staysAt(ctx, l, r.height):
			troubles = append(troubles, l.trouble(Stalled, stalled(r.height, confirmed)))
		}
	}
	return troubles
}

// staysAt reports whether a peer that lacks blocks is stalled at this height.
func (c *Client) staysAt(ctx context.Context, l *link, height uint64) bool {
	for {
		r, answered := c.survey(ctx, []*link{l})[l]
		if !answered || r.height != height {
			return false
		}
		if l.noteBehind(height) {
			return true
		}
		sleep(ctx, recheckEvery)
	}
}

func (l *link) trouble(cause string, err error) Trouble {
	return Trouble{Peer: l.Peer, Own: l.own, Cause: cause, Text: fmt.Sprintf("the ledger peer %s of %s: %v", l.Address, l.Org, err)}
}

// Monitor keeps a daemon's latest Troubles, for its health check and as a Prometheus
// collector. The zero value is ready, and knows of none.
type Monitor struct {
	latest atomic.Pointer[[]Trouble]
}

// Run keeps the monitor up to date until ctx ends.
func (m *Monitor) Run(ctx context.Context, c *Client) {
	for sleep(ctx, monitorEvery) {
		troubles := c.Troubles(ctx)
		if ctx.Err() == nil { // a check that was cut short clears nothing
			m.latest.Store(&troubles)
		}
	}
}

func (m *Monitor) troubles() []Trouble {
	if latest := m.latest.Load(); latest != nil {
		return *latest
	}
	return nil
}

// Problem names the organisation's own peers that are in trouble, or returns nil.
func (m *Monitor) Problem() error {
	var texts []string
	for _, t := range m.troubles() {
		if t.Own {
			texts = append(texts, t.Text)
		}
	}
	if len(texts) == 0 {
		return nil
	}
	return fault.New(fault.Unavailable, "%s", strings.Join(texts, "; "))
}

func troubleMetric() *prometheus.Desc {
	const help = "1 for each ledger peer that answers and cannot do its job. The cause is stalled or unwritable."
	return prometheus.NewDesc("decstore_ledger_peer_trouble", help, []string{"org", "peer", "cause"}, nil)
}

// Describe implements prometheus.Collector.
func (m *Monitor) Describe(out chan<- *prometheus.Desc) { out <- troubleMetric() }

// Collect implements prometheus.Collector.
func (m *Monitor) Collect(out chan<- prometheus.Metric) {
	for _, t := range m.troubles() {
		name := t.Peer.Address
		if t.Peer.ServerName != "" { // several peers may share one address
			name += "/" + t.Peer.ServerName
		}
		out <- prometheus.MustNewConstMetric(troubleMetric(), prometheus.GaugeValue, 1, t.Peer.Org, name, t.Cause)
	}
}

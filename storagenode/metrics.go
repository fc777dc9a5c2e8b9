package storagenode

import (
	"cmp"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ops"
)

type metrics struct {
	registry *prometheus.Registry
	url      string

	requests                           *prometheus.HistogramVec
	received, sent, restored, scrubbed prometheus.Counter
}

func newMetrics(n *node) *metrics {
	m := &metrics{registry: ops.NewRegistry()}
	m.requests = prometheus.NewHistogramVec(prometheus.HistogramOpts{
		Name: "decstore_node_request_seconds", Help: "Time to answer a request, by route and result.",
	}, []string{"route", "result"})
	m.registry.MustRegister(m.requests)
	counter := func(name, help string) prometheus.Counter {
		c := prometheus.NewCounter(prometheus.CounterOpts{Name: "decstore_node_" + name + "_total", Help: help})
		m.registry.MustRegister(c)
		return c
	}
	m.received = counter("received_bytes", "Shard bytes stored for writers.")
	m.sent = counter("sent_bytes", "Shard bytes sent to readers and other nodes.")
	m.restored = counter("restored_shards", "Shards copied or rebuilt from other nodes.")
	m.scrubbed = counter("scrubbed_shards", "Shards hashed by the scrubber.")

	sum := func(name, help string, of func(*cluster, *vdisk) int64) {
		ops.Gauge(m.registry, "decstore_node_"+name, help, func() (total float64) {
			for _, c := range n.clusters.all() {
				for _, d := range c.allDisks() {
					c.with(func() { total += float64(of(c, d)) })
				}
			}
			return total
		})
	}
	sum("disks", "Virtual disks held.", func(*cluster, *vdisk) int64 { return 1 })
	sum("used_bytes", "Bytes of shards held.", func(_ *cluster, d *vdisk) int64 { return d.Usage().Live })
	sum("dead_bytes", "Bytes that compaction can free.", func(_ *cluster, d *vdisk) int64 { return d.Usage().Dead })
	sum("missing_shards", "Shards that the ledger names and the node could not restore.", func(c *cluster, _ *vdisk) int64 { return int64(len(c.missing)) })
	ops.Gauge(m.registry, "decstore_node_ledger_height", "The block height that the node last saw.", func() float64 { return float64(n.pulse().Height) })
	return m
}

func (m *metrics) observe(route string, err error, took time.Duration) {
	m.requests.WithLabelValues(route, cmp.Or(string(fault.KindOf(err)), "ok")).Observe(took.Seconds())
}

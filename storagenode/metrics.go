package storagenode

import (
	"cmp"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ops"
	"github.com/decstore/decstore/storagenode/internal/shelf"
	"github.com/decstore/decstore/storagenode/internal/volume"
)

const metricPrefix = "decstore_node_"

// timeRequests returns a function that records how a request ended.
func timeRequests(r prometheus.Registerer) func(route string, err error, took time.Duration) {
	requests := prometheus.NewHistogramVec(prometheus.HistogramOpts{
		Name: metricPrefix + "request_seconds", Help: "Time to answer a request, by route and result.",
	}, []string{"route", "result"})
	r.MustRegister(requests)
	return func(route string, err error, took time.Duration) {
		result := cmp.Or(string(fault.KindOf(err)), "ok")
		requests.WithLabelValues(route, result).Observe(took.Seconds())
	}
}

func counter(r prometheus.Registerer, name, help string, value *atomic.Int64) {
	opts := prometheus.CounterOpts{Name: metricPrefix + name + "_total", Help: help}
	r.MustRegister(prometheus.NewCounterFunc(opts, func() float64 { return float64(value.Load()) }))
}

func (p *parts) addMetrics(data *volume.Volume) {
	r := p.registry
	r.MustRegister(p.board)
	counter(r, "received_bytes", "Shard bytes stored for writers.", &p.server.Received)
	counter(r, "sent_bytes", "Shard bytes sent to readers and other nodes.", &p.server.Sent)
	counter(r, "restored_shards", "Shards copied or rebuilt from other nodes.", &p.counters.Restored)
	counter(r, "scrubbed_shards", "Shards hashed by the scrubber.", &p.keeper.Scrubbed)
	diskGauges(r, p.shelf)
	ops.Gauge(r, metricPrefix+"ledger_height", "The block height that the node last saw.", func() float64 {
		return float64(p.link.Height())
	})
	ops.Gauge(r, metricPrefix+"free_bytes", "Bytes that are free on the file system of the node's disks.", func() float64 {
		free, _ := data.Space()
		return float64(free)
	})
	ops.Gauge(r, metricPrefix+"revocations_unread", "1 if the node's last attempt to read the channel's revocation lists failed.", func() float64 {
		return float64(oneIf(p.conn.channel.Failing()))
	})
}

func oneIf(condition bool) int64 {
	if condition {
		return 1
	}
	return 0
}

func diskGauges(r prometheus.Registerer, disks *shelf.Shelf) {
	sum := func(name, help string, of func(*shelf.Disk) int64) {
		ops.Gauge(r, metricPrefix+name, help, func() (total float64) {
			for _, d := range disks.Disks() {
				total += float64(of(d))
			}
			return total
		})
	}
	sum("disks", "Virtual disks held.", func(*shelf.Disk) int64 { return 1 })
	sum("aside_disks", "Disks that are no longer the node's, and are kept until their clusters are whole.", func(d *shelf.Disk) int64 {
		return oneIf(d.Aside.Load())
	})
	sum("used_bytes", "Bytes of shards held.", func(d *shelf.Disk) int64 { return d.Usage().Live })
	sum("dead_bytes", "Bytes that compaction can free.", func(d *shelf.Disk) int64 { return d.Usage().Dead })
	sum("missing_shards", "Shards that the ledger names and the node could not restore.", func(d *shelf.Disk) int64 {
		return int64(len(d.Condition().Missing))
	})
}

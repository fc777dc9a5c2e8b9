package storagenode

import (
	"cmp"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ops"
	"github.com/decstore/decstore/storagenode/internal/shelf"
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

func gauges(r prometheus.Registerer, disks *shelf.Shelf, self *account) {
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
		if d.Aside.Load() {
			return 1
		}
		return 0
	})
	sum("used_bytes", "Bytes of shards held.", func(d *shelf.Disk) int64 { return d.Usage().Live })
	sum("dead_bytes", "Bytes that compaction can free.", func(d *shelf.Disk) int64 { return d.Usage().Dead })
	sum("missing_shards", "Shards that the ledger names and the node could not restore.", func(d *shelf.Disk) int64 {
		return int64(len(d.Condition().Missing))
	})
	ops.Gauge(r, metricPrefix+"ledger_height", "The block height that the node last saw.", func() float64 {
		return float64(self.Pulse().Height)
	})
}

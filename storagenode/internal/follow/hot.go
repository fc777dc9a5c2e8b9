package follow

import (
	"context"
	"slices"
	"time"

	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/storagenode/internal/loop"
)

// Hot disks are reported once reads have paused, or every hotEvery while they do not.
const (
	readPause = time.Second
	hotEvery  = 30 * time.Second
)

// ReportHot tells the ledger, until ctx ends, whenever the most recently read disks are
// not those that it calls hot.
func (d *Driver) ReportHot(ctx context.Context) {
	var accounted time.Time
	for loop.Sleep(ctx, readPause/2) {
		accounted = d.reportReads(ctx, accounted)
	}
}

type read struct {
	cluster uint64
	at      time.Time
}

// reportReads returns the time up to which reads are accounted for.
func (d *Driver) reportReads(ctx context.Context, since time.Time) time.Time {
	now := time.Now()
	reads := d.readsSince(since)
	if len(reads) == 0 {
		return now
	}
	stillReading := now.Sub(reads[0].at) < readPause
	if stillReading && now.Sub(since) < hotEvery {
		return since
	}
	table, err := d.Directory.Read(ctx, 0)
	if err != nil || table.State(d.Shelf.Self) != record.Active { // an older ledger may not know the node at all
		return since
	}
	load := table.Node(d.Shelf.Self).Load
	report := record.NodeClusters{Node: d.Shelf.Self}
	news := false
	for _, r := range reads[:min(len(reads), table.HotLimit)] {
		report.Clusters = append(report.Clusters, r.cluster)
		news = news || !load.IsHot(r.cluster)
	}
	if news {
		_, err := ledger.Do(ctx, d.Ledger.Submit, record.ReportHot, report)
		loop.Warn(ctx, d.Log, "cannot report hot disks", err)
	}
	return now
}

// readsSince lists the disks that were read and are staying, the latest first.
func (d *Driver) readsSince(since time.Time) []read {
	var reads []read
	for _, c := range d.Shelf.All() {
		at := c.LastRead()
		if !at.After(since) {
			continue
		}
		row := c.Row()
		index := row.IndexOf(d.Shelf.Self)
		if index >= 0 && row.Disks[index].Planned() == d.Shelf.Self {
			reads = append(reads, read{c.ID, at})
		}
	}
	slices.SortFunc(reads, func(a, b read) int { return b.at.Compare(a.at) })
	return reads
}

package keep

import (
	"context"
	"errors"
	"time"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/storagenode/internal/loop"
	"github.com/decstore/decstore/storagenode/internal/repair"
	"github.com/decstore/decstore/storagenode/internal/shelf"
)

const checkAttempts = 4

// CheckAll compares every disk with the ledger, for fsck, or mends every disk, for scrub.
func (k *Keeper) CheckAll(ctx context.Context, how nodeapi.Checking) ([]nodeapi.Finding, error) {
	if err := k.Halted(); err != nil {
		return nil, err
	}
	if err := k.Catalog.ReadHoldings(ctx); err != nil {
		return nil, err
	}
	findings := []nodeapi.Finding{}
	for _, c := range k.Shelf.All() {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		f, err := k.check(ctx, c, how)
		notHeld := f.Cluster == 0 && err == nil
		if notHeld {
			continue
		}
		f.Cluster = c.ID
		if err != nil && len(f.Bad) == 0 {
			f.Problems = append(f.Problems, err.Error())
		}
		findings = append(findings, f)
	}
	return findings, nil
}

// check looks at one disk. A look that fails while the cluster changes, as when the
// disk moves away, says nothing about the disk, and is repeated.
func (k *Keeper) check(ctx context.Context, c *shelf.Cluster, how nodeapi.Checking) (f nodeapi.Finding, err error) {
	for range checkAttempts {
		earlier := f
		generation := c.Row().Generation
		if how.Mend {
			f, err = k.scrub(ctx, c)
		} else {
			f, err = k.inspect(ctx, c, how.Deep)
		}
		f.Mended += earlier.Mended
		f.Freed += earlier.Freed
		if err == nil || !k.changedSince(ctx, c, generation) {
			break
		}
	}
	return f, err
}

func (k *Keeper) changedSince(ctx context.Context, c *shelf.Cluster, generation uint64) bool {
	row, lost, err := k.Catalog.ReadOne(ctx, c)
	return err == nil && !lost && row.Generation != generation
}

func (k *Keeper) scrub(ctx context.Context, c *shelf.Cluster) (nodeapi.Finding, error) {
	f, err := k.converge(ctx, c, true)
	k.Scrubbed.Add(int64(f.Shards))
	if err != nil {
		c.Schedule(shelf.FirstRetry)
	}
	if errors.Is(err, errAside) {
		return f, nil
	}
	return f, err
}

// inspect checks a disk that the node holds, and changes nothing.
func (k *Keeper) inspect(ctx context.Context, c *shelf.Cluster, deep bool) (nodeapi.Finding, error) {
	c.Turn.Lock()
	defer c.Turn.Unlock()
	l := &look{cluster: c}
	if err := k.read(ctx, l); err != nil {
		return l.finding, err
	}
	index := l.row.IndexOf(k.Shelf.Self)
	if index < 0 || l.row.Disks[index].Node != k.Shelf.Self {
		return l.finding, nil
	}
	if err := l.open(index); err != nil {
		return l.finding, err
	}
	f := l.finding
	f.Problems = l.disk.Check()
	found, err := k.Surveyor.Survey(ctx, l.disk, l.code, repair.Scope{Whole: true, Hash: deep})
	if err != nil {
		return f, err
	}
	f.Shards = found.Named
	lacking := withoutUnsound(found.Lacking, c.Condition().Unsound)
	f.Unsound = len(found.Lacking) - len(lacking)
	if f.Bad, err = k.Surveyor.StillNamed(ctx, c.ID, lacking); err != nil {
		return f, err
	}
	stale, err := k.Trees.Stale(ctx, l.row.Cluster, l.disk)
	if len(stale) > 0 && loop.Sleep(ctx, shelf.FirstRetry) { // the event of a grant may be on its way
		stale, err = k.Trees.Stale(ctx, l.row.Cluster, l.disk)
	}
	for _, p := range stale {
		f.Problems = append(f.Problems, "the access tree of "+p.Name+" is not the ledger's")
	}
	return f, err
}

// ScrubEvery hashes every disk, parity included, once in each period, until ctx ends.
// The clock decides which disk is due, so a node that restarts often still comes to all.
func (k *Keeper) ScrubEvery(ctx context.Context, period time.Duration) {
	for last := time.Now(); loop.Sleep(ctx, min(period/4, time.Minute)); {
		now := time.Now()
		for _, c := range k.Shelf.All() {
			due := scrubRound(c.ID, now, period) != scrubRound(c.ID, last, period)
			if !due || k.Halted() != nil || k.Nodes.Known().State(k.Shelf.Self) != record.Active {
				continue
			}
			f, err := k.scrub(ctx, c)
			if f.Mended > 0 {
				k.Log.Warn("the scrubber mended a disk", "cluster", c.ID, "mended", f.Mended)
			}
			if !fault.Is(err, fault.Stale) {
				loop.Warn(ctx, k.Log, "cannot scrub a disk", err, "cluster", c.ID)
			}
		}
		last = now
	}
}

// scrubRound numbers the periods, which begin at a different moment for each cluster.
func scrubRound(cluster uint64, at time.Time, period time.Duration) int64 {
	const golden = 0x9e3779b97f4a7c15 // spreads consecutive ids evenly
	fraction := float64(cluster*golden>>11) / (1 << 53)
	phase := time.Duration(fraction * float64(period))
	return at.Add(phase).UnixNano() / int64(period)
}

// Rest closes the files that have been idle for a minute, until ctx ends.
func (k *Keeper) Rest(ctx context.Context) {
	for loop.Sleep(ctx, time.Minute) {
		for _, d := range k.Shelf.Disks() {
			d.Rest()
		}
	}
}

package storagenode

import (
	"context"
	"time"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/record"
)

const checkAttempts = 4

// checkAll compares every disk with the ledger, for fsck, or mends every disk, for
// scrub. One runs at a time, as any member may ask.
func (n *node) checkAll(ctx context.Context, how nodeapi.Checking) ([]nodeapi.Finding, error) {
	n.checking.Lock()
	defer n.checking.Unlock()
	if err := n.readHoldings(); err != nil {
		return nil, err
	}
	findings := []nodeapi.Finding{}
	for _, c := range n.clusters.all() {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		f, err := n.check(c, how)
		if f.Cluster == 0 && err == nil {
			continue
		}
		if f.Cluster = c.id; err != nil && len(f.Bad) == 0 {
			f.Problems = append(f.Problems, err.Error())
		}
		findings = append(findings, f)
	}
	return findings, nil
}

// check looks at one disk. A look that fails while the cluster changes, as when the
// disk moves away, says nothing about the disk, and is repeated.
func (n *node) check(c *cluster, how nodeapi.Checking) (f nodeapi.Finding, err error) {
	var mended int
	var freed int64
	for range checkAttempts {
		before := c.record().Generation
		if how.Mend {
			f, err = n.scrub(c)
		} else {
			f, err = n.inspect(c, how.Deep)
		}
		mended, freed = mended+f.Mended, freed+f.Freed
		if err == nil {
			break
		}
		if row, err := n.readCluster(c); err != nil || row.Generation == before {
			break
		}
	}
	f.Mended, f.Freed = mended, freed
	return f, err
}

func (n *node) scrub(c *cluster) (nodeapi.Finding, error) {
	f, err := n.converge(c, true)
	n.metrics.scrubbed.Add(float64(f.Shards))
	if err != nil {
		n.clusters.schedule(c, firstRetry)
	}
	return f, err
}

// inspect checks a disk that the node holds, and changes nothing.
func (n *node) inspect(c *cluster, deep bool) (nodeapi.Finding, error) {
	c.busy.Lock()
	defer c.busy.Unlock()
	row, err := n.readCluster(c)
	index := row.IndexOf(n.ID)
	if err != nil || index < 0 || row.Disks[index].Node != n.ID {
		return nodeapi.Finding{}, err
	}
	j, err := n.newJob(c, row, index)
	if err != nil {
		return nodeapi.Finding{}, err
	}
	j.finding.Problems = j.disk.Check()
	found, err := j.survey(true, deep, nil)
	if err == nil {
		j.finding.Bad, err = j.stillNamed(found.lacking)
	}
	if err != nil {
		return j.finding, err
	}
	stale, err := j.staleTrees()
	if len(stale) > 0 && n.sleep(firstRetry) { // the event of a grant may be on its way
		stale, err = j.staleTrees()
	}
	for _, p := range stale {
		j.finding.Problems = append(j.finding.Problems, "the access tree of "+p.Name+" is not the ledger's")
	}
	return j.finding, err
}

// scrubInBackground hashes every disk, parity included, once in each ScrubEvery.
// The clock decides which disk is due, so a node that restarts often still comes to all.
func (n *node) scrubInBackground() {
	phase := func(c *cluster) time.Duration {
		const golden = 0x9e3779b97f4a7c15 // spreads consecutive ids evenly
		turn := float64(c.id*golden>>11) / (1 << 53)
		return time.Duration(turn * float64(n.ScrubEvery))
	}
	round := func(c *cluster, at time.Time) int64 { return at.Add(phase(c)).UnixNano() / int64(n.ScrubEvery) }
	for last := time.Now(); n.sleep(min(n.ScrubEvery/4, time.Minute)); {
		now := time.Now()
		for _, c := range n.clusters.all() {
			if round(c, now) == round(c, last) || n.peers.Known().State(n.ID) != record.Active {
				continue
			}
			f, err := n.scrub(c)
			if f.Mended > 0 {
				n.log.Warn("the scrubber mended a disk", "cluster", c.id, "mended", f.Mended)
			}
			if !fault.Is(err, fault.Stale) {
				n.warn("cannot scrub a disk", err, "cluster", c.id)
			}
		}
		last = now
	}
}

// status gives first looks at new disks a moment to finish, so that a node is not
// called incomplete for a cluster that was opened an instant ago.
func (n *node) status() nodeapi.Status {
	s := nodeapi.Status{Pulse: n.pulse(), Fetched: n.fetched.Load(), Metrics: n.metrics.url}
	if err := n.link.problem(); err != nil {
		s.Problem = err.Error()
	}
	for range 25 {
		pending := false
		s.Disks = []nodeapi.DiskStatus{}
		for _, c := range n.clusters.all() {
			c.with(func() {
				pending = pending || !c.checked && !c.row.Fenced()
				for _, d := range c.disks {
					s.Disks = append(s.Disks, nodeapi.DiskStatus{DiskRef: d.DiskRef, Used: d.Usage().Live, Checked: c.checked, Missing: len(c.missing)})
				}
			})
		}
		if !pending || !n.sleep(10*time.Millisecond) {
			break
		}
	}
	return s
}

func (n *node) pulse() nodeapi.Pulse {
	height, _ := n.link.state()
	return nodeapi.Pulse{Height: height, Progress: n.progress.Load()}
}

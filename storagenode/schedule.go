package storagenode

import (
	"math"
	"time"

	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/record"
)

const (
	// workers is how many clusters a node compares or rebuilds at once.
	workers    = 3
	firstRetry = 250 * time.Millisecond
	lastRetry  = 30 * time.Second
	// stagger lets the holders of a cluster do a shared chore in turn, so that
	// usually only the first has to.
	stagger = 150 * time.Millisecond
)

// schedule asks for a look at a cluster within the delay.
func (cs *clusters) schedule(c *cluster, delay time.Duration) {
	cs.mu.Lock()
	defer cs.mu.Unlock()
	cs.scheduleLocked(c, delay)
}

func (cs *clusters) scheduleLocked(c *cluster, delay time.Duration) {
	due := time.Now().Add(delay)
	if at, ok := cs.queued[c]; cs.byID[c.id] == c && (!ok || due.Before(at)) {
		cs.queued[c] = due
		cs.wake.raise()
	}
}

// ask adds chores to a cluster, to be done in this node's turn among its holders.
func (n *node) ask(c *cluster, add func(*chores)) {
	var turn int
	c.with(func() {
		add(&c.chores)
		turn = max(0, c.row.IndexOf(n.ID))
	})
	n.clusters.schedule(c, time.Duration(turn+1)*stagger)
}

// next takes the most endangered cluster that is due, or says how long to wait.
func (cs *clusters) next() (best *cluster, wait time.Duration) {
	cs.mu.Lock()
	defer cs.mu.Unlock()
	wait, least, now := time.Minute, math.MaxInt, time.Now()
	for c, due := range cs.queued {
		if c.running {
			continue
		}
		if due.After(now) {
			wait = min(wait, due.Sub(now))
		} else if margin := cs.n.margin(c.record().Cluster); margin < least {
			best, least = c, margin
		}
	}
	if best != nil {
		best.running = true
		delete(cs.queued, best)
		cs.wake.raise()
	}
	return best, wait
}

// margin orders work. Quick looks come first, then copies and rebuilds by how many
// more disks their cluster can lose.
func (n *node) margin(c record.Cluster) int {
	i := c.IndexOf(n.ID)
	if i < 0 || c.Disks[i].Move == nil {
		return -len(c.Disks) - 1<<10
	}
	code, err := erasure.Parse(c.Code)
	if err != nil {
		return 0
	}
	margin, table := code.Tolerance(), n.peers.Known()
	for _, d := range c.Disks {
		if table.State(d.Node) == record.Lost {
			margin--
		}
	}
	return margin
}

// done gives a cluster back: to be tried again later if it failed, and to be
// forgotten if the node has nothing more to do with it.
func (cs *clusters) done(c *cluster, err error) {
	cs.mu.Lock()
	defer cs.mu.Unlock()
	c.running = false
	cs.wake.raise()
	if err != nil {
		cs.scheduleLocked(c, min(firstRetry<<min(c.failures, 10), lastRetry))
		c.failures++
		return
	}
	c.failures = 0
	c.mu.Lock()
	defer c.mu.Unlock()
	if _, queued := cs.queued[c]; !queued && len(c.disks) == 0 && c.writable.IndexOf(cs.n.ID) < 0 {
		delete(cs.byID, c.id)
	}
}

// retryFailed hurries the clusters that are waiting to be tried again.
func (cs *clusters) retryFailed() {
	cs.mu.Lock()
	defer cs.mu.Unlock()
	for _, c := range cs.byID {
		if c.failures > 0 {
			c.failures = 1
			cs.scheduleLocked(c, 0)
		}
	}
}

func (n *node) work() {
	for n.ctx.Err() == nil {
		c, wait := n.clusters.next()
		if c == nil {
			n.await(n.clusters.wake, wait)
			continue
		}
		_, err := n.converge(c, false)
		n.warn("a cluster is not yet as the ledger says", err, "cluster", c.id)
		n.clusters.done(c, err)
	}
}

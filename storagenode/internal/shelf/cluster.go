package shelf

import (
	"maps"
	"path/filepath"
	"slices"
	"sync"

	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/storagenode/disk"
	"github.com/decstore/decstore/storagenode/internal/trees"
)

// Cluster is what a node has and knows of one cluster.
type Cluster struct {
	ID uint64
	// Known is when the node first heard of it.
	Known time.Time
	// Turn is held by whoever compares, fills or deletes its disks, and never across a transaction.
	Turn sync.Mutex

	shelf *Shelf

	mu    sync.Mutex
	disks map[int]*Disk
	// row is its record as one's own peers last gave it. writable may be newer and
	// from any peer, and only says which writes to take.
	row       record.ClusterRow
	writable  record.Cluster
	accounted bool
	condition Condition
	chores    Chores
	activity  activity
}

// Disk is a virtual disk with the access trees that are copied on it.
type Disk struct {
	*disk.Disk
	Ref     record.DiskRef
	Cluster *Cluster
	Trees   *trees.Folder
	// Aside says that it is no longer the node's own, and is kept for repairs.
	Aside atomic.Bool
}

// Condition is the outcome of the latest comparison of the node's own disk with the ledger.
type Condition struct {
	// Checked says that there has been one, and Index of which disk.
	Checked bool
	Index   int
	// Missing is what could not be restored for want of sources, and Unsound what never can be.
	Missing []record.ID
	Unsound map[record.ID]bool
	// HashedFor is the move for which every block has been hashed already, and HashedAt when.
	HashedFor uint64
	HashedAt  time.Time
}

type activity struct {
	read, written time.Time
	deferred      time.Time     // since when garbage has waited for writes to pause
	hurries       *rate.Limiter // see MayHurry
	swept         bool          // a search for garbage was asked for since the last write
}

// Open returns a disk, which it creates if need be.
func (c *Cluster) Open(index int) (*Disk, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if d := c.disks[index]; d != nil {
		return d, nil
	}
	ref := record.DiskRef{Cluster: c.ID, Index: index}
	dir := c.shelf.folder(ref)
	opened, err := disk.Open(dir, c.shelf.DiskSize)
	if err != nil {
		c.shelf.unopened.Store(ref, err)
		return nil, err
	}
	c.shelf.unopened.Delete(ref)
	c.disks[index] = &Disk{Disk: opened, Ref: ref, Cluster: c, Trees: c.shelf.trees.Folder(filepath.Join(dir, "trees"))}
	return c.disks[index], nil
}

// Delete removes a disk for good.
func (c *Cluster) Delete(d *Disk) error {
	d.Trees.Close()
	if err := d.Destroy(); err != nil {
		return err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	delete(c.disks, d.Ref.Index)
	if c.condition.Index == d.Ref.Index {
		c.condition = Condition{}
	}
	return nil
}

func (c *Cluster) disk(index int) *Disk {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.disks[index]
}

// Disks returns those that are here.
func (c *Cluster) Disks() []*Disk {
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.Collect(maps.Values(c.disks))
}

// Row returns the record as the organisation's own peers last gave it.
func (c *Cluster) Row() record.ClusterRow {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.row
}

// Learn keeps a record from one's own peers, unless a later one is known. It reports
// whether the generation is new.
func (c *Cluster) Learn(row record.ClusterRow) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	if row.Generation < c.row.Generation {
		return false
	}
	isNew := row.Generation > c.row.Generation
	c.row = row
	c.writable = row.Cluster
	if isNew {
		c.shelf.changed.Notify()
	}
	return isNew
}

// LearnUse notes that the ledger has taken the node's report of the bytes in use.
func (c *Cluster) LearnUse(used int64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.row.Used = used
}

// Writable returns the newest record that any peer has given.
func (c *Cluster) Writable() record.Cluster {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.writable
}

// LearnWritable keeps a record from any peer, which only says which writes to take.
func (c *Cluster) LearnWritable(row record.Cluster) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if row.Generation > c.writable.Generation {
		c.writable = row
	}
}

// Accounted says that the ledger can record no shard that the node signed for and
// lost with its folder.
func (c *Cluster) Accounted() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.accounted
}

// SetAccounted sets what Accounted returns.
func (c *Cluster) SetAccounted(accounted bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.accounted = accounted
}

// Condition returns that of the node's own disk.
func (c *Cluster) Condition() Condition {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.condition
}

// Generation returns the newest under which a shard that is still on the disk was stored.
func (d *Disk) Generation() (newest uint64) {
	for _, info := range d.List() {
		newest = max(newest, info.Generation)
	}
	return newest
}

// Condition returns the cluster's if that is about this disk, and else one that is not checked.
func (d *Disk) Condition() Condition {
	condition := d.Cluster.Condition()
	if condition.Index != d.Ref.Index || d.Aside.Load() {
		return Condition{Index: d.Ref.Index}
	}
	return condition
}

// SetCondition records a comparison with the ledger.
func (c *Cluster) SetCondition(condition Condition) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.condition = condition
	c.shelf.changed.Notify()
}

// Uncheck has the next look compare the whole disk with the ledger.
func (c *Cluster) Uncheck() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.condition.Checked = false
}

// NoteRead records that a reader was served.
func (c *Cluster) NoteRead() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.activity.read = time.Now()
}

// LastRead returns when a reader was last served.
func (c *Cluster) LastRead() time.Time {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.activity.read
}

// NoteWrite records that shards were stored.
func (c *Cluster) NoteWrite() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.activity.written = time.Now()
	c.activity.swept = false
}

// NoteFull records a write that found no room. It asks for a search for garbage once,
// and not at every refusal.
func (c *Cluster) NoteFull() {
	c.mu.Lock()
	sweep := !c.activity.swept
	c.activity.swept = true
	c.mu.Unlock()
	c.Ask(Chores{ExactUse: true, Sweep: sweep})
}

// UntilPause returns how much longer to wait for writes to have paused. It gives zero
// once the callers have waited for limit in all.
func (c *Cluster) UntilPause(pause, limit time.Duration) time.Duration {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.activity.deferred.IsZero() {
		c.activity.deferred = time.Now()
	}
	wait := min(pause-time.Since(c.activity.written), limit-time.Since(c.activity.deferred))
	if wait > 0 {
		return wait
	}
	c.activity.deferred = time.Time{}
	return 0
}

// MayHurry reports whether the generation may be closed now, without waiting for writes
// to pause. Anyone can ask for a scrub, and each such fence voids the puts in flight.
func (c *Cluster) MayHurry() bool {
	const every, burst = 30 * time.Second, 5
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.activity.hurries == nil {
		c.activity.hurries = rate.NewLimiter(rate.Every(every), burst)
	}
	return c.activity.hurries.Allow()
}

package storagenode

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/storagenode/disk"
)

// clusters is the node's memory of the clusters in which it has, or had, a disk.
type clusters struct {
	n    *node
	wake signal

	mu   sync.Mutex
	byID map[uint64]*cluster
	// queued holds when each cluster with work is due.
	queued map[*cluster]time.Time
}

// cluster is one of them.
type cluster struct {
	id uint64
	// busy is held by whoever compares, repairs or deletes its disks.
	busy sync.Mutex
	// accounted, under busy, says that the ledger can record no shard that the
	// node signed for and lost with its folder.
	accounted bool
	// running and failures belong to the scheduler, under clusters.mu.
	running  bool
	failures int

	mu    sync.Mutex
	disks map[int]*vdisk
	// row is its record as one's own peers last gave it. writable may be newer and
	// from any peer, and only says which writes to take.
	row      record.ClusterRow
	writable record.Cluster
	chores   chores
	// checked says that the disk has been compared with the ledger, and missing
	// what could not be restored then.
	checked bool
	missing map[record.ID]bool
	// hashedFor is the move for which every block has been hashed already.
	hashedFor           uint64
	lastRead, lastWrite time.Time
	deferred            time.Time // since when garbage has waited for writes to pause
	swept               bool      // a search for garbage was asked for since the last write
}

// chores is the work that events and requests have asked for on a cluster.
type chores struct {
	suspects []record.ID // may be garbage, or damaged
	sweep    bool        // look for garbage everywhere
	trees    bool
	exactUse bool // report the bytes in use however little they changed
	freed    bool // room was freed while the cluster was fenced, and the ledger has yet to hear
}

// vdisk is a virtual disk with the access trees that are copied on it.
type vdisk struct {
	*disk.Disk
	record.DiskRef
	trees *trees
}

const diskName = "%d-%d"

func newClusters(n *node) *clusters {
	return &clusters{n: n, wake: newSignal(), byID: map[uint64]*cluster{}, queued: map[*cluster]time.Time{}}
}

func (cs *clusters) openAll() error {
	entries, err := os.ReadDir(filepath.Join(cs.n.Data, "disks"))
	for _, entry := range entries {
		var ref record.DiskRef
		if _, bad := fmt.Sscanf(entry.Name(), diskName, &ref.Cluster, &ref.Index); bad != nil || entry.Name() != fmt.Sprintf(diskName, ref.Cluster, ref.Index) {
			continue
		}
		c := cs.add(ref.Cluster)
		d, err := cs.n.openDisk(c, ref.Index)
		if err != nil {
			return err
		}
		c.accounted = c.accounted || d.Usage().Generation > 0 || !d.trees.empty()
	}
	return err
}

func (cs *clusters) close() {
	for _, c := range cs.all() {
		for _, d := range c.allDisks() {
			cs.n.warn("cannot close a disk", d.Close(), "cluster", c.id)
		}
	}
}

// get returns nil for a cluster that the node knows nothing of.
func (cs *clusters) get(id uint64) *cluster {
	cs.mu.Lock()
	defer cs.mu.Unlock()
	return cs.byID[id]
}

// add returns a cluster, and schedules a look at it if it is new.
func (cs *clusters) add(id uint64) *cluster {
	cs.mu.Lock()
	defer cs.mu.Unlock()
	c := cs.byID[id]
	if c == nil {
		c = &cluster{id: id, disks: map[int]*vdisk{}, missing: map[record.ID]bool{}}
		cs.byID[id], cs.queued[c] = c, time.Now()
		cs.wake.raise()
	}
	return c
}

func (cs *clusters) all() []*cluster {
	cs.mu.Lock()
	defer cs.mu.Unlock()
	all := make([]*cluster, 0, len(cs.byID))
	for _, id := range slices.Sorted(maps.Keys(cs.byID)) {
		all = append(all, cs.byID[id])
	}
	return all
}

// disk returns a disk that is here.
func (cs *clusters) disk(ref record.DiskRef) (*cluster, *vdisk, error) {
	if c := cs.get(ref.Cluster); c != nil {
		c.mu.Lock()
		defer c.mu.Unlock()
		if d := c.disks[ref.Index]; d != nil {
			return c, d, nil
		}
	}
	return nil, nil, fault.New(fault.NotFound, "disk %d of cluster %d is not here", ref.Index, ref.Cluster)
}

// openDisk returns a disk, which it creates if need be.
func (n *node) openDisk(c *cluster, index int) (*vdisk, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.disks[index] == nil {
		dir := filepath.Join(n.Data, "disks", fmt.Sprintf(diskName, c.id, index))
		d, err := disk.Open(dir, n.diskSize)
		if err != nil {
			return nil, err
		}
		c.disks[index] = &vdisk{d, record.DiskRef{Cluster: c.id, Index: index}, newTrees(filepath.Join(dir, "trees"))}
		c.checked = false
	}
	return c.disks[index], nil
}

// with runs fn under the cluster's lock.
func (c *cluster) with(fn func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	fn()
}

func (c *cluster) allDisks() (disks []*vdisk) {
	c.with(func() { disks = slices.Collect(maps.Values(c.disks)) })
	return disks
}

func (c *cluster) record() (row record.ClusterRow) {
	c.with(func() { row = c.row })
	return row
}

// learn keeps a record from one's own peers, unless a later one is known. It
// reports whether the generation is new.
func (c *cluster) learn(row record.ClusterRow) (changed bool) {
	c.with(func() {
		if changed = row.Generation > c.row.Generation; row.Generation >= c.row.Generation {
			c.row, c.writable = row, row.Cluster
		}
	})
	return changed
}

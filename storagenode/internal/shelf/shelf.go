// Package shelf is a node's memory of its clusters: their disks, what the ledger last
// said of them, and the work that is due on each. It asks nobody anything.
package shelf

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/storagenode/internal/loop"
	"github.com/decstore/decstore/storagenode/internal/trees"
)

// Shelf holds the clusters in which a node has, or had, a disk.
type Shelf struct {
	// Self is the node's id.
	Self     string
	DiskSize int64

	dir     string
	trees   *trees.Memory
	work    loop.Signal
	changed loop.Broadcast
	// unopened holds, by record.DiskRef, the error of each disk that could not be opened.
	unopened sync.Map

	mu    sync.Mutex
	byID  map[uint64]*Cluster
	queue map[*Cluster]*ticket
}

// New returns an empty shelf for the disks in dir.
func New(self, dir string, diskSize int64) *Shelf {
	return &Shelf{
		Self: self, DiskSize: diskSize, dir: dir, trees: trees.NewMemory(), work: loop.NewSignal(),
		byID: map[uint64]*Cluster{}, queue: map[*Cluster]*ticket{},
	}
}

const diskName = "%d-%d"

func (s *Shelf) folder(ref record.DiskRef) string {
	return filepath.Join(s.dir, fmt.Sprintf(diskName, ref.Cluster, ref.Index))
}

func parseDiskName(name string) (ref record.DiskRef, ok bool) {
	_, err := fmt.Sscanf(name, diskName, &ref.Cluster, &ref.Index)
	return ref, err == nil && ref.Index >= 0 && name == fmt.Sprintf(diskName, ref.Cluster, ref.Index)
}

// Load opens the disks that are in the folder. One that cannot be opened holds up no
// other: Trouble tells of it, and each look at its cluster tries again if it is the node's own.
func (s *Shelf) Load() error {
	entries, err := os.ReadDir(s.dir)
	if err != nil {
		return err
	}
	for _, entry := range entries {
		ref, ok := parseDiskName(entry.Name())
		if !ok {
			continue
		}
		c := s.Add(ref.Cluster)
		d, err := c.Open(ref.Index)
		if err != nil {
			continue
		}
		if d.Usage().Generation > 0 || !d.Trees.Empty() {
			c.SetAccounted(true)
		}
	}
	return nil
}

// Trouble is a health.Source. It forgets a disk whose folder has been removed.
func (s *Shelf) Trouble() *nodeapi.Trouble {
	var failures []string
	for key, failure := range s.unopened.Range {
		dir := s.folder(key.(record.DiskRef))
		if _, err := os.Lstat(dir); errors.Is(err, fs.ErrNotExist) {
			s.unopened.Delete(key)
		} else {
			failures = append(failures, fmt.Sprintf("%s: %v", dir, failure))
		}
	}
	if len(failures) == 0 {
		return nil
	}
	slices.Sort(failures)
	const named = 3
	detail := fmt.Sprintf("%d of its virtual disks cannot be opened (%s). Mend each folder, or move it away to have it rebuilt",
		len(failures), strings.Join(failures[:min(len(failures), named)], "; "))
	return &nodeapi.Trouble{Part: nodeapi.PartDisk, Cause: nodeapi.CauseUnreadable, Detail: detail}
}

// Close closes every disk.
func (s *Shelf) Close() error {
	var errs []error
	for _, d := range s.Disks() {
		errs = append(errs, d.Close())
	}
	return errors.Join(errs...)
}

// Get returns nil for a cluster that the node knows nothing of.
func (s *Shelf) Get(id uint64) *Cluster {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.byID[id]
}

// Add returns a cluster, and schedules a look at it if it is new.
func (s *Shelf) Add(id uint64) *Cluster {
	s.mu.Lock()
	defer s.mu.Unlock()
	c := s.byID[id]
	if c == nil {
		c = &Cluster{ID: id, Known: time.Now(), shelf: s, disks: map[int]*Disk{}}
		s.byID[id] = c
		s.scheduleLocked(c, 0)
	}
	return c
}

// Forget drops a cluster that no worker has.
func (s *Shelf) Forget(c *Cluster) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.byID, c.ID)
	delete(s.queue, c)
}

// All returns the clusters in order of id.
func (s *Shelf) All() []*Cluster {
	s.mu.Lock()
	defer s.mu.Unlock()
	all := make([]*Cluster, 0, len(s.byID))
	for _, id := range slices.Sorted(maps.Keys(s.byID)) {
		all = append(all, s.byID[id])
	}
	return all
}

// Disks returns every disk that is here.
func (s *Shelf) Disks() []*Disk {
	var disks []*Disk
	for _, c := range s.All() {
		disks = append(disks, c.Disks()...)
	}
	return disks
}

// Disk returns a disk that is here.
func (s *Shelf) Disk(ref record.DiskRef) (*Disk, error) {
	if c := s.Get(ref.Cluster); c != nil {
		if d := c.disk(ref.Index); d != nil {
			return d, nil
		}
	}
	return nil, fault.New(fault.NotFound, "disk %d of cluster %d is not here", ref.Index, ref.Cluster)
}

// Own returns the disk that the ledger gives the node in a cluster, which it creates if need be.
func (s *Shelf) Own(id uint64) (*Disk, error) {
	if c := s.Get(id); c != nil {
		row := c.Row()
		if index := row.IndexOf(s.Self); index >= 0 {
			return c.Open(index)
		}
	}
	return nil, fault.New(fault.NotFound, "cluster %d is not here", id)
}

// Changed returns a channel that is closed when a cluster next gets a new generation,
// or a look at one ends.
func (s *Shelf) Changed() <-chan struct{} { return s.changed.Next() }

// Material reports whether two figures for a disk's use differ enough to tell the ledger.
func (s *Shelf) Material(a, b int64) bool {
	const share = 8
	return max(a-b, b-a) >= s.DiskSize/share
}

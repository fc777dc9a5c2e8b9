package storagenode

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"os"
	"path/filepath"
	"sync"

	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/record"
)

// keptVersions is how many of a tree's latest roots stay answerable, so that a
// sync of several rounds can finish while the tree changes.
const keptVersions = 32

// trees is the access trees on one disk. Their files are not synced on each
// change, since a sibling or the ledger's blocks can always restore them.
type trees struct {
	dir    string
	mu     sync.Mutex
	loaded map[string]*treeCopy
	closed bool
	// changed is closed, and replaced, whenever a tree changes.
	changed chan struct{}
}

type treeCopy struct {
	versions []accesstree.Tree // the latest last
	used     bool
}

func newTrees(dir string) *trees {
	return &trees{dir: dir, loaded: map[string]*treeCopy{}, changed: make(chan struct{})}
}

func (ts *trees) path(principal string) string {
	sum := sha256.Sum256([]byte(principal))
	return filepath.Join(ts.dir, hex.EncodeToString(sum[:16]))
}

// stored reads a tree's file. A damaged one gives a tree with the wrong root.
func (ts *trees) stored(principal string) accesstree.Tree {
	tree, _ := accesstree.Load(ts.path(principal))
	return tree
}

func (ts *trees) copyOf(principal string) *treeCopy {
	if ts.loaded[principal] == nil {
		ts.loaded[principal] = &treeCopy{versions: []accesstree.Tree{ts.stored(principal)}}
	}
	ts.loaded[principal].used = true
	return ts.loaded[principal]
}

func (c *treeCopy) latest() accesstree.Tree { return c.versions[len(c.versions)-1] }

// at returns the tree with the given root, or else the latest and a channel that
// tells of the next change.
func (ts *trees) at(principal string, root record.Hash) (accesstree.Tree, <-chan struct{}) {
	ts.mu.Lock()
	defer ts.mu.Unlock()
	c := ts.copyOf(principal)
	for _, tree := range c.versions {
		if tree.Root() == root {
			return tree, nil
		}
	}
	return c.latest(), ts.changed
}

// store makes a tree the latest. With changes it appends them to the file.
func (ts *trees) store(c *treeCopy, principal string, tree accesstree.Tree, changes []accesstree.Leaf) error {
	c.versions = append(c.versions[max(0, len(c.versions)+1-keptVersions):], tree)
	close(ts.changed)
	ts.changed = make(chan struct{})
	if ts.closed {
		return nil
	}
	if err := os.MkdirAll(ts.dir, 0o700); err != nil {
		return err
	}
	if changes == nil {
		return accesstree.Save(ts.path(principal), tree)
	}
	return accesstree.Append(ts.path(principal), changes, tree)
}

func (ts *trees) apply(change *record.TreeChange) error {
	ts.mu.Lock()
	defer ts.mu.Unlock()
	c := ts.copyOf(change.Principal)
	if c.latest().Root() == change.New {
		return nil
	}
	tree, err := nodeapi.ApplyChange(c.latest(), change)
	if err != nil {
		return err
	}
	return ts.store(c, change.Principal, tree, change.Changes)
}

// catchUp brings one tree to the root that the ledger gave.
func (ts *trees) catchUp(ctx context.Context, peers *nodeapi.Client, p record.Principal) error {
	local, _ := ts.at(p.Name, p.Root)
	tree, err := peers.SyncTree(ctx, p, local)
	if err != nil {
		return err
	}
	ts.mu.Lock()
	defer ts.mu.Unlock()
	return ts.store(ts.copyOf(p.Name), p.Name, tree, nil)
}

// current reports whether the file of a tree has the given root.
func (ts *trees) current(p record.Principal) bool {
	ts.mu.Lock()
	defer ts.mu.Unlock()
	return ts.stored(p.Name).Root() == p.Root
}

// rest forgets the trees that were not used since the last call.
func (ts *trees) rest() {
	ts.mu.Lock()
	defer ts.mu.Unlock()
	for principal, c := range ts.loaded {
		if !c.used {
			delete(ts.loaded, principal)
		}
		c.used = false
	}
}

// close keeps a late change from recreating the folder of a destroyed disk.
func (ts *trees) close() {
	ts.mu.Lock()
	defer ts.mu.Unlock()
	ts.closed = true
}

// staleTrees returns the principals at home on the job's cluster whose copy is not
// the ledger's. Each is looked up a second time, in case it changed meanwhile.
func (j *job) staleTrees() ([]record.Principal, error) {
	if j.row.Trees == 0 {
		return nil, nil
	}
	homed, err := record.Collect(func(after string) (record.Rows[record.Principal], error) {
		return ledger.Ask(j.ctx, j.ledger.Query, record.Homed, record.ClusterPage{Cluster: j.c.id, Page: record.Page{After: after}})
	})
	var stale []record.Principal
	for _, p := range homed {
		if j.disk.trees.current(p) {
			continue
		}
		if p, err = j.peers.Principal(j.ctx, p.Name); err != nil {
			return nil, err
		}
		if !j.disk.trees.current(p) {
			stale = append(stale, p)
		}
	}
	return stale, err
}

func (j *job) syncTrees() error {
	stale, err := j.staleTrees()
	for _, p := range stale {
		if err := j.disk.trees.catchUp(j.ctx, j.peers, p); err != nil {
			return err
		}
		// An event may have passed while the copy was too old to take it.
		j.ask(j.c, func(c *chores) { c.trees = true })
	}
	return err
}

// homeDisk returns the disk of a cluster on which this node keeps trees.
func (n *node) homeDisk(id uint64) (*cluster, *vdisk, error) {
	c := n.clusters.get(id)
	if c != nil {
		row := c.record()
		if index := row.IndexOf(n.ID); index >= 0 && n.peers.Known().State(n.ID) != record.Lost {
			d, err := n.openDisk(c, index)
			return c, d, err
		}
	}
	return nil, nil, fault.New(fault.NotFound, "cluster %d is not here", id)
}

func (ts *trees) empty() bool {
	entries, _ := os.ReadDir(ts.dir)
	return len(entries) == 0
}

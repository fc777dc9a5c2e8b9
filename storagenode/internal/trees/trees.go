// Package trees keeps the access trees that are copied on a virtual disk. Their files
// are not synced on each change, since a sibling or the ledger's blocks can always restore them.
package trees

import (
	"crypto/sha256"
	"encoding/hex"
	"os"
	"path/filepath"
	"sync"

	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/storagenode/internal/cache"
	"github.com/decstore/decstore/storagenode/internal/loop"
)

const (
	// keptVersions is how many of a tree's latest roots stay answerable, so that a
	// sync of several rounds can finish while the tree changes.
	keptVersions = 32
	// memoryBytes bounds the trees that a node has loaded, each of which takes about
	// inflation times its file.
	memoryBytes = 64 << 20
	inflation   = 3
)

// Memory holds the loaded trees of all of a node's disks.
type Memory struct{ loaded *cache.Cache[key, history] }

type key struct {
	folder    *Folder
	principal string
}

// NewMemory returns one that holds no tree.
func NewMemory() *Memory { return &Memory{cache.New[key, history](memoryBytes)} }

// Folder is the access trees on one disk.
type Folder struct {
	dir     string
	memory  *Memory
	changed loop.Broadcast

	mu     sync.Mutex
	closed bool
}

// history is the recent versions of one tree, the latest last.
type history []accesstree.Tree

func (h history) latest() accesstree.Tree { return h[len(h)-1] }

// Folder returns the trees in dir, which is created with the first of them.
func (m *Memory) Folder(dir string) *Folder { return &Folder{dir: dir, memory: m} }

func (f *Folder) path(principal string) string {
	sum := sha256.Sum256([]byte(principal))
	return filepath.Join(f.dir, hex.EncodeToString(sum[:16]))
}

// read reads a tree's file. A damaged one gives a tree with the wrong root.
func (f *Folder) read(principal string) accesstree.Tree {
	tree, _ := accesstree.Load(f.path(principal))
	return tree
}

func (f *Folder) historyOf(principal string) history {
	h, loaded := f.memory.loaded.Get(key{f, principal})
	if !loaded {
		h = history{f.read(principal)}
		f.remember(principal, h)
	}
	return h
}

func (f *Folder) remember(principal string, h history) {
	size := int64(len(principal))
	if info, err := os.Stat(f.path(principal)); err == nil {
		size += inflation * info.Size()
	}
	f.memory.loaded.Put(key{f, principal}, h, size)
}

// At returns the tree with the given root, or else the latest and a channel that
// tells of the next change.
func (f *Folder) At(principal string, root record.Hash) (accesstree.Tree, <-chan struct{}) {
	f.mu.Lock()
	defer f.mu.Unlock()
	h := f.historyOf(principal)
	for _, tree := range h {
		if tree.Root() == root {
			return tree, nil
		}
	}
	return h.latest(), f.changed.Next()
}

// store makes a tree the latest. With changes it appends them to the file.
func (f *Folder) store(principal string, tree accesstree.Tree, changes []accesstree.Leaf) error {
	h := f.historyOf(principal)
	oldest := max(0, len(h)+1-keptVersions)
	defer f.remember(principal, append(h[oldest:], tree)) // once the file has its new size
	f.changed.Notify()
	if f.closed {
		return nil
	}
	if err := os.MkdirAll(f.dir, 0o700); err != nil {
		return err
	}
	if changes == nil {
		return accesstree.Save(f.path(principal), tree)
	}
	return accesstree.Append(f.path(principal), changes, tree)
}

// Apply follows an event. It fails if the copy is not the tree that was changed.
func (f *Folder) Apply(change *record.TreeChange) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	latest := f.historyOf(change.Principal).latest()
	if latest.Root() == change.New {
		return nil
	}
	tree, err := nodeapi.ApplyChange(latest, change)
	if err != nil {
		return err
	}
	return f.store(change.Principal, tree, change.Changes)
}

// Replace stores a whole tree.
func (f *Folder) Replace(principal string, tree accesstree.Tree) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.store(principal, tree, nil)
}

// Current reports whether the file of a principal's tree has its root.
func (f *Folder) Current(p record.Principal) bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.read(p.Name).Root() == p.Root
}

// Empty reports whether there is no tree.
func (f *Folder) Empty() bool {
	entries, _ := os.ReadDir(f.dir)
	return len(entries) == 0
}

// Close keeps a late change from recreating the folder of a destroyed disk.
func (f *Folder) Close() {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.closed = true
}

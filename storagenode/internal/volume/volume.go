// Package volume is the folder in which a node keeps its disks, and the file system under it.
package volume

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/gofrs/flock"

	"github.com/decstore/decstore/internal/durable"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/freespace"
	"github.com/decstore/decstore/internal/record"
)

// Volume is a data folder that this process has to itself, or one that is not mounted.
type Volume struct {
	dir string
	// memory is the file, outside the folder, that says where it is mounted.
	memory string
	// absent is the mount point that should be there and is not. Then there is no lock.
	absent string
	lock   *flock.Flock
	// mount is what the folder was on when it was opened.
	mount mount
}

// Open creates the folder if need be, and locks it. If the folder is empty where there used
// to be a mounted disk, it touches nothing and returns a volume that is not Present, unless newDisk is set.
func Open(dir, memory string, newDisk bool) (*Volume, error) {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	v := &Volume{dir: dir, memory: memory}
	if !newDisk {
		v.absent, err = v.missingMount()
		if err != nil || v.absent != "" {
			return v, err
		}
	}
	if err := os.MkdirAll(v.Disks(), 0o700); err != nil {
		return nil, err
	}
	v.mount = mountOf(dir)
	v.lock = flock.New(filepath.Join(dir, "lock"))
	locked, err := v.lock.TryLock()
	if err != nil {
		return nil, err
	}
	if !locked {
		return nil, fault.New(fault.Conflict, "another node is using %s", dir)
	}
	return v, nil
}

// Present reports whether the folder is there to be used.
func (v *Volume) Present() bool { return v.absent == "" }

// Close unlocks the folder.
func (v *Volume) Close() error {
	if !v.Present() {
		return nil
	}
	return v.lock.Close()
}

// Disks returns the folder that holds the virtual disks.
func (v *Volume) Disks() string { return filepath.Join(v.dir, "disks") }

// HistoryFile returns the file that holds the newest block that the node has acted on.
func (v *Volume) HistoryFile() string { return filepath.Join(v.dir, "ledger.json") }

const ownerFormat = 1

type owner struct {
	Format  int       `json:"format"`
	Network record.ID `json:"network"`
	Node    string    `json:"node"`
	// History says that the history file has been written, and so should be there.
	History bool `json:"history,omitempty"`
}

func (v *Volume) ownerFile() string { return filepath.Join(v.dir, "node.json") }

// unclaimed reports whether no node has used the folder, or it has been wiped since.
func (v *Volume) unclaimed() bool {
	_, err := os.Stat(v.ownerFile())
	return errors.Is(err, fs.ErrNotExist)
}

// Claim marks the folder as a node's. It refuses one that belongs to another node or
// network, whose disks this one would take for garbage.
func (v *Volume) Claim(network record.ID, node string) error {
	if !v.Present() {
		return nil
	}
	want := owner{Format: ownerFormat, Network: network, Node: node}
	var got owner
	err := durable.ReadJSON(v.ownerFile(), ownerFormat, &got)
	if errors.Is(err, fs.ErrNotExist) {
		return durable.WriteJSON(v.ownerFile(), want)
	}
	if err == nil && (got.Network != network || got.Node != node) {
		return fault.New(fault.Conflict, "%s holds the disks of node %s of network %s, and this is node %s of network %s",
			v.dir, got.Node, got.Network, node, network)
	}
	return err
}

// HadHistory reports whether NoteHistory has been called for this folder.
func (v *Volume) HadHistory() bool {
	var o owner
	return durable.ReadJSON(v.ownerFile(), ownerFormat, &o) == nil && o.History
}

// NoteHistory records that the history file has been written.
func (v *Volume) NoteHistory() error {
	var o owner
	if err := durable.ReadJSON(v.ownerFile(), ownerFormat, &o); err != nil || o.History {
		return err
	}
	o.History = true
	return durable.WriteJSON(v.ownerFile(), o)
}

// Space returns the bytes that are free for this process on the folder's file system, and
// its size. Both are zero if the system does not say.
func (v *Volume) Space() (free, total int64) {
	if !v.Present() {
		return 0, 0
	}
	return freespace.Of(v.dir)
}

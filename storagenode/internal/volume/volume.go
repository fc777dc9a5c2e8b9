// Package volume is the folder in which a node keeps its disks.
package volume

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/gofrs/flock"

	"github.com/decstore/decstore/internal/durable"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// Volume is a data folder that this process has to itself.
type Volume struct {
	dir  string
	lock *flock.Flock
}

// Open creates the folder if need be, and locks it.
func Open(dir string) (*Volume, error) {
	v := &Volume{dir: dir, lock: flock.New(filepath.Join(dir, "lock"))}
	if err := os.MkdirAll(v.Disks(), 0o700); err != nil {
		return nil, err
	}
	locked, err := v.lock.TryLock()
	if err != nil {
		return nil, err
	}
	if !locked {
		return nil, fault.New(fault.Conflict, "another node is using %s", dir)
	}
	return v, nil
}

// Close unlocks the folder.
func (v *Volume) Close() error { return v.lock.Close() }

// Disks returns the folder that holds the virtual disks.
func (v *Volume) Disks() string { return filepath.Join(v.dir, "disks") }

const ownerFormat = 1

type owner struct {
	Format  int       `json:"format"`
	Network record.ID `json:"network"`
	Node    string    `json:"node"`
}

// Claim marks the folder as a node's. It refuses one that belongs to another node or
// network, whose disks this one would take for garbage.
func (v *Volume) Claim(network record.ID, node string) error {
	path := filepath.Join(v.dir, "node.json")
	want := owner{Format: ownerFormat, Network: network, Node: node}
	var got owner
	err := durable.ReadJSON(path, ownerFormat, &got)
	if errors.Is(err, fs.ErrNotExist) {
		return durable.WriteJSON(path, want)
	}
	if err == nil && got != want {
		return fault.New(fault.Conflict, "%s holds the disks of node %s of network %s, and this is node %s of network %s",
			v.dir, got.Node, got.Network, node, network)
	}
	return err
}

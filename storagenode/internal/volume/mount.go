package volume

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/decstore/decstore/internal/durable"
	"github.com/decstore/decstore/internal/fault"
)

// mount is a file system, and where it begins.
type mount struct {
	point  string
	device uint64
}

// mountOf returns the file system of a path, or of the nearest folder above it that exists.
// It goes by device, so a bind mount of a bare folder, as systemd makes, is not taken for a disk.
func mountOf(path string) mount {
	resolved, err := filepath.EvalSymlinks(path)
	if err != nil {
		if parent := filepath.Dir(path); parent != path {
			return mountOf(parent)
		}
		return mount{}
	}
	m := mount{point: resolved, device: deviceOf(resolved)}
	for {
		parent := filepath.Dir(m.point)
		if parent == m.point || deviceOf(parent) != m.device {
			return m
		}
		m.point = parent
	}
}

const memoryFormat = 1

// memory says that a data folder was on a file system of its own.
type memory struct {
	Format int    `json:"format"`
	Data   string `json:"data"`
	Mount  string `json:"mount"`
}

// missingMount returns the mount point on which the folder was, if nothing is mounted there
// now and the folder is empty. A replaced drive is mounted, and disks that were copied to
// another file system are not an empty folder.
func (v *Volume) missingMount() (string, error) {
	if !v.unclaimed() {
		return "", nil
	}
	var was memory
	err := durable.ReadJSON(v.memory, memoryFormat, &was)
	if errors.Is(err, fs.ErrNotExist) {
		return "", nil
	}
	if err != nil {
		return "", fault.New(fault.KindOf(err), "%s is empty, and the node cannot tell whether a disk belongs there; --new-disk goes on regardless: %w", v.dir, err)
	}
	if was.Data != v.dir || mountOf(was.Mount).point == was.Mount {
		return "", nil
	}
	return was.Mount, nil
}

// RememberMount notes, for the next Open, where the folder is mounted. There is nothing to
// note if that is where the note would be.
func (v *Volume) RememberMount() error {
	if !v.Present() {
		return nil
	}
	var was memory
	err := durable.ReadJSON(v.memory, memoryFormat, &was)
	now := memory{Format: memoryFormat, Data: v.dir, Mount: v.mount.point}
	isRoot := filepath.Dir(now.Mount) == now.Mount
	separate := !isRoot && v.mount != mountOf(v.memory)
	switch {
	case separate && was != now:
		return durable.WriteJSON(v.memory, now)
	case !separate && !errors.Is(err, fs.ErrNotExist):
		return os.Remove(v.memory)
	}
	return nil
}

// replaced reports whether the folder is no longer the one that was opened and claimed:
// it was unmounted, hidden by a mount, or wiped.
func (v *Volume) replaced() bool { return v.unclaimed() || mountOf(v.dir) != v.mount }

package disk

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"sync/atomic"
	"syscall"

	"github.com/decstore/decstore/internal/durable"
)

// fileSystem is a disk's folder, and all that the disk asks of the system.
type fileSystem interface {
	// List names the regular files.
	List() ([]string, error)
	Size(name string) (int64, error)
	Open(name string, create bool) (file, error)
	// Remove succeeds if there is no such file.
	Remove(name string) error
	// SyncDir makes earlier creations and removals durable.
	SyncDir() error
	Destroy() error
}

// file is an open file. Its methods may be called concurrently.
type file interface {
	io.ReaderAt
	io.Closer
	// View is ReadAt for size bytes, which it may put anywhere in buf.
	View(buf []byte, size int, off int64) ([]byte, error)
	// Write writes parts one after another, starting at off.
	Write(parts [][]byte, off int64) error
	Truncate(size int64) error
	// Sync makes earlier writes and the size durable.
	Sync() error
}

// folder is the real fileSystem.
type folder struct {
	path     string
	anchored atomic.Bool // its own entry is durable
}

// openFolder leaves syncing a new folder to its first write, because a node
// opens thousands at once.
func openFolder(path string) (*folder, error) {
	path = filepath.Clean(path)
	return &folder{path: path}, makeFolder(path)
}

// makeFolder creates path, and durably creates the missing folders above it.
func makeFolder(path string) error {
	parent := filepath.Dir(path)
	if _, err := os.Stat(parent); errors.Is(err, fs.ErrNotExist) && parent != path {
		if err := makeFolder(parent); err != nil {
			return err
		}
		if err := durable.SyncDir(filepath.Dir(parent)); err != nil {
			return err
		}
	}
	return os.MkdirAll(path, 0o700)
}

func (d *folder) List() ([]string, error) {
	entries, err := os.ReadDir(d.path)
	var names []string
	for _, entry := range entries {
		if entry.Type().IsRegular() {
			names = append(names, entry.Name())
		}
	}
	return names, err
}

func (d *folder) Size(name string) (int64, error) {
	info, err := os.Stat(filepath.Join(d.path, name))
	if err != nil {
		return 0, withoutPath(err)
	}
	return info.Size(), nil
}

func (d *folder) Open(name string, create bool) (file, error) {
	flags := os.O_RDWR
	if create {
		flags |= os.O_CREATE
		if _, err := os.Stat(d.path); err != nil { // wiped under a running node
			d.anchored.Store(false)
			if err := makeFolder(d.path); err != nil {
				return nil, err
			}
		}
	}
	f, err := os.OpenFile(filepath.Join(d.path, name), flags, 0o600)
	if errors.Is(err, syscall.EROFS) && !create { // the shards on a read-only file system can still be served
		f, err = os.Open(filepath.Join(d.path, name))
	}
	if err != nil {
		return nil, withoutPath(err)
	}
	return osFile{f, openDirect(f)}, nil
}

func (d *folder) Remove(name string) error {
	return withoutPath(unlessMissing(os.Remove(filepath.Join(d.path, name))))
}

func (d *folder) SyncDir() error {
	if !d.anchored.Load() {
		if err := durable.SyncDir(filepath.Dir(d.path)); err != nil {
			return unlessMissing(err)
		}
		d.anchored.Store(true)
	}
	return unlessMissing(durable.SyncDir(d.path))
}

func (d *folder) Destroy() error {
	if err := os.RemoveAll(d.path); err != nil {
		return withoutPath(err)
	}
	return unlessMissing(durable.SyncDir(filepath.Dir(d.path)))
}

// osFile is one file, opened once more for direct transfers where that is possible.
type osFile struct{ f, direct *os.File }

func (o osFile) ReadAt(p []byte, off int64) (int, error) {
	n, err := o.read(p, off)
	return n, withoutPath(err)
}

func (o osFile) View(buf []byte, size int, off int64) ([]byte, error) {
	data, err := o.view(buf, size, off)
	return data, withoutPath(err)
}

func (o osFile) Write(parts [][]byte, off int64) error {
	return withoutPath(o.write(parts, off))
}

func (o osFile) Truncate(size int64) error { return withoutPath(o.f.Truncate(size)) }
func (o osFile) Sync() error               { return withoutPath(syncData(o.f)) }

func (o osFile) Close() error {
	if o.direct != nil {
		_ = o.direct.Close() // it buffers nothing
	}
	return withoutPath(o.f.Close())
}

func unlessMissing(err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}

// withoutPath keeps a file's name, which holds its salt, out of an error that
// may reach a writer.
func withoutPath(err error) error {
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		return os.NewSyscallError(e.Op, e.Err)
	}
	return err
}

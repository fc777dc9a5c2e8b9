package localtree

import (
	"cmp"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"github.com/decstore/decstore/internal/fault"
)

// readFlags keeps a pipe that has taken a file's place from blocking the open.
const readFlags = os.O_RDONLY | syscall.O_NONBLOCK

// openFile opens a local file without following any link below the source that the user named,
// whatever has changed since the scan. An os.Root alone would follow one that stays within it,
// where the client's keys or an excluded folder may be.
func (it *item) openFile() (*os.File, error) {
	if it.parent == nil {
		f, err := os.OpenFile(it.path, readFlags, 0)
		if err != nil {
			return nil, err
		}
		return it.checkFile(f, it.info)
	}
	parent, entry, err := it.lookUp()
	if err != nil {
		return nil, err
	}
	defer parent.Close()
	f, err := parent.OpenFile(filepath.Base(it.path), readFlags, 0)
	if err != nil {
		return nil, it.named(err)
	}
	return it.checkFile(f, entry)
}

// openFolder is openFile for a folder.
func (it *item) openFolder() (*os.Root, error) {
	if it.parent == nil {
		root, err := os.OpenRoot(it.path)
		if err != nil {
			return nil, err
		}
		return it.checkFolder(root, it.info)
	}
	parent, entry, err := it.lookUp()
	if err != nil {
		return nil, err
	}
	defer parent.Close()
	root, err := parent.OpenRoot(filepath.Base(it.path))
	if err != nil {
		return nil, it.named(err)
	}
	return it.checkFolder(root, entry)
}

// lookUp opens the item's folder, and describes what has the item's name there now.
func (it *item) lookUp() (parent *os.Root, entry fs.FileInfo, err error) {
	parent, err = it.parent.openFolder()
	if err != nil {
		return nil, nil, err
	}
	entry, err = parent.Lstat(filepath.Base(it.path))
	if err != nil {
		_ = parent.Close()
		return nil, nil, it.named(err)
	}
	if entry.Mode().Type() != it.info.Mode().Type() {
		_ = parent.Close()
		return nil, nil, it.errReplaced()
	}
	return parent, entry, nil
}

// checkFile returns f if it is the file that was meant, and otherwise closes it.
func (it *item) checkFile(f *os.File, meant fs.FileInfo) (*os.File, error) {
	opened, err := f.Stat()
	if err != nil || !os.SameFile(opened, meant) || !opened.Mode().IsRegular() {
		_ = f.Close()
		return nil, cmp.Or(err, it.errReplaced())
	}
	return f, nil
}

// checkFolder is checkFile for a folder.
func (it *item) checkFolder(root *os.Root, meant fs.FileInfo) (*os.Root, error) {
	opened, err := root.Stat(".")
	if err != nil || !os.SameFile(opened, meant) {
		_ = root.Close()
		return nil, cmp.Or(it.named(err), it.errReplaced())
	}
	return root, nil
}

// named gives an error from an os.Root the item's whole path.
func (it *item) named(err error) error {
	if failed, ok := errors.AsType[*fs.PathError](err); ok {
		return &fs.PathError{Op: "open", Path: it.path, Err: failed.Err}
	}
	return err
}

func (it *item) errReplaced() error {
	return fault.New(fault.Conflict, "%s has been replaced by a link or something else since it was listed", it.path)
}

package localtree

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"golang.org/x/sys/unix"
)

// newDraft makes a file with no name, which the kernel frees if the process dies. That
// takes a file system that has such files, and /proc to name one by.
func newDraft(root *os.Root, name string, mode fs.FileMode) (*draft, error) {
	var fd int
	err := inFolderOf(root, name, func(folder int) (err error) {
		fd, err = unix.Openat(folder, ".", unix.O_TMPFILE|unix.O_WRONLY|unix.O_CLOEXEC, uint32(mode))
		return err
	})
	if err != nil {
		return newHiddenDraft(root, name, mode)
	}
	f := os.NewFile(uintptr(fd), filepath.Join(root.Name(), name))
	handle := "/proc/self/fd/" + strconv.Itoa(fd)
	if _, err := os.Stat(handle); err != nil {
		_ = f.Close()
		return newHiddenDraft(root, name, mode)
	}
	publish := func(modified time.Time) error {
		_ = os.Chtimes(handle, time.Time{}, modified)
		if err := linkOver(root, handle, name); err != nil {
			return &fs.PathError{Op: "link", Path: f.Name(), Err: err}
		}
		return f.Close()
	}
	return &draft{File: f, publish: publish, tidy: func() { _ = f.Close() }}, nil
}

// linkOver gives an open file a name. A link cannot replace a file, so that takes a rename.
func linkOver(root *os.Root, handle, name string) error {
	link := func(name string) error {
		return inFolderOf(root, name, func(folder int) error {
			return unix.Linkat(unix.AT_FDCWD, handle, folder, filepath.Base(name), unix.AT_SYMLINK_FOLLOW)
		})
	}
	if err := link(name); !errors.Is(err, fs.ErrExist) {
		return err
	}
	whole := temporaryName(name)
	if err := link(whole); err != nil {
		return err
	}
	err := root.Rename(whole, name)
	if err != nil {
		_ = root.Remove(whole)
	}
	return err
}

func inFolderOf(root *os.Root, name string, use func(folder int) error) error {
	folder, err := root.Open(filepath.Dir(name))
	if err != nil {
		return err
	}
	defer folder.Close()
	return use(int(folder.Fd()))
}

package localtree

import (
	"cmp"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/decstore/decstore/gateway/internal/catalog"
)

// SaveAs calls write with a new file, and gives that the local name only if write
// succeeds. A name that is a device or a pipe is written to directly.
func SaveAs(name string, attributes *catalog.Attributes, write func(io.Writer) error) error {
	if target, err := filepath.EvalSymlinks(name); err == nil {
		name = target
	}
	if info, err := os.Stat(name); err == nil && !info.Mode().IsRegular() {
		f, err := os.OpenFile(name, os.O_WRONLY, 0)
		if err != nil {
			return err
		}
		err = write(f)
		return cmp.Or(err, f.Close())
	}
	root, err := os.OpenRoot(filepath.Dir(name))
	if err != nil {
		return err
	}
	defer root.Close()
	return replace(root, filepath.Base(name), attributes, write)
}

// replace is SaveAs for a name within a root. The new file keeps an earlier one's
// permissions, but for the executable bit of any attributes.
func replace(root *os.Root, name string, attributes *catalog.Attributes, write func(io.Writer) error) error {
	earlier, err := root.Lstat(name)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	replacing := err == nil
	mode := fs.FileMode(0o666)
	if replacing && earlier.Mode().IsRegular() {
		mode = earlier.Mode().Perm()
	}
	d, err := newDraft(root, name, modeWith(mode, attributes))
	if err != nil {
		return err
	}
	defer d.tidy()
	if err := write(d.File); err != nil {
		return err
	}
	if replacing { // Otherwise a crash could leave neither copy.
		if err := d.Sync(); err != nil {
			return err
		}
	}
	return d.publish(modifiedOf(attributes))
}

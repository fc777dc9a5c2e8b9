package localtree

import (
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/decstore/decstore/internal/record"
)

// draft is a file that no other user can open until it is published.
type draft struct {
	*os.File
	// publish closes the file and gives it its name, in place of any file that has it.
	// It sets the time unless that is zero, or the file system keeps none.
	publish func(modified time.Time) error
	// tidy removes what is left, whether or not the draft was published.
	tidy func()
}

func temporaryName(beside string) string {
	return filepath.Join(filepath.Dir(beside), ".decstore-"+record.NewID().String())
}

// newHiddenDraft puts the file in a private folder, so that it can have its final
// permissions from the start. A process that is killed leaves that folder behind.
func newHiddenDraft(root *os.Root, name string, mode fs.FileMode) (*draft, error) {
	folder := temporaryName(name)
	if err := root.Mkdir(folder, 0o700); err != nil {
		return nil, err
	}
	partial := filepath.Join(folder, filepath.Base(name))
	f, err := root.OpenFile(partial, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		_ = root.Remove(folder)
		return nil, err
	}
	publish := func(modified time.Time) error {
		if err := f.Close(); err != nil {
			return err
		}
		_ = root.Chtimes(partial, time.Time{}, modified)
		return root.Rename(partial, name)
	}
	tidy := func() {
		_ = f.Close()
		_ = root.RemoveAll(folder)
	}
	return &draft{File: f, publish: publish, tidy: tidy}, nil
}

// Package steady reads a local file only for as long as it does not change, so that a
// mixture of two states is never taken for its content.
package steady

import (
	"context"
	"io"
	"io/fs"

	"github.com/decstore/decstore/internal/fault"
)

// File is content that can describe itself, as an *os.File does.
type File interface {
	io.Reader
	Stat() (fs.FileInfo, error)
}

// Watch returns a reader that fails once a regular file's size or times differ from what
// they are now. If the file has only just been written, it first waits until another write would
// show in those. It returns any other content as it is, and fails only if ctx ends.
func Watch(ctx context.Context, content io.Reader) (io.Reader, error) {
	f, isFile := content.(File)
	if !isFile {
		return content, nil
	}
	before, err := f.Stat()
	if err != nil || !before.Mode().IsRegular() {
		return content, nil //nolint:nilerr // what cannot describe itself is read as a stream
	}
	return &reader{file: f, before: before}, outwait(ctx, before.ModTime())
}

type reader struct {
	file   File
	before fs.FileInfo
}

// Read looks at the file after reading, so no byte that it returns is newer than the check.
func (r *reader) Read(p []byte) (int, error) {
	n, readErr := r.file.Read(p)
	now, err := r.file.Stat()
	if err != nil {
		return 0, err
	}
	sameTimes := now.ModTime().Equal(r.before.ModTime()) && ChangeTime(now).Equal(ChangeTime(r.before))
	if !sameTimes || now.Size() != r.before.Size() {
		return 0, fault.New(fault.Conflict, "%s changed while it was being read, so nothing was stored; try again once nothing writes to it", r.before.Name())
	}
	return n, readErr
}

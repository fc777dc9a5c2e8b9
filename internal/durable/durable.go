// Package durable writes files so that a crash leaves the old contents or
// the new, and reads the versioned JSON files among them.
package durable

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"

	"github.com/decstore/decstore/internal/fault"
)

// WriteFile replaces the file at path, readable by its owner only. It creates
// missing folders.
func WriteFile(path string, data []byte) error {
	return Write(path, func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	})
}

// Write is WriteFile for contents that fill produces. If fill fails, nothing changes.
func Write(path string, fill func(io.Writer) error) error {
	dir := filepath.Dir(path)
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	f, err := os.CreateTemp(dir, ".new-*")
	if err != nil {
		return err
	}
	err = fill(f)
	if err = errors.Join(err, f.Sync(), f.Close()); err == nil {
		err = os.Rename(f.Name(), path)
	}
	if err != nil {
		return errors.Join(err, os.Remove(f.Name()))
	}
	return SyncDir(dir)
}

// SyncDir makes the creation, renaming and removal of a folder's entries durable.
func SyncDir(dir string) error {
	if runtime.GOOS == "windows" {
		return nil // folders cannot be synced there
	}
	d, err := os.Open(dir)
	if err != nil {
		return err
	}
	return errors.Join(d.Sync(), d.Close())
}

// WriteJSON replaces the file at path with v as indented JSON.
func WriteJSON(path string, v any) error {
	data, err := json.MarshalIndent(v, "", "  ")
	if err != nil {
		return err
	}
	return WriteFile(path, append(data, '\n'))
}

// ReadJSON reads a file whose "format" field must be the given one. A missing
// file gives an error that matches fs.ErrNotExist.
func ReadJSON(path string, format int, v any) error {
	data, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	if err := DecodeJSON(data, format, v); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

// DecodeJSON is ReadJSON for a file that is already in memory. It accepts the
// byte-order marks that editors and Windows shells add.
func DecodeJSON(data []byte, format int, v any) error {
	data = Text(data)
	var head struct {
		Format int `json:"format"`
	}
	if err := json.Unmarshal(data, &head); err != nil {
		return fault.New(fault.Invalid, "not the expected JSON: %w", err)
	}
	if head.Format != format {
		return fault.New(fault.Invalid, "it has format %d, and this release reads format %d", head.Format, format)
	}
	if err := json.NewDecoder(bytes.NewReader(data)).Decode(v); err != nil {
		return fault.New(fault.Invalid, "not the expected JSON: %w", err)
	}
	return nil
}

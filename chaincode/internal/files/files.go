// Package files keeps files, their versions and their unfinished uploads, by opaque path.
package files

import (
	"strings"

	"github.com/decstore/decstore/chaincode/internal/access"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

const maxWrappedKey = 256

var (
	errNoFile  = fault.New(fault.NotFound, "no such file or folder")
	errFolder  = fault.New(fault.Conflict, "the path is a folder")
	errChanged = fault.New(fault.Precondition, "the file's latest version is not the one expected")
)

// file is the record of a path. Its earlier versions are kept under its id, so a
// rename moves this record alone.
type file struct {
	record.Versioned
	ID     record.ID      `json:"id"`
	Latest record.Version `json:"latest"`
	Rename *renaming      `json:"rename,omitempty"`
	// Moved is the id of the rename that brought it to this path.
	Moved record.ID `json:"moved,omitzero"`
}

func (*file) NewestFormat() int { return 1 }

// part is one segment of a version that does not list its own.
type part struct {
	record.Versioned
	record.Part
}

func (*part) NewestFormat() int { return 1 }

func fileAt(t *state.Tx, path string) *file { return state.Get[file](t, fileKey(path)) }

// ancestors returns the folders between an opaque path's space and its last name.
func ancestors(path string) []string {
	var folders []string
	for path = parent(path); strings.Contains(path, "/"); path = parent(path) {
		folders = append(folders, path)
	}
	return folders
}

func parent(path string) string { return path[:max(strings.LastIndexByte(path, '/'), 0)] }

// checkFilePath refuses a path that is a folder or lies below a file.
func checkFilePath(t *state.Tx, path string) error {
	if fileAt(t, path) != nil {
		return nil
	}
	for _, folder := range ancestors(path) {
		if fileAt(t, folder) != nil {
			return fault.New(fault.Conflict, "a part of the path is a file")
		}
	}
	if parent(path) == "" || t.Any(fileKey(path)) {
		return errFolder
	}
	return nil
}

func checkKey(key record.WrappedKey, space *record.Space) error {
	if len(key.Key) == 0 || len(key.Key) > maxWrappedKey {
		return fault.New(fault.Invalid, "the wrapped key is missing or too long")
	}
	if key.Epoch != space.Epoch {
		return fault.New(fault.Stale, "the space has a new key epoch")
	}
	return nil
}

// RemoveSpace removes a space that holds no file and no upload.
func RemoveSpace(t *state.Tx, a record.Access) error {
	space, err := access.ManageSpace(t, a)
	if err != nil {
		return err
	}
	if t.Any(fileKey(a.Path)) || t.Any(uploadPrefix(a.Path)) {
		return fault.New(fault.Conflict, "the space %q is not empty", space.Name)
	}
	access.RemoveSpace(t, space)
	return nil
}

// Package files has the calls that store, read, list, move and remove files.
package files

import (
	"github.com/decstore/decstore/chaincode/internal/access"
	"github.com/decstore/decstore/chaincode/internal/catalog"
	"github.com/decstore/decstore/chaincode/internal/keeping"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

const maxWrappedKey = 256

var (
	errFolder  = fault.New(fault.Conflict, "the path is a folder")
	errChanged = fault.New(fault.Precondition, "the file's latest version is not the one expected")
)

// checkFilePath refuses a path that is a folder or lies below a file.
func checkFilePath(t *state.Tx, path string) error {
	if catalog.At(t, path) != nil {
		return nil
	}
	for _, folder := range catalog.Ancestors(path) {
		if catalog.At(t, folder) != nil {
			return fault.New(fault.Conflict, "a part of the path is a file")
		}
	}
	if catalog.Parent(path) == "" || t.Any(catalog.Key(path)) {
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

// CheckFolderPath refuses a path that is a file or lies below one.
func CheckFolderPath(t *state.Tx, folder string) error {
	for _, path := range append(catalog.Ancestors(folder), folder) {
		if catalog.At(t, path) != nil {
			return fault.New(fault.Conflict, "the path, or a part of it, is a file")
		}
	}
	return nil
}

func checkAttributes(sealed []byte, limit int) error {
	if len(sealed) > limit {
		return fault.New(fault.Invalid, "the attributes have %d bytes, and the limit is %d", len(sealed), limit)
	}
	return nil
}

func isSegmentSize(size int) bool {
	return size >= record.MinSegmentSize && size <= record.MaxSegmentSize
}

// MakeFolder records a folder, so that it exists with no file in it.
func MakeFolder(t *state.Tx, a record.Access) error {
	if _, err := access.Authorise(t, a, accesstree.Add); err != nil {
		return err
	}
	if catalog.Parent(a.Path) == "" || t.Has(catalog.FolderKey(a.Path)) {
		return nil
	}
	if err := CheckFolderPath(t, a.Path); err != nil {
		return err
	}
	t.SetMark(catalog.FolderKey(a.Path), true)
	t.Log(record.Act{Action: record.ActFolder, Path: a.Path})
	return nil
}

// RemoveSpace removes a space that holds no file, upload or hold, and has an empty trash.
func RemoveSpace(t *state.Tx, a record.Access) error {
	space, err := access.Control(t, a, accesstree.Manage)
	if err != nil {
		return err
	}
	if err := access.CheckWhole(a, space); err != nil {
		return err
	}
	if t.Any(catalog.Key(a.Path)) || t.Any(uploadPrefix(a.Path)) || t.Any(multipartPrefix(a.Path)) {
		return fault.New(fault.Conflict, "the space %q is not empty", space.Name)
	}
	if t.Any(catalog.TrashPrefix(a.Path)) {
		return fault.New(fault.Conflict, "the space %q has files in its trash; they go when their time is up, or with `decstore trash purge -r`", space.Name)
	}
	if keeping.AnyHold(t, a.Path) {
		return fault.New(fault.Conflict, "the space %q has a legal hold", space.Name)
	}
	access.RemoveSpace(t, space)
	return nil
}

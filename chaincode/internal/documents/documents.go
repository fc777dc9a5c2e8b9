// Package documents keeps the short texts that belong to a space or a folder: a space's
// rules and tags for the S3 API, and a folder's attributes.
package documents

import (
	"slices"

	"github.com/decstore/decstore/chaincode/internal/access"
	"github.com/decstore/decstore/chaincode/internal/catalog"
	"github.com/decstore/decstore/chaincode/internal/files"
	"github.com/decstore/decstore/chaincode/internal/members"
	"github.com/decstore/decstore/chaincode/internal/spaces"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

const maxWrappedKey = 256

func checkName(name string) error {
	if !slices.Contains(spaces.DocumentNames(), name) {
		return fault.New(fault.Invalid, "a space has no document called %.40q", name)
	}
	return nil
}

// signed checks a document, and says who wrote it and when.
func signed(t *state.Tx, space *record.Space, d record.Document) (*record.Document, error) {
	switch {
	case len(d.Text) > record.MaxDocument || len(d.Key.Key) > maxWrappedKey:
		return nil, fault.New(fault.Invalid, "a document can have %d bytes, and its key %d", record.MaxDocument, maxWrappedKey)
	case d.Key.Key != nil && d.Key.Epoch != space.Epoch:
		return nil, fault.New(fault.Stale, "the space has a new key epoch")
	}
	d.By = members.CallerName(t)
	d.Time = t.StatedTime()
	return &d, nil
}

// Set replaces or removes a document of a space that the caller manages.
func Set(t *state.Tx, in record.DocumentChange) error {
	space, err := access.ManageSpace(t, in.Access)
	if err != nil {
		return err
	}
	if err := checkName(in.Name); err != nil {
		return err
	}
	key := spaces.DocumentKey(space.ID, in.Name)
	if len(in.Document.Text) == 0 {
		t.Delete(key)
		t.Log(record.Act{Action: record.ActSpaceSet, Path: in.Path, Detail: in.Name + " removed"})
		return nil
	}
	document, err := signed(t, space, in.Document)
	if err != nil {
		return err
	}
	t.Set(key, document)
	if !space.Documents {
		space.Documents = true
		spaces.Save(t, space)
	}
	t.Log(record.Act{Action: record.ActSpaceSet, Path: in.Path, Detail: in.Name + " set"})
	return nil
}

// Get answers anyone, as for a space's other settings. What is secret is sealed.
func Get(t *state.Tx, in record.DocumentQuery) (record.Document, error) {
	if err := checkName(in.Name); err != nil {
		return record.Document{}, err
	}
	return *state.GetOrNew[record.Document](t, spaces.DocumentKey(in.Space, in.Name)), nil
}

// DescribeFolder makes a folder whose mark is a document. Replacing a text takes the right to write.
func DescribeFolder(t *state.Tx, in record.FolderDescription) error {
	space, err := access.Authorise(t, in.Access, accesstree.Add)
	if err != nil {
		return err
	}
	if catalog.Parent(in.Path) == "" {
		return fault.New(fault.Invalid, "a space is no folder")
	}
	document, err := signed(t, space, in.Document)
	if err != nil {
		return err
	}
	key := catalog.FolderKey(in.Path)
	before := state.Get[record.Document](t, key)
	if before == nil {
		err = files.CheckFolderPath(t, in.Path)
	} else if before.Text != nil {
		_, err = access.Authorise(t, in.Access, accesstree.Write)
	}
	if err != nil {
		return err
	}
	t.Set(key, document)
	t.Log(record.Act{Action: record.ActFolder, Path: in.Path})
	return nil
}

// Folder returns the mark of a folder. That of MakeFolder reads as an empty document.
func Folder(t *state.Tx, a record.Access) (record.Document, error) {
	if _, err := access.Control(t, a, accesstree.List); err != nil {
		return record.Document{}, err
	}
	document := state.Get[record.Document](t, catalog.FolderKey(a.Path))
	if document == nil {
		return record.Document{}, catalog.ErrNoFile
	}
	return *document, nil
}

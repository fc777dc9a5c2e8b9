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

// Trash lists the removed files at and below a path.
func Trash(t *state.Tx, in record.AccessPage) (record.Rows[record.TrashEntry], error) {
	if _, err := access.Control(t, in.Access, accesstree.List); err != nil {
		return record.Rows[record.TrashEntry]{}, err
	}
	prefix := catalog.TrashPrefix(in.Path)
	keys, next := t.PageKeys(prefix, in.Page)
	rows := record.Rows[record.TrashEntry]{Rows: make([]record.TrashEntry, len(keys)), Next: next}
	for i, key := range keys {
		f := catalog.ByKey(t, prefix+key)
		path, entry := catalog.SplitTrashKey(key)
		rows.Rows[i] = record.TrashEntry{Path: path, Entry: entry, Size: f.Latest.Size, Version: f.Latest.Number, Deleted: *f.Deleted}
	}
	return rows, nil
}

// Restore takes a file out of the trash, with all the versions that it still has.
func Restore(t *state.Tx, in record.TrashRef) error {
	space, err := access.Authorise(t, in.Access, accesstree.Write)
	if err != nil {
		return err
	}
	key, f, err := catalog.InTrash(t, in)
	if err != nil {
		return err
	}
	if catalog.At(t, in.Path) != nil {
		return fault.New(fault.Conflict, "another file is at the path; move it away first")
	}
	if err := checkFilePath(t, in.Path); err != nil {
		return err
	}
	f.Deleted = nil
	t.Delete(key)
	t.Set(catalog.Key(in.Path), f)
	keeping.Moved(t, space, catalog.Key(in.Path), f)
	t.Log(record.Act{Action: record.ActRestore, Path: in.Path, Version: f.Latest.Number})
	return nil
}

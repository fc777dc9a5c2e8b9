package files

import (
	"github.com/decstore/decstore/chaincode/internal/access"
	"github.com/decstore/decstore/chaincode/internal/catalog"
	"github.com/decstore/decstore/chaincode/internal/keeping"
	"github.com/decstore/decstore/chaincode/internal/members"
	"github.com/decstore/decstore/chaincode/internal/spaces"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// Remove returns an error for each path, which is empty if its file was removed.
func Remove(t *state.Tx, in []record.Removal) ([]string, error) {
	if err := prefetchFiles(t, in, func(r record.Removal) record.Access { return r.Access }); err != nil {
		return nil, err
	}
	out := make([]string, len(in))
	p := catalog.NewPurger(t)
	for i, r := range in {
		err := removeFile(t, r, p)
		if err == nil {
			continue
		}
		if len(in) == 1 {
			return nil, err
		}
		out[i] = fault.Encode(err)
	}
	return out, nil
}

func removeFile(t *state.Tx, r record.Removal, p *catalog.Purger) error {
	space, err := access.Control(t, r.Access, accesstree.Write)
	if err != nil {
		return err
	}
	if r.Folder {
		return removeFolder(t, r.Path)
	}
	f := catalog.At(t, r.Path)
	if f == nil {
		return catalog.ErrNoFile
	}
	if r.IfMatch != (record.ID{}) && r.IfMatch != f.Latest.ID {
		return errChanged
	}
	t.Delete(catalog.Key(r.Path))
	act := record.Act{Action: record.ActRemove, Path: r.Path, Version: f.Latest.Number}
	if space.Protected || r.Keep {
		spaces.Mark(t, space)
		act.Detail = "to the trash"
		f.Deleted = &record.Deletion{By: members.CallerName(t), Time: t.StatedTime(), Kept: r.Keep}
		f.Rename = nil
		key := catalog.NewTrashKey(t, r.Path, f.Deleted.Time)
		t.Set(key, f)
		keeping.Moved(t, space, key, f)
	} else {
		p.File(space, f)
	}
	t.Log(act)
	return nil
}

func removeFolder(t *state.Tx, path string) error {
	if !t.Has(catalog.FolderKey(path)) {
		return catalog.ErrNoFile
	}
	t.Delete(catalog.FolderKey(path))
	t.Log(record.Act{Action: record.ActRemove, Path: path, Detail: "folder"})
	return nil
}

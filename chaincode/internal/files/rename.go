package files

import (
	"bytes"

	"github.com/decstore/decstore/chaincode/internal/access"
	"github.com/decstore/decstore/chaincode/internal/catalog"
	"github.com/decstore/decstore/chaincode/internal/keeping"
	"github.com/decstore/decstore/chaincode/internal/quotas"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// Rename moves a file in one step. A file with too many versions for one transaction
// has their new keys recorded beside the old ones first. No such step replaces the key
// that the present path opens, so the file stays readable wherever the rename stops.
func Rename(t *state.Tx, in record.Renaming) (record.Renamed, error) {
	from, to, err := renameSpaces(t, in)
	if err != nil {
		return record.Renamed{}, err
	}
	f, err := fileToRename(t, in)
	if err != nil {
		return record.Renamed{}, err
	}
	progress, versions, err := nextStep(t, f, in, from.Protected)
	if err != nil {
		return record.Renamed{}, err
	}
	done := progress.Through == f.Latest.Number
	for i, v := range versions {
		key := in.Keys[i]
		if err := checkKey(key.New, to); err != nil {
			return record.Renamed{}, err
		}
		if from.Protected {
			catalog.KeepOrigin(t, v, in.From.Path)
		}
		if done {
			setKeys(v, key.New, record.WrappedKey{}, record.ID{})
		} else {
			setKeys(v, presentKey(f, v, key.Old), key.New, progress.ID)
		}
		f.Save(t, v)
	}
	if !done {
		f.Rename = &progress
		t.Set(catalog.Key(in.From.Path), f)
		t.Log(record.Act{Action: record.ActMoveBegin, Path: in.From.Path, To: in.To.Path, Version: progress.Through})
		return record.Renamed{}, nil
	}
	if from.ID != to.ID {
		if err := quotas.Transfer(t, from, to, f.Bytes); err != nil {
			return record.Renamed{}, err
		}
	}
	f.Rename = nil
	f.Moved = progress.ID
	t.Delete(catalog.Key(in.From.Path))
	t.Set(catalog.Key(in.To.Path), f)
	keeping.Moved(t, to, catalog.Key(in.To.Path), f)
	t.Log(record.Act{Action: record.ActMove, Path: in.From.Path, To: in.To.Path, Version: progress.Through})
	return record.Renamed{Done: true}, nil
}

// Origins lists the keys that renames have replaced. They open only with the keys of their own paths.
func Origins(t *state.Tx, in record.OriginsQuery) (record.Rows[record.Origin], error) {
	if _, err := access.Authorise(t, in.Access, accesstree.Read); err != nil {
		return record.Rows[record.Origin]{}, err
	}
	v, err := catalog.VersionAt(t, in.Path, in.Version)
	if err != nil {
		return record.Rows[record.Origin]{}, err
	}
	return catalog.OriginsPage(t, v.ID, in.Page), nil
}

// nextStep returns the versions that a request has keys for, and the rename's progress after them.
func nextStep(t *state.Tx, f *catalog.File, in record.Renaming, protected bool) (catalog.Renaming, []*record.Version, error) {
	progress := catalog.Renaming{ID: t.NewID(), To: in.To.Path, Protected: protected}
	begun := f.Rename != nil && f.Rename.To == in.To.Path && f.Rename.Protected == protected
	if begun && in.First > f.Rename.Through {
		progress = *f.Rename
	}
	var versions []*record.Version
	for v := range f.Versions(t, progress.Through+1) {
		if v.ID != in.Keys[len(versions)].Version {
			break
		}
		versions = append(versions, v)
		progress.Through = v.Number
		if len(versions) == len(in.Keys) {
			return progress, versions, nil
		}
	}
	return progress, nil, fault.New(fault.Stale, "the file changed during the rename, or another rename of it has begun")
}

func setKeys(v *record.Version, key, other record.WrappedKey, rename record.ID) {
	v.Key = key
	v.OtherKey = other
	v.OtherFrom = rename
}

// presentKey returns the wrapping of a version's key that the file's present path opens:
// the other one if the rename that recorded it was finished. The first release did not
// say which rename that was, so there the caller's word decides.
func presentKey(f *catalog.File, v *record.Version, stated record.WrappedKey) record.WrappedKey {
	if v.OtherKey.Key == nil {
		return v.Key
	}
	finished := v.OtherFrom == f.Moved
	if v.OtherFrom == (record.ID{}) {
		finished = bytes.Equal(stated.Key, v.OtherKey.Key)
	}
	if finished {
		return v.OtherKey
	}
	return v.Key
}

// renameSpaces checks the caller's rights, and that the file does not escape its protection.
func renameSpaces(t *state.Tx, in record.Renaming) (from, to *record.Space, err error) {
	from, err = access.Authorise(t, in.From, accesstree.Write)
	if err != nil {
		return nil, nil, err
	}
	to, err = access.Authorise(t, in.To, accesstree.Write)
	if err != nil {
		return nil, nil, err
	}
	if from.ID != to.ID && (from.Protected || to.Protected) {
		return nil, nil, fault.New(fault.Conflict, "a file cannot be moved into or out of a space with a trash, retention or holds; put a copy there, and remove this one")
	}
	if from.Protected && keeping.LeavesHold(t, in.From.Path, in.To.Path) {
		return nil, nil, fault.New(fault.Conflict, "the file is under a legal hold, and cannot be moved out of it")
	}
	return from, to, nil
}

func fileToRename(t *state.Tx, in record.Renaming) (*catalog.File, error) {
	f := catalog.At(t, in.From.Path)
	switch {
	case f == nil:
		return nil, catalog.ErrNoFile
	case len(in.Keys) == 0 || len(in.Keys) > record.MaxBatch:
		return nil, fault.New(fault.Invalid, "a rename takes the keys of 1 to %d versions at a time", record.MaxBatch)
	case catalog.At(t, in.To.Path) != nil:
		return nil, fault.New(fault.Conflict, "a file exists at the new path; remove it first")
	}
	return f, checkFilePath(t, in.To.Path)
}

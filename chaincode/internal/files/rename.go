package files

import (
	"bytes"

	"github.com/decstore/decstore/chaincode/internal/access"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// renaming is how far the versions of a file have been rewrapped for another path.
type renaming struct {
	ID      record.ID `json:"id,omitzero"`
	To      string    `json:"to"`
	Through int       `json:"through"`
}

// Rename moves a file in one step. A file with too many versions for one transaction
// has their new keys recorded beside the old ones first. No such step replaces the key
// that the present path opens, so the file stays readable wherever the rename stops.
func Rename(t *state.Tx, in record.Renaming) (record.Renamed, error) {
	f, space, err := checkRename(t, in)
	if err != nil {
		return record.Renamed{}, err
	}
	progress := renaming{To: in.To.Path, Through: in.First + len(in.Keys) - 1}
	if in.First == 1 {
		progress.ID = t.NewID()
	} else {
		progress.ID = f.Rename.ID
	}
	done := progress.Through == f.Latest.Number
	for i, key := range in.Keys {
		v := versionOf(t, f, in.First+i)
		if v == nil || v.ID != key.Version {
			return record.Renamed{}, fault.New(fault.Stale, "the file changed during the rename")
		}
		if err := checkKey(key.New, space); err != nil {
			return record.Renamed{}, err
		}
		if done {
			setKeys(v, key.New, record.WrappedKey{}, record.ID{})
		} else {
			setKeys(v, presentKey(f, v, key.Old), key.New, progress.ID)
		}
		if v != &f.Latest {
			t.Set(versionKey(f.ID, v.Number), v)
		}
	}
	if !done {
		f.Rename = &progress
		t.Set(fileKey(in.From.Path), f)
		t.Log(record.Act{Action: record.ActMoveBegin, Path: in.From.Path, To: in.To.Path, Version: progress.Through})
		return record.Renamed{}, nil
	}
	f.Rename = nil
	f.Moved = progress.ID
	t.Delete(fileKey(in.From.Path))
	t.Set(fileKey(in.To.Path), f)
	t.Log(record.Act{Action: record.ActMove, Path: in.From.Path, To: in.To.Path, Version: progress.Through})
	return record.Renamed{Done: true}, nil
}

func setKeys(v *record.Version, key, other record.WrappedKey, rename record.ID) {
	v.Key = key
	v.OtherKey = other
	v.OtherFrom = rename
}

// presentKey returns the wrapping of a version's key that the file's present path opens:
// the other one if the rename that recorded it was finished. The first release did not
// say which rename that was, so there the caller's word decides.
func presentKey(f *file, v *record.Version, stated record.WrappedKey) record.WrappedKey {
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

// checkRename returns the file and the space that it moves to.
func checkRename(t *state.Tx, in record.Renaming) (*file, *record.Space, error) {
	if _, err := access.Authorise(t, in.From, accesstree.Write); err != nil {
		return nil, nil, err
	}
	space, err := access.Authorise(t, in.To, accesstree.Write)
	if err != nil {
		return nil, nil, err
	}
	f := fileAt(t, in.From.Path)
	if f == nil {
		return nil, nil, errNoFile
	}
	continues := f.Rename != nil && f.Rename.To == in.To.Path && f.Rename.Through == in.First-1
	switch {
	case len(in.Keys) == 0 || len(in.Keys) > record.MaxBatch:
		return nil, nil, fault.New(fault.Invalid, "a rename takes the keys of 1 to %d versions at a time", record.MaxBatch)
	case in.First != 1 && !continues:
		return nil, nil, fault.New(fault.Stale, "another rename of the file has begun")
	case fileAt(t, in.To.Path) != nil:
		return nil, nil, fault.New(fault.Conflict, "a file exists at the new path; remove it first")
	}
	return f, space, checkFilePath(t, in.To.Path)
}

package files

import (
	"github.com/decstore/decstore/chaincode/internal/access"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// renaming is how far the versions of a file have been rewrapped for another path.
type renaming struct {
	To      string `json:"to"`
	Through int    `json:"through"`
}

// Rename moves a file in one step. A file with too many versions for one
// transaction has their new keys recorded beside the old ones first, so it stays
// readable wherever that stops.
func Rename(t *state.Tx, in record.Renaming) (record.Renamed, error) {
	f, space, err := checkRename(t, in)
	if err != nil {
		return record.Renamed{}, err
	}
	through := in.First + len(in.Keys) - 1
	done := through == f.Latest.Number
	for i, key := range in.Keys {
		v := versionOf(t, f, in.First+i)
		if v == nil || v.ID != key.Version {
			return record.Renamed{}, fault.New(fault.Stale, "the file changed during the rename")
		}
		if err := checkKey(key.New, space); err != nil {
			return record.Renamed{}, err
		}
		// Keep whichever recorded wrapping the caller says that the present path opens.
		if string(key.Old.Key) == string(v.OtherKey.Key) && v.OtherKey.Key != nil {
			v.Key = v.OtherKey
		}
		if v.OtherKey = key.New; done {
			v.Key, v.OtherKey = key.New, record.WrappedKey{}
		}
		if v != &f.Latest {
			t.Set(versionKey(f.ID, v.Number), v)
		}
	}
	if !done {
		f.Rename = &renaming{To: in.To.Path, Through: through}
		t.Set(fileKey(in.From.Path), f)
		return record.Renamed{}, nil
	}
	f.Rename = nil
	t.Delete(fileKey(in.From.Path))
	t.Set(fileKey(in.To.Path), f)
	t.Log(record.Act{Action: record.ActMove, Path: in.From.Path, To: in.To.Path, Version: through})
	return record.Renamed{Done: true}, nil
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
	f := state.Get[file](t, fileKey(in.From.Path))
	switch {
	case f == nil:
		return nil, nil, errNoFile
	case len(in.Keys) == 0 || len(in.Keys) > record.MaxBatch:
		return nil, nil, fault.New(fault.Invalid, "a rename takes the keys of 1 to %d versions at a time", record.MaxBatch)
	case in.First != 1 && (f.Rename == nil || *f.Rename != renaming{in.To.Path, in.First - 1}):
		return nil, nil, fault.New(fault.Stale, "another rename of the file has begun")
	case state.Get[file](t, fileKey(in.To.Path)) != nil:
		return nil, nil, fault.New(fault.Conflict, "a file exists at the new path; remove it first")
	}
	return f, space, checkFilePath(t, in.To.Path)
}

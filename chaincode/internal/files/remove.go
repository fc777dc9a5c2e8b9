package files

import (
	"github.com/decstore/decstore/chaincode/internal/access"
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
	p := newPurger(t)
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

func removeFile(t *state.Tx, r record.Removal, p *purger) error {
	space, err := access.Authorise(t, r.Access, accesstree.Write)
	if err != nil {
		return err
	}
	f := fileAt(t, r.Path)
	if f == nil {
		return errNoFile
	}
	if r.IfMatch != (record.ID{}) && r.IfMatch != f.Latest.ID {
		return errChanged
	}
	t.Delete(fileKey(r.Path))
	t.Log(record.Act{Action: record.ActRemove, Path: r.Path, Version: f.Latest.Number})
	left := &trash{File: f.ID, Logged: space.LogReads}
	p.takeApart(left, &f.Latest)
	p.discard(left)
	return nil
}

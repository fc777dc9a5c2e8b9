package files

import (
	"slices"

	"github.com/decstore/decstore/chaincode/internal/access"
	"github.com/decstore/decstore/chaincode/internal/clusters"
	"github.com/decstore/decstore/chaincode/internal/members"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// purgeBudget is how many records one transaction clears, besides those of the
// files that it names.
const purgeBudget = 512

// trash is what remains to clear of a removed file or an aborted upload: some parts
// and logged reads of one version, then the versions before it.
type trash struct {
	record.Versioned
	File     record.ID `json:"file"`
	Versions int       `json:"versions"`
	Version  record.ID `json:"version"`
	Parts    int       `json:"parts"`
	Logged   bool      `json:"logged,omitempty"`
}

// Remove returns an error for each path, empty if its file was removed.
func Remove(t *state.Tx, in []record.Removal) ([]string, error) {
	if err := prefetchFiles(t, in, func(r record.Removal) string { return r.Path }); err != nil {
		return nil, err
	}
	out, budget := make([]string, len(in)), purgeBudget
	for i, r := range in {
		if err := removeFile(t, r, &budget); err != nil {
			if len(in) == 1 {
				return out, err
			}
			out[i] = fault.Encode(err)
		}
	}
	return out, nil
}

func removeFile(t *state.Tx, r record.Removal, budget *int) error {
	space, err := access.Authorise(t, r.Access, accesstree.Write)
	if err != nil {
		return err
	}
	f := state.Get[file](t, fileKey(r.Path))
	if f == nil {
		return errNoFile
	}
	if r.IfMatch != (record.ID{}) && r.IfMatch != f.Latest.ID {
		return errChanged
	}
	t.Delete(fileKey(r.Path))
	t.Log(record.Act{Action: record.ActRemove, Path: r.Path, Version: f.Latest.Number})
	left := &trash{File: f.ID, Logged: space.LogReads}
	takeApart(t, left, &f.Latest)
	discard(t, left, budget)
	return nil
}

// discard clears what the budget allows, and leaves the rest for purge.
func discard(t *state.Tx, left *trash, budget *int) {
	if !clearSome(t, left, budget) {
		t.Set(trashPrefix+left.File.String(), left)
		t.Event.Trash = true
	}
}

// takeApart makes v the version that is being cleared.
func takeApart(t *state.Tx, left *trash, v *record.Version) {
	left.Versions, left.Version, left.Parts = v.Number-1, v.ID, v.Segments()-len(v.Parts)
	for _, p := range v.Parts {
		dropSegment(t, p)
	}
}

// clearSome reports whether nothing is left.
func clearSome(t *state.Tx, left *trash, budget *int) bool {
	for {
		for ; left.Parts > 0; left.Parts-- {
			if *budget--; *budget < 0 {
				return false
			}
			key := partKey(left.Version, left.Parts-1)
			dropSegment(t, state.GetOrNew[part](t, key).Part)
			t.Delete(key)
		}
		if left.Logged {
			for reader := range t.Scan(readPrefix(left.Version), "") {
				if *budget--; *budget < 0 {
					return false
				}
				t.Delete(readPrefix(left.Version) + reader)
			}
		}
		if left.Versions == 0 {
			return true
		}
		if *budget -= 2; *budget < 0 {
			return false
		}
		key := versionKey(left.File, left.Versions)
		takeApart(t, left, state.Get[record.Version](t, key))
		t.Delete(key)
	}
}

func dropSegment(t *state.Tx, p record.Part) {
	t.Delete(clusters.SegmentKey(p))
	if t.Event.Dropped == nil {
		t.Event.Dropped = map[uint64][]record.ID{}
	}
	t.Event.Dropped[p.Cluster] = append(t.Event.Dropped[p.Cluster], p.Segment)
}

// Purge clears more of what was removed. Nothing names it, so anyone may call.
func Purge(t *state.Tx, _ record.None) (record.Step, error) {
	budget := purgeBudget
	for key := range t.Scan(trashPrefix, "") {
		left := state.Get[trash](t, trashPrefix+key)
		t.Delete(trashPrefix + key)
		if discard(t, left, &budget); budget <= 0 {
			break
		}
	}
	return record.Step{Changed: t.Changed()}, nil
}

// ListUploads lists the unfinished uploads below a path that the caller may abort.
func ListUploads(t *state.Tx, in record.AccessPage) (rows record.Rows[record.Upload], err error) {
	if _, err := access.Authorise(t, in.Access, accesstree.Write); err != nil {
		return rows, err
	}
	rows = state.Table[record.Upload](t, uploadPrefix(in.Path), in.Page)
	if _, err := access.Authorise(t, in.Access, accesstree.Manage); err != nil {
		rows.Rows = slices.DeleteFunc(rows.Rows, func(u record.Upload) bool { return u.Writer != t.Caller.Name })
	}
	return rows, nil
}

func AbortUpload(t *state.Tx, in record.UploadRef) error {
	if _, err := record.SpaceOf(in.Path); err != nil {
		return err
	}
	up := state.Get[record.Upload](t, uploadKey(in.Path, in.ID))
	_, err := members.AsMember(t)
	if up == nil || up.Writer != t.Caller.Name {
		_, err = access.Authorise(t, in.Access, accesstree.Manage)
	}
	if err != nil || up == nil {
		return err
	}
	t.Delete(uploadKey(in.Path, in.ID))
	budget := purgeBudget
	discard(t, &trash{File: up.ID, Version: up.ID, Parts: up.Parts}, &budget)
	return nil
}

func (*trash) NewestFormat() int { return 1 }

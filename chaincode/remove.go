package chaincode

import (
	"slices"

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

// remove returns an error for each path, empty if its file was removed.
func (t *tx) remove(in []record.Removal) ([]string, error) {
	if err := prefetchFiles(t, in, func(r record.Removal) string { return r.Path }); err != nil {
		return nil, err
	}
	out, budget := make([]string, len(in)), purgeBudget
	for i, r := range in {
		if err := t.removeFile(r, &budget); err != nil {
			if len(in) == 1 {
				return out, err
			}
			out[i] = fault.Encode(err)
		}
	}
	return out, nil
}

func (t *tx) removeFile(r record.Removal, budget *int) error {
	space, err := t.authorise(r.Access, accesstree.Write)
	if err != nil {
		return err
	}
	f := get[file](t.state, fileKey(r.Path))
	if f == nil {
		return errNoFile
	}
	if r.IfMatch != (record.ID{}) && r.IfMatch != f.Latest.ID {
		return errChanged
	}
	t.del(fileKey(r.Path))
	t.log(record.Act{Action: record.ActRemove, Path: r.Path, Version: f.Latest.Number})
	left := &trash{File: f.ID, Logged: space.LogReads}
	t.takeApart(left, &f.Latest)
	t.discard(left, budget)
	return nil
}

// discard clears what the budget allows, and leaves the rest for purge.
func (t *tx) discard(left *trash, budget *int) {
	if !t.clear(left, budget) {
		t.set(trashPrefix+left.File.String(), left)
		t.event.Trash = true
	}
}

// takeApart makes v the version that is being cleared.
func (t *tx) takeApart(left *trash, v *record.Version) {
	left.Versions, left.Version, left.Parts = v.Number-1, v.ID, v.Segments()-len(v.Parts)
	for _, p := range v.Parts {
		t.dropSegment(p)
	}
}

// clear reports whether nothing is left.
func (t *tx) clear(left *trash, budget *int) bool {
	for {
		for ; left.Parts > 0; left.Parts-- {
			if *budget--; *budget < 0 {
				return false
			}
			key := partKey(left.Version, left.Parts-1)
			t.dropSegment(getOrNew[part](t.state, key).Part)
			t.del(key)
		}
		if left.Logged {
			for reader := range t.scan(readPrefix(left.Version), "") {
				if *budget--; *budget < 0 {
					return false
				}
				t.del(readPrefix(left.Version) + reader)
			}
		}
		if left.Versions == 0 {
			return true
		}
		if *budget -= 2; *budget < 0 {
			return false
		}
		key := versionKey(left.File, left.Versions)
		t.takeApart(left, get[record.Version](t.state, key))
		t.del(key)
	}
}

func (t *tx) dropSegment(p record.Part) {
	t.del(segmentKey(p))
	if t.event.Dropped == nil {
		t.event.Dropped = map[uint64][]record.ID{}
	}
	t.event.Dropped[p.Cluster] = append(t.event.Dropped[p.Cluster], p.Segment)
}

// purge clears more of what was removed. Nothing names it, so anyone may call.
func (t *tx) purge(none) (record.Step, error) {
	budget := purgeBudget
	for key := range t.scan(trashPrefix, "") {
		left := get[trash](t.state, trashPrefix+key)
		t.del(trashPrefix + key)
		if t.discard(left, &budget); budget <= 0 {
			break
		}
	}
	return record.Step{Changed: len(t.dirty) > 0}, nil
}

// uploads lists the unfinished uploads below a path that the caller may abort.
func (t *tx) uploads(in record.AccessPage) (rows record.Rows[record.Upload], err error) {
	if _, err := t.authorise(in.Access, accesstree.Write); err != nil {
		return rows, err
	}
	rows = table[record.Upload](t.state, uploadPrefix(in.Path), in.Page)
	if _, err := t.authorise(in.Access, accesstree.Manage); err != nil {
		rows.Rows = slices.DeleteFunc(rows.Rows, func(u record.Upload) bool { return u.Writer != t.name })
	}
	return rows, nil
}

func (t *tx) abortUpload(in record.UploadRef) error {
	if _, err := record.SpaceOf(in.Path); err != nil {
		return err
	}
	up := get[record.Upload](t.state, uploadKey(in.Path, in.ID))
	_, err := t.asMember()
	if up == nil || up.Writer != t.name {
		_, err = t.authorise(in.Access, accesstree.Manage)
	}
	if err != nil || up == nil {
		return err
	}
	t.del(uploadKey(in.Path, in.ID))
	budget := purgeBudget
	t.discard(&trash{File: up.ID, Version: up.ID, Parts: up.Parts}, &budget)
	return nil
}

func (*trash) NewestFormat() int { return 1 }

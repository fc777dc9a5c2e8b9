// Package versioning has the calls that read and change single versions and delete markers
// of a file, whether or not it is in the trash.
package versioning

import (
	"github.com/decstore/decstore/chaincode/internal/access"
	"github.com/decstore/decstore/chaincode/internal/catalog"
	"github.com/decstore/decstore/chaincode/internal/keeping"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// found is a version with its file, and the key of the file's record.
type found struct {
	key     string
	file    *catalog.File
	version *record.Version
}

func find(t *state.Tx, ref record.VersionRef) (found, error) {
	key, f := catalog.AtOrInTrash(t, ref.Path)
	if f == nil {
		return found{}, catalog.ErrNoFile
	}
	v := f.Version(t, max(ref.Version, 0))
	if v == nil || v.ID != ref.ID {
		return found{}, fault.New(fault.NotFound, "the file has no such version")
	}
	return found{key: key, file: f, version: v}, nil
}

// save stores a version that has changed.
func (at found) save(t *state.Tx) {
	at.file.Save(t, at.version)
	t.Set(at.key, at.file)
}

// Read returns a page of the history at a path.
func Read(t *state.Tx, in record.AccessPage) (record.History, error) {
	space, err := access.Control(t, in.Access, accesstree.List)
	if err != nil {
		return record.History{}, err
	}
	_, f := catalog.AtOrInTrash(t, in.Path)
	if f == nil {
		return record.History{}, nil
	}
	out := record.History{Rows: shortened(f.VersionsPage(t, in.Page)), Deleted: f.Deleted}
	for i := range out.Rows.Rows {
		out.Rows.Rows[i].Parts = nil
	}
	if space.Protected {
		keeping.FillRetention(t, out.Rows.Rows)
		out.Held = keeping.Held(t, in.Path)
	}
	return out, nil
}

// maxPageAttributes bounds the attributes and tags in one page of a history.
const maxPageAttributes = 256 << 10

func shortened(page record.Rows[record.Version]) record.Rows[record.Version] {
	size := 0
	for i, v := range page.Rows {
		size += len(v.Attributes) + len(v.Tags)
		if size > maxPageAttributes {
			return record.Rows[record.Version]{Rows: page.Rows[:i], Next: state.Number(v.Number)}
		}
	}
	return page
}

// SetTags replaces a version's tags. Its other attributes never change.
func SetTags(t *state.Tx, in record.Tagging) error {
	if _, err := access.Authorise(t, in.Access, accesstree.Write); err != nil {
		return err
	}
	if len(in.Tags) > record.MaxAttributes {
		return fault.New(fault.Invalid, "the tags have %d bytes, and the limit is %d", len(in.Tags), record.MaxAttributes)
	}
	at, err := find(t, in.VersionRef)
	if err != nil {
		return err
	}
	at.version.Tags = in.Tags
	at.save(t)
	t.Log(record.Act{Action: record.ActTag, Path: in.Path, Version: at.version.Number})
	return nil
}

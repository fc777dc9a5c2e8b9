// Package catalog keeps the records of files, of their versions and of the trash, by
// opaque path. It decides nothing: packages files and keeping say what may be done to them.
package catalog

import (
	"cmp"
	"iter"

	"github.com/decstore/decstore/chaincode/internal/quotas"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// ErrNoFile is the error for a path with no file.
var ErrNoFile = fault.New(fault.NotFound, "no such file or folder")

// File is the record of a path. Its earlier versions are kept under its id, so a rename
// or a removal moves this record alone. Their numbers may have gaps.
type File struct {
	record.Versioned
	ID     record.ID      `json:"id"`
	Latest record.Version `json:"latest"`
	Rename *Renaming      `json:"rename,omitempty"`
	// Moved is the id of the rename that brought it to this path.
	Moved   record.ID        `json:"moved,omitzero"`
	Deleted *record.Deletion `json:"deleted,omitempty"` // set while it is in the trash
	// Bytes is the size of its versions from number Counted on, which are in its space's
	// use. Counted is 1 unless the first release stored some, and 0 if none is counted.
	Bytes   int64 `json:"bytes,omitempty"`
	Counted int   `json:"counted,omitempty"`
	// Deletions counts the versions that were deleted one by one, and Gaps has their numbers, in order.
	Deletions int   `json:"deletions,omitempty"`
	Gaps      []Gap `json:"gaps,omitempty"`
}

// NewestFormat implements record.Stored.
func (f *File) NewestFormat() int { return f.Latest.NewestFormat() }

// Renaming is how far the versions of a file have been rewrapped for another path.
type Renaming struct {
	ID      record.ID `json:"id,omitzero"`
	To      string    `json:"to"`
	Through int       `json:"through"`
	// Protected says that the space was when the rename began, so that each step kept the origins.
	Protected bool `json:"protected,omitempty"`
}

// part is one segment of a version that does not list its own.
type part struct {
	record.Versioned
	record.Part
}

func (*part) NewestFormat() int { return 1 }

// At returns the file at a path, or nil.
func At(t *state.Tx, path string) *File { return ByKey(t, Key(path)) }

// AtOrInTrash returns the file at a path, or else its newest one in the trash, or else nil.
func AtOrInTrash(t *state.Tx, path string) (key string, f *File) {
	if f := At(t, path); f != nil {
		return Key(path), f
	}
	key = NewestInTrash(t, path)
	if key == "" {
		return "", nil
	}
	return key, ByKey(t, key)
}

// ByKey returns the file under a key from Key or of the trash, or nil.
func ByKey(t *state.Tx, key string) *File { return state.Get[File](t, key) }

// Append makes v the latest version, under the next number. Its caller has charged its bytes.
func (f *File) Append(t *state.Tx, v record.Version) {
	if f.Latest.Number > 0 {
		previous := f.Latest
		t.Set(versionKey(f.ID, previous.Number), &previous)
	}
	v.Number = f.NextNumber()
	f.Latest = v
	f.Bytes += v.Size
	f.Counted = cmp.Or(f.Counted, v.Number)
}

// Rewind makes the version before the latest the latest. It returns the one that was, which
// its caller purges.
func (f *File) Rewind(t *state.Tx, previous *record.Version) record.Version {
	removed := f.Latest
	f.NoteGap(removed.Number)
	f.Latest = *previous
	t.Delete(versionKey(f.ID, previous.Number))
	return removed
}

// Save stores a changed version. The latest is stored with the file's own record.
func (f *File) Save(t *state.Tx, v *record.Version) {
	if v != &f.Latest {
		t.Set(versionKey(f.ID, v.Number), v)
	}
}

// Version returns version n, 0 meaning the latest, or nil.
func (f *File) Version(t *state.Tx, n int) *record.Version {
	if n == 0 || n == f.Latest.Number {
		return &f.Latest
	}
	return state.Get[record.Version](t, versionKey(f.ID, n))
}

// Versions yields the versions from a number on, the latest last.
func (f *File) Versions(t *state.Tx, from int) iter.Seq[*record.Version] {
	return func(yield func(*record.Version) bool) {
		if from < f.Latest.Number {
			for number := range t.Scan(versionPrefix(f.ID), state.Number(max(from, 0))) {
				v := state.Get[record.Version](t, versionPrefix(f.ID)+number)
				if v != nil && !yield(v) {
					return
				}
			}
		}
		if from <= f.Latest.Number {
			yield(&f.Latest)
		}
	}
}

// VersionsPage returns a page of the versions, for a query.
func (f *File) VersionsPage(t *state.Tx, p record.Page) record.Rows[record.Version] {
	rows := state.Table[record.Version](t, versionPrefix(f.ID), p)
	if rows.Next == "" {
		rows.Rows = append(rows.Rows, f.Latest)
	}
	return rows
}

func (f *File) counts(v *record.Version) bool { return f.Counted != 0 && v.Number >= f.Counted }

// AllCounted reports whether every version is in its space's use.
func (f *File) AllCounted() bool { return f.Counted == 1 }

// CountNext adds the newest version that is not yet counted to the space's use.
func (f *File) CountNext(t *state.Tx, space *record.Space) {
	f.Counted = cmp.Or(f.Counted, f.Latest.Number+1) - 1
	if v := f.Version(t, f.Counted); v != nil {
		f.Bytes += v.Size
		quotas.Charge(t, space, v.Size)
	}
}

// VersionAt returns version n of the file at a path, 0 meaning the latest. If the path
// has no file, a number means that version of its newest one in the trash.
func VersionAt(t *state.Tx, path string, n int) (*record.Version, error) {
	f := At(t, path)
	if f == nil && n != 0 {
		if key := NewestInTrash(t, path); key != "" {
			f = ByKey(t, key)
		}
	}
	if f == nil {
		return nil, ErrNoFile
	}
	v := f.Version(t, n)
	if v == nil {
		return nil, fault.New(fault.NotFound, "there is no version %d; the latest is %d", n, f.Latest.Number)
	}
	return v, nil
}

// SetPart records segment n of a version that does not list its own.
func SetPart(t *state.Tx, version record.ID, n int, p record.Part) {
	t.Set(partKey(version, n), &part{Part: p})
}

// Parts returns one page of a version's parts.
func Parts(t *state.Tx, v *record.Version, page int) []record.Part {
	if page < 0 || page > v.Segments()/record.PartsPage {
		return nil
	}
	if v.Parts != nil {
		return v.Parts
	}
	keys := segmentKeys(t, v, page*record.PartsPage, min(v.Segments(), (page+1)*record.PartsPage))
	t.Prefetch(keys)
	parts := make([]record.Part, len(keys))
	for i, key := range keys {
		parts[i] = state.GetOrNew[part](t, key).Part
	}
	return parts
}

func segmentKeys(t *state.Tx, v *record.Version, from, to int) []string {
	if v.HasPieces() {
		return pieceSegmentKeys(t, v.ID, from, to)
	}
	var keys []string
	for n := from; n < to; n++ {
		keys = append(keys, partKey(v.ID, n))
	}
	return keys
}

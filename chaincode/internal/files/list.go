package files

import (
	"strings"

	"github.com/decstore/decstore/chaincode/internal/access"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/record"
)

const (
	maxListing = 1000
	// shortPage is how many keys are read after a jump over a subfolder, in case
	// the next entry is one too.
	shortPage = 8
)

// List reads a folder in key order. It jumps over each subfolder's contents, so
// its work grows with the entries returned and not with the files below them.
// If the path is a file, that is the only entry, with an empty path.
func List(t *state.Tx, in record.Listing) (record.Rows[record.Entry], error) {
	rows := record.Rows[record.Entry]{Rows: []record.Entry{}}
	if _, err := access.Authorise(t, in.Access, accesstree.Read); err != nil {
		return rows, err
	}
	limit := maxListing
	if in.Limit > 0 {
		limit = min(in.Limit, maxListing)
	}
	prefix := fileKey(in.Path)
	from := in.After
	for n := shortPage; ; n = min(4*n, limit+1) {
		keys := t.Page(prefix, from, n)
		last := len(keys) < n
		for _, key := range keys {
			if key < from {
				n = shortPage / 4 // inside a subfolder, so the next page is short again
				continue
			}
			if len(rows.Rows) == limit {
				rows.Next = from
				return rows, nil
			}
			entry := entryOf(t, prefix, key, in.Recursive)
			rows.Rows = append(rows.Rows, entry)
			from = entry.Path + "0" // the character after the slash
		}
		if last {
			return rows, nil
		}
	}
}

func entryOf(t *state.Tx, prefix, key string, recursive bool) record.Entry {
	path := strings.TrimSuffix(key, "/")
	if first, _, deeper := strings.Cut(path, "/"); deeper && !recursive {
		return record.Entry{Path: first, Folder: true}
	}
	v := state.Get[file](t, prefix+key).Latest
	return record.Entry{Path: path, Size: v.Size, Version: v.Number, ID: v.ID, Writer: v.Writer, Time: v.Time}
}

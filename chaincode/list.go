package chaincode

import (
	"strings"

	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/record"
)

const (
	maxListing = 1000
	// shortPage is how many keys are read after a jump over a subfolder, in case
	// the next entry is one too.
	shortPage = 8
)

// list reads a folder in key order. It jumps over each subfolder's contents, so
// its work grows with the entries returned and not with the files below them.
// If the path is a file, that is the only entry, with an empty path.
func (t *tx) list(in record.Listing) (record.Rows[record.Entry], error) {
	rows := record.Rows[record.Entry]{Rows: []record.Entry{}}
	if _, err := t.authorise(in.Access, accesstree.Read); err != nil {
		return rows, err
	}
	limit := maxListing
	if in.Limit > 0 {
		limit = min(in.Limit, maxListing)
	}
	prefix, from := fileKey(in.Path), in.After
	for n := shortPage; ; n = min(4*n, limit+1) {
		keys := t.page(prefix, from, n)
		last := len(keys) < n
		for _, key := range keys {
			if key < from {
				n = shortPage / 4
				continue
			}
			if len(rows.Rows) == limit {
				rows.Next = from
				return rows, nil
			}
			entry := t.entry(prefix, key, in.Recursive)
			rows.Rows = append(rows.Rows, entry)
			from = entry.Path + "0" // the character after the slash
		}
		if last {
			return rows, nil
		}
	}
}

func (t *tx) entry(prefix, key string, recursive bool) record.Entry {
	path := strings.TrimSuffix(key, "/")
	if first, _, deeper := strings.Cut(path, "/"); deeper && !recursive {
		return record.Entry{Path: first, Folder: true}
	}
	v := get[file](t.state, prefix+key).Latest
	return record.Entry{Path: path, Size: v.Size, Version: v.Number, ID: v.ID, Writer: v.Writer, Time: v.Time}
}

package files

import (
	"strings"

	"github.com/decstore/decstore/chaincode/internal/access"
	"github.com/decstore/decstore/chaincode/internal/catalog"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/record"
)

const (
	maxListing = 1000
	// shortPage is how many keys are read after a jump over a subfolder, in case
	// the next entry is one too.
	shortPage = 8
	// afterSlash sorts right after a slash.
	afterSlash = "0"
)

// List reads a folder in key order. It jumps over each subfolder's contents, so
// its work grows with the entries returned and not with the files below them.
// If the path is a file, that is the only entry, with an empty path.
func List(t *state.Tx, in record.Listing) (record.Rows[record.Entry], error) {
	rows := record.Rows[record.Entry]{Rows: []record.Entry{}}
	if _, err := access.Control(t, in.Access, accesstree.List); err != nil {
		return rows, err
	}
	limit := maxListing
	if in.Limit > 0 {
		limit = min(in.Limit, maxListing)
	}
	rows.Next = walkKeys(t, catalog.Key(in.Path), in.After, limit, func(key string) (next string, listed bool) {
		entry, next := entryOf(t, in, key)
		if entry != nil {
			rows.Rows = append(rows.Rows, *entry)
		}
		return next, entry != nil
	})
	return rows, nil
}

// walkKeys visits the keys under a prefix until limit of them have been listed. Each visit
// says where to go on, and so can jump. It returns the cursor of the next page, if there is one.
func walkKeys(t *state.Tx, prefix, from string, limit int, visit func(key string) (next string, listed bool)) string {
	left := limit
	looked := 0 // counts the folders that a recursive listing passes over too
	for n := shortPage; ; n = min(4*n, left+1) {
		keys := t.Page(prefix, from, n)
		last := len(keys) < n
		for _, key := range keys {
			if key < from {
				n = shortPage / 4 // inside a subfolder, so the next page is short again
				continue
			}
			if left == 0 || looked == 2*maxListing {
				return from
			}
			var listed bool
			from, listed = visit(key)
			if listed {
				left--
			}
			looked++
		}
		if last {
			return ""
		}
	}
}

// entryOf returns the entry that a key stands for, if any, and the cursor that follows it.
func entryOf(t *state.Tx, in record.Listing, key string) (entry *record.Entry, next string) {
	path, isFolder := catalog.PathOf(key)
	first, _, deeper := strings.Cut(path, "/")
	switch {
	case isFolder && in.Recursive && in.Folders:
		return &record.Entry{Path: path, Folder: true}, key + afterSlash
	case isFolder && (in.Recursive || path == ""):
		return nil, key + afterSlash
	case !in.Recursive && (isFolder || deeper):
		return &record.Entry{Path: first, Folder: true}, first + afterSlash
	}
	v := catalog.ByKey(t, catalog.Key(in.Path)+key).Latest
	entry = &record.Entry{Path: path, Size: v.Size, Version: v.Number, ID: v.ID, Writer: v.Writer, Time: v.Time}
	if in.Attributes && (v.Attributes != nil || v.Tags != nil) {
		v.Parts = nil
		entry.Sealed = &v
	}
	return entry, path + afterSlash
}

package files

import (
	"strings"

	"github.com/decstore/decstore/chaincode/internal/access"
	"github.com/decstore/decstore/chaincode/internal/catalog"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/record"
)

// A client that sorts a folder needs all its names before it can show the first, and the
// records only of those that it shows. So Names decodes no record, and Describe gives the rest.

// Names reads a page of the names in a folder or in its trash.
func Names(t *state.Tx, in record.NamesQuery) (record.Rows[string], error) {
	rows := record.Rows[string]{Rows: []string{}}
	if _, err := access.Control(t, in.Access, accesstree.List); err != nil {
		return rows, err
	}
	prefix := catalog.Key(in.Path)
	nameOf := liveName
	if in.Trash {
		prefix = catalog.TrashPrefix(in.Path)
		nameOf = trashedName
	}
	rows.Next = walkKeys(t, prefix, in.After, maxListing, func(key string) (next string, listed bool) {
		name, next, listed := nameOf(key)
		if listed {
			rows.Rows = append(rows.Rows, name)
		}
		return next, listed
	})
	return rows, nil
}

// liveName returns the name that a key in a folder stands for, if any, and the cursor that follows it.
func liveName(key string) (name, next string, listed bool) {
	path, isFolder := catalog.PathOf(key)
	first, _, deeper := strings.Cut(path, "/")
	switch {
	case path == "":
		return "", key + "-", isFolder // unless the folder is a file
	case isFolder || deeper:
		return first + "/", first + afterSlash, true
	}
	return first, first + afterSlash, true
}

// trashedName is liveName for the trash, where a name can have been both a file and a folder.
// The file's entries start with a dot, so they lie among the names in the folder.
func trashedName(key string) (name, next string, listed bool) {
	const afterDot = "/"
	first, rest, _ := strings.Cut(key, "/")
	switch {
	case strings.HasPrefix(key, "."):
		return "", afterDot, false
	case rest < ".":
		return first + "/", first + "/.", true
	case rest < afterDot:
		return first, first + "/" + afterDot, true
	}
	return first + "/", first + afterSlash, true
}

// Describe returns the latest version of each of some files.
func Describe(t *state.Tx, in record.Describing) ([]*record.Version, error) {
	if _, err := access.Control(t, in.Access, accesstree.List); err != nil {
		return nil, err
	}
	if err := state.CheckBatch(len(in.Paths), record.MaxBatch); err != nil {
		return nil, err
	}
	keys := make([]string, len(in.Paths))
	for i, relative := range in.Paths {
		path := strings.TrimSuffix(in.Path+"/"+relative, "/")
		if _, err := record.SpaceOf(path); err != nil {
			return nil, err
		}
		keys[i] = catalog.Key(path)
	}
	t.Prefetch(keys)
	versions := make([]*record.Version, len(keys))
	for i, key := range keys {
		if f := catalog.ByKey(t, key); f != nil {
			versions[i] = new(f.Latest)
			versions[i].Parts = nil
		}
	}
	return versions, nil
}

package localtree

import (
	"context"
	"path"
	"strings"

	"github.com/decstore/decstore/gateway/internal/catalog"
	"github.com/decstore/decstore/internal/record"
)

// listStored reads what is below a stored folder. Given a file, it returns a tree with no top,
// which holds only that file.
func listStored(ctx context.Context, store Store, from string, exclude Patterns) (*tree, error) {
	names, err := record.SplitPath(from)
	if err != nil {
		return nil, err
	}
	from = record.JoinPath(names)
	l := lister{tree: newTree(), top: from, exclude: exclude}
	for cursor := ""; ; {
		page, err := store.List(ctx, from, catalog.ListOptions{Recursive: true, Folders: true, Cursor: cursor})
		if err != nil {
			return nil, err
		}
		l.unreadable += page.Unreadable
		for _, entry := range page.Entries {
			if entry.Path == from && entry.Type == catalog.TypeFile {
				l.add(storedFile(path.Base(from), entry))
				return l.tree, nil
			}
			l.addEntry(entry)
		}
		if page.Next == "" {
			break
		}
		cursor = page.Next
	}
	top := l.folder("")
	top.explicit = top.explicit || len(names) == 1 // A space needs no file to exist.
	return l.tree, nil
}

// lister makes a tree of a recursive listing, which names most folders only in the paths of their files.
type lister struct {
	*tree
	top     string
	exclude Patterns
}

func (l *lister) addEntry(entry catalog.Entry) {
	name := strings.TrimPrefix(strings.TrimPrefix(entry.Path, l.top), "/")
	if entry.Type == catalog.TypeFolder {
		if folder := l.folder(name); folder != nil {
			folder.explicit = true
		}
	} else if l.admits(name, false) {
		l.add(storedFile(name, entry))
	}
}

// admits adds the folders above a name, and reports whether it is included.
func (l *lister) admits(name string, isFolder bool) bool {
	if l.gaps[name] != nil || l.folder(parentOf(name)) == nil {
		return false
	}
	if l.exclude.match(name, isFolder) {
		l.gaps[name] = errExcluded
		return false
	}
	return true
}

// folder returns the folder of that name, which it adds if need be, or nil if it is excluded.
func (l *lister) folder(name string) *item {
	if known := l.byName[name]; known != nil && known.folder {
		return known
	}
	if name != "" && !l.admits(name, true) {
		return nil
	}
	folder := &item{name: name, path: path.Join(l.top, name), folder: true}
	l.add(folder)
	return folder
}

func storedFile(name string, entry catalog.Entry) *item {
	return &item{name: name, path: entry.Path, size: entry.Size, version: versionOf(entry)}
}

// Package archive streams a stored folder as a ZIP file.
package archive

import (
	"context"
	"io"
	"iter"
	"slices"
	"strings"

	"github.com/decstore/decstore/gateway/internal/access"
	"github.com/decstore/decstore/gateway/internal/catalog"
	"github.com/decstore/decstore/gateway/internal/localtree"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// Store is where the files come from.
type Store interface {
	// Files yields every file, and every folder that was made as one, at or below a path. It stops after an error.
	Files(ctx context.Context, path string) iter.Seq2[catalog.Entry, error]
	// Check fails unless the member holds a right to all that is at or below a path.
	Check(ctx context.Context, path string, need accesstree.Right) error
	// Open finds the latest version of a file.
	Open(ctx context.Context, path string) (localtree.Source, error)
}

// Archive is the list of what a ZIP file will hold. It must be closed.
type Archive struct {
	Files int
	Bytes int64

	store Store
	lease lease
	// parent is the path of the folder's parent, with a slash at its end.
	parent string
	// items is in order of path, and starts with the folder itself.
	items []item
}

// item is a file or a folder.
type item struct {
	// path starts with the name of the archived folder. A folder's ends in a slash.
	path string
	size int64
}

func (it item) isFolder() bool { return strings.HasSuffix(it.path, "/") }

// Choice narrows an archive to a part of its folder.
type Choice struct {
	// Only names files and folders directly in the folder. Empty takes them all.
	Only []string
	// Exclude is for localtree.ParsePatterns.
	Exclude []string
}

// List finds what is in a folder. It fails unless the member may read all that is chosen.
// It reads no contents, and logs no read.
func List(ctx context.Context, store Store, memory *Memory, folder string, choice Choice) (*Archive, error) {
	exclude, err := localtree.ParsePatterns(choice.Exclude)
	if err != nil {
		return nil, err
	}
	names, err := record.SplitPath(folder)
	if err != nil {
		return nil, err
	}
	if len(names) == 0 {
		return nil, fault.New(fault.Invalid, "the path must start with a space, as in /SPACE/FOLDER")
	}
	folder = record.JoinPath(names)
	chosen, err := selection(folder, choice.Only)
	if err != nil {
		return nil, err
	}
	top := names[len(names)-1]
	a := &Archive{store: store, lease: lease{memory: memory}, parent: strings.TrimSuffix(folder, top), items: []item{{path: top + "/"}}}
	for _, path := range chosen {
		if err := a.addAll(ctx, folder, path, exclude); err != nil {
			a.Close()
			return nil, err
		}
	}
	slices.SortFunc(a.items, func(x, y item) int { return strings.Compare(x.path, y.path) })
	return a, nil
}

// selection returns the paths to list, each once.
func selection(folder string, only []string) ([]string, error) {
	if len(only) == 0 {
		return []string{folder}, nil
	}
	var paths []string
	for _, name := range only {
		name, err := record.CleanName(name)
		if err != nil {
			return nil, err
		}
		paths = append(paths, folder+"/"+name)
	}
	slices.Sort(paths)
	return slices.Compact(paths), nil
}

func (a *Archive) addAll(ctx context.Context, folder, path string, exclude localtree.Patterns) error {
	// Without a right to the whole, the member may still hold one to each part that it sees.
	readsAll := a.store.Check(ctx, path, accesstree.Read) == nil
	for entry, err := range a.store.Files(ctx, path) {
		if err != nil {
			return err
		}
		isFile := entry.Type == catalog.TypeFile
		if isFile && entry.Path == folder {
			return access.PathError(folder, fault.New(fault.Conflict, "it is a file, and only a folder comes as a ZIP file"))
		}
		if entry.Path == folder || exclude.Exclude(strings.TrimPrefix(entry.Path, folder+"/"), !isFile) {
			continue
		}
		if isFile && !readsAll {
			if err := a.store.Check(ctx, entry.Path, accesstree.Read); err != nil {
				return err
			}
		}
		if err := a.add(entry); err != nil {
			return access.PathError(folder, err)
		}
	}
	return nil
}

func (a *Archive) add(entry catalog.Entry) error {
	it := item{path: strings.TrimPrefix(entry.Path, a.parent), size: entry.Size}
	if entry.Type == catalog.TypeFolder {
		it.path += "/"
	} else {
		a.Files++
		a.Bytes += it.size
	}
	a.items = append(a.items, it)
	return a.lease.grow(listingCost(entry.Path))
}

// Write sends the ZIP file, and tells progress of the contents' bytes unless that is nil.
// After an error w has received nothing, or a stream that ends in the middle of a file and
// has no directory, which no reader takes for a whole archive.
func (a *Archive) Write(ctx context.Context, w io.Writer, progress func(bytes int)) error {
	out := newZipStream(w, progress)
	var names namer
	for it, open := range a.openAhead(ctx) {
		if err := out.add(ctx, names.next(it.path), open); err != nil {
			out.abandon()
			return err
		}
	}
	return out.finish()
}

// Close gives the archive's memory back.
func (a *Archive) Close() { a.lease.end() }

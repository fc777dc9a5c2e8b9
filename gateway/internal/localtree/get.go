package localtree

import (
	"context"
	"errors"
	"io"
	"math"
	"os"
	"path"
	"path/filepath"
	"strings"

	"github.com/decstore/decstore/gateway/internal/access"
	"github.com/decstore/decstore/gateway/internal/catalog"
	"github.com/decstore/decstore/internal/record"
)

// parallelGets is how many files are being fetched at a time.
const parallelGets = 64

// Get writes the latest version of every file under a stored path to the same place
// under a local folder, and never outside it. Each file appears whole or not at all.
func Get(ctx context.Context, store Store, from, dir string, opts Options) (Result, error) {
	items, err := listStored(ctx, store, from)
	if err != nil {
		return Result{}, err
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return Result{}, err
	}
	root, err := os.OpenRoot(dir)
	if err != nil {
		return Result{}, err
	}
	defer root.Close()
	return transfer(newGroup(ctx, parallelGets), items, opts, func(it item) error {
		name, err := filepath.Localize(it.name)
		if err != nil {
			return access.PathError(it.source, errors.New("this system cannot have a file of that name"))
		}
		if it.folder {
			return root.MkdirAll(name, 0o777)
		}
		source, err := store.Open(ctx, it.source)
		if err != nil {
			return err
		}
		if err := root.MkdirAll(filepath.Dir(name), 0o777); err != nil {
			return access.PathError(it.source, err)
		}
		return replace(root, name, source.Entry().Attributes, func(w io.Writer) error {
			return source.WriteRange(ctx, io.MultiWriter(w, counter(opts.Progress)), 0, math.MaxInt64)
		})
	})
}

// listStored returns the files at or below a path.
func listStored(ctx context.Context, store Store, from string) (items []item, err error) {
	names, err := record.SplitPath(from)
	if err != nil {
		return nil, err
	}
	prefix := strings.TrimSuffix(record.JoinPath(names), "/") + "/"
	for entry, err := range store.Files(ctx, from) {
		if err != nil {
			return nil, err
		}
		name, below := strings.CutPrefix(entry.Path, prefix)
		isFolder := entry.Type == catalog.TypeFolder
		if !below && isFolder {
			continue
		}
		if !below { // The path is that of a file.
			name = path.Base(entry.Path)
		}
		items = append(items, item{name: name, size: entry.Size, folder: isFolder, source: entry.Path})
	}
	return items, nil
}

package localtree

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"

	"github.com/decstore/decstore/gateway/internal/access"
	"github.com/decstore/decstore/gateway/internal/catalog"
)

// parallelGets is how many files are being fetched at a time.
const parallelGets = 64

// Get writes the latest version of every file under a stored path to the same place
// under a local folder, and never outside it. Each file appears whole or not at all.
func Get(ctx context.Context, store Store, from, dir string, opts Options) (Result, error) {
	exclude, err := ParsePatterns(opts.Exclude)
	if err != nil {
		return Result{}, err
	}
	found, err := listStored(ctx, store, from, exclude)
	if err != nil {
		return Result{}, err
	}
	root, err := makeRoot(dir)
	if err != nil {
		return Result{}, err
	}
	defer root.Close()
	g := getter{store: store, root: root, own: opts.ownWithin(dir), progress: opts.Progress, attributes: func(e catalog.Entry) *catalog.Attributes { return e.Attributes }}
	group := newGroup(ctx, "transferred", parallelGets)
	items := found.toCopy()
	opts.plan(items)
	done := each(group, items, func(it *item) error {
		name, err := localize(it.path, it.name)
		if err != nil {
			return err
		}
		return g.get(ctx, it, name)
	})
	var result Result
	result.Files, result.Bytes = countFiles(done)
	return result, group.Wait()
}

func makeRoot(dir string) (*os.Root, error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, err
	}
	return os.OpenRoot(dir)
}

// localize returns this system's form of a name within a tree. An error names the stored path.
func localize(stored, name string) (string, error) {
	if name == "" {
		return ".", nil
	}
	local, err := filepath.Localize(name)
	if err != nil {
		return "", access.PathError(stored, errors.New("this system cannot have a file of that name"))
	}
	return local, nil
}

// getter writes stored items within a local folder.
type getter struct {
	store Store
	root  *os.Root
	// own, unless nil, is the client's folder, which lies within root.
	own      fs.FileInfo
	progress counter
	// attributes returns those that the copy of a version gets.
	attributes func(catalog.Entry) *catalog.Attributes
}

func (g getter) get(ctx context.Context, it *item, name string) error {
	if g.own != nil && isWithin(filepath.Join(g.root.Name(), name), g.own) {
		return access.PathError(it.path, fmt.Errorf("it would be written to a folder that is left alone: %w", errOwn))
	}
	if it.folder {
		return g.root.MkdirAll(name, 0o777)
	}
	source, err := g.store.Open(ctx, it.path)
	if err != nil {
		return err
	}
	if err := g.root.MkdirAll(filepath.Dir(name), 0o777); err != nil {
		return access.PathError(it.path, err)
	}
	return replace(g.root, name, g.attributes(source.Entry()), func(w io.Writer) error {
		return source.WriteRange(ctx, io.MultiWriter(w, g.progress), 0, math.MaxInt64)
	})
}

package localtree

import (
	"context"
	"errors"
	"hash"
	"io"
	"path"
	"path/filepath"

	"github.com/decstore/decstore/gateway/internal/catalog"
	"github.com/decstore/decstore/gateway/internal/steady"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// parallelPuts is how many files are being stored at a time. The more there are, the
// more requests and transactions they share.
const parallelPuts = 256

// Put stores every regular file and empty folder under a local folder at the same place under a
// stored one. The paths of what it skips are relative to the local folder.
func Put(ctx context.Context, store Store, dir, folder string, opts Options) (Result, error) {
	result, err := putScanned(ctx, store, folder, opts, func(exclude Patterns) (*tree, error) { return scanFolder(ctx, dir, exclude, opts.ownFolder()) })
	for i, skipped := range result.Skipped {
		relative, _ := filepath.Rel(dir, skipped) // it was joined to dir
		result.Skipped[i] = filepath.ToSlash(relative)
	}
	return result, err
}

// PutAll stores local files and folders, each under its own name, in a stored folder.
func PutAll(ctx context.Context, store Store, sources []string, folder string, opts Options) (Result, error) {
	return putScanned(ctx, store, folder, opts, func(exclude Patterns) (*tree, error) { return scanSources(ctx, sources, exclude, opts.ownFolder()) })
}

func putScanned(ctx context.Context, store Store, folder string, opts Options, scan func(Patterns) (*tree, error)) (Result, error) {
	folder, err := storedFolder(folder)
	if err != nil {
		return Result{}, err
	}
	exclude, err := ParsePatterns(opts.Exclude)
	if err != nil {
		return Result{}, err
	}
	found, err := scan(exclude)
	if err != nil {
		return Result{}, err
	}
	group := newGroup(ctx, "transferred", parallelPuts)
	failAll(group, found.failed)
	items := found.toCopy()
	opts.plan(items)
	done := each(group, items, func(it *item) error { return putItem(ctx, store, it, folder, opts.Progress) })
	result := Result{Skipped: found.skipped}
	result.Files, result.Bytes = countFiles(done)
	return result, group.Wait()
}

// storedFolder returns the usual form of a path that can be written to.
func storedFolder(folder string) (string, error) {
	names, err := record.SplitPath(folder)
	if err != nil {
		return "", err
	}
	if len(names) == 0 {
		return "", fault.New(fault.Invalid, "the path must start with a space, as in /SPACE/FOLDER")
	}
	return record.JoinPath(names), nil
}

func putItem(ctx context.Context, store Store, it *item, folder string, progress counter) error {
	to := path.Join(folder, it.name)
	if it.folder {
		root, err := it.openFolder() // Its name may have been read through a link.
		if err != nil {
			return err
		}
		_ = root.Close()
		return store.MakeFolder(ctx, to)
	}
	f, err := it.openFile()
	if err != nil {
		return err
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return err
	}
	content := &summedFile{File: f, progress: progress, sum: newChecksum(), attributes: AttributesOf(info)}
	return store.Put(ctx, to, content, info.Size(), content.attributes)
}

// summedFile reports how much is read, and adds the checksum to the attributes at its end.
// It is still a file, so a put sees if it changes.
type summedFile struct {
	steady.File
	progress   counter
	sum        hash.Hash
	attributes *catalog.Attributes
}

func (f *summedFile) Read(p []byte) (int, error) {
	n, err := io.TeeReader(f.File, io.MultiWriter(f.sum, f.progress)).Read(p)
	if errors.Is(err, io.EOF) {
		f.attributes.Checksums = map[string]string{checksumName: checksumText(f.sum)}
	}
	return n, err
}

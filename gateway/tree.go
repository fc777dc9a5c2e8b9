package gateway

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"
	"sync"

	"golang.org/x/sync/errgroup"
	"golang.org/x/text/unicode/norm"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// Files in flight during a tree transfer. Puts share more the more there are.
const (
	parallelPuts = 256
	parallelGets = 64
)

// TreeOptions lets a caller follow a tree transfer. Each function may be nil.
type TreeOptions struct {
	// Planned is called once, before any data moves.
	Planned func(files int, bytes int64)
	// Progress is called, concurrently, with each amount of bytes that has moved.
	Progress func(bytes int)
}

// Transfer is the outcome of a tree transfer.
type Transfer struct {
	Files int   `json:"files"`
	Bytes int64 `json:"bytes"`
	// Skipped lists what DecStore does not store: empty folders, links and devices.
	Skipped []string `json:"skipped,omitempty"`
}

// item is a file of a tree, by its slash-separated path within it.
type item struct {
	name string
	size int64
}

// PutTree stores every regular file under a local folder at the same place under
// path. A file that fails does not stop the others, unless they would fail too.
func (c *Client) PutTree(ctx context.Context, dir, path string, opts TreeOptions) (Transfer, error) {
	names, err := record.SplitPath(path)
	if err != nil {
		return Transfer{}, err
	}
	if len(names) == 0 {
		return Transfer{}, fault.New(fault.Invalid, "the path must start with a space, as in /SPACE/FOLDER")
	}
	items, skipped, err := scanTree(dir)
	if err != nil {
		return Transfer{}, err
	}
	t, err := transfer(ctx, items, parallelPuts, opts, func(ctx context.Context, it item, count counter) error {
		f, err := os.Open(filepath.Join(dir, filepath.FromSlash(it.name)))
		if err != nil {
			return err
		}
		defer f.Close()
		_, err = c.Put(ctx, record.JoinPath(names)+"/"+it.name, io.TeeReader(f, count), PutOptions{Size: it.size})
		return err
	})
	t.Skipped = skipped
	return t, err
}

func scanTree(dir string) (items []item, skipped []string, err error) {
	var walk func(folder string) error
	walk = func(folder string) error {
		local := filepath.Join(dir, filepath.FromSlash(folder))
		entries, err := os.ReadDir(local)
		if err == nil && len(entries) == 0 && folder != "" {
			skipped = append(skipped, folder)
		}
		spelling := map[string]string{}
		for _, entry := range entries {
			name, normal := path.Join(folder, entry.Name()), norm.NFC.String(entry.Name())
			if other, ok := spelling[normal]; ok {
				return fault.New(fault.Conflict, "%+q and %+q in %s are the same name in Unicode; rename one", other, entry.Name(), local)
			}
			spelling[normal] = entry.Name()
			info, err := entry.Info()
			switch {
			case err != nil:
			case entry.IsDir():
				err = walk(name)
			case info.Mode().IsRegular():
				items = append(items, item{name, info.Size()})
			default:
				skipped = append(skipped, name)
			}
			if err != nil {
				return err
			}
		}
		return err
	}
	err = walk("")
	return items, skipped, err
}

// GetTree writes the latest version of every file under path to the same place
// under a local folder, and never outside it. Each file appears whole or not at all.
func (c *Client) GetTree(ctx context.Context, path, dir string, opts TreeOptions) (Transfer, error) {
	names, err := record.SplitPath(path)
	if err != nil {
		return Transfer{}, err
	}
	prefix := strings.TrimSuffix(record.JoinPath(names), "/") + "/"
	var items []item
	for entry, err := range c.Walk(ctx, path, true) {
		if err != nil {
			return Transfer{}, err
		}
		name, below := strings.CutPrefix(entry.Path, prefix)
		if !below { // path is a file
			prefix, name = prefix[:len(entry.Path)-len(names[len(names)-1])], names[len(names)-1]
		}
		items = append(items, item{name, entry.Size})
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return Transfer{}, err
	}
	root, err := os.OpenRoot(dir)
	if err != nil {
		return Transfer{}, err
	}
	defer root.Close()
	return transfer(ctx, items, parallelGets, opts, func(ctx context.Context, it item, count counter) error {
		name, err := filepath.Localize(it.name)
		if err != nil {
			return about(prefix+it.name, errors.New("this system cannot have a file of that name"))
		}
		f, err := c.Open(ctx, prefix+it.name, 0)
		if err == nil {
			err = root.MkdirAll(filepath.Dir(name), 0o777)
		}
		if err != nil {
			return err
		}
		return replace(root, name, func(w io.Writer) error { return f.WriteRange(ctx, io.MultiWriter(w, count), 0, f.Info.Size) })
	})
}

// counter is a writer that reports how much passes through it.
type counter func(int)

func (c counter) Write(p []byte) (int, error) {
	c(len(p))
	return len(p), nil
}

func transfer(ctx context.Context, items []item, parallel int, opts TreeOptions, move func(context.Context, item, counter) error) (Transfer, error) {
	if opts.Planned != nil {
		var total int64
		for _, it := range items {
			total += it.size
		}
		opts.Planned(len(items), total)
	}
	if opts.Progress == nil {
		opts.Progress = func(int) {}
	}
	var (
		mu    sync.Mutex
		t     Transfer
		first error
	)
	group, moving := errgroup.WithContext(ctx)
	group.SetLimit(parallel)
	for _, it := range items {
		if moving.Err() != nil {
			break
		}
		group.Go(func() error {
			err := move(moving, it, opts.Progress)
			mu.Lock()
			defer mu.Unlock()
			if first = cmp.Or(first, err); err == nil {
				t.Files, t.Bytes = t.Files+1, t.Bytes+it.size
			}
			if fault.Is(err, fault.Full, fault.Denied) || fault.Is(err, fault.Unavailable) && !errors.Is(err, errTooFewShards) {
				return err
			}
			return nil
		})
	}
	if err := cmp.Or(group.Wait(), first, ctx.Err()); err != nil {
		return t, fmt.Errorf("%d of %d files were not transferred: %w", len(items)-t.Files, len(items), err)
	}
	return t, nil
}

// SaveAs calls write with a new file, and gives that the local name only if write
// succeeds, so a failed download leaves no partial file and spoils no earlier copy.
// A name that is a device or a pipe is written to directly.
func SaveAs(name string, write func(io.Writer) error) error {
	if real, err := filepath.EvalSymlinks(name); err == nil {
		name = real
	}
	if info, err := os.Stat(name); err == nil && !info.Mode().IsRegular() {
		f, err := os.OpenFile(name, os.O_WRONLY, 0)
		if err != nil {
			return err
		}
		return cmp.Or(write(f), f.Close())
	}
	root, err := os.OpenRoot(filepath.Dir(name))
	if err != nil {
		return err
	}
	defer root.Close()
	return replace(root, filepath.Base(name), write)
}

func replace(root *os.Root, name string, write func(io.Writer) error) error {
	earlier, err := root.Lstat(name)
	mode := fs.FileMode(0o666)
	if err == nil && earlier.Mode().IsRegular() {
		mode = earlier.Mode().Perm()
	} else if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	partial := filepath.Join(filepath.Dir(name), ".decstore-"+record.NewID().String())
	f, err := root.OpenFile(partial, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return err
	}
	if err = write(f); err == nil && earlier != nil {
		err = f.Sync() // or a crash could leave neither copy
	}
	if err = cmp.Or(err, f.Close()); err == nil {
		err = root.Rename(partial, name)
	}
	if err != nil {
		_ = root.Remove(partial)
	}
	return err
}

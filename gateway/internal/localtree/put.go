package localtree

import (
	"context"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"

	"golang.org/x/text/unicode/norm"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// parallelPuts is how many files are being stored at a time. The more there are, the
// more requests and transactions they share.
const parallelPuts = 256

// Put stores every regular file and empty folder under a local folder at the same place under a stored one.
func Put(ctx context.Context, store Store, dir, folder string, opts Options) (Result, error) {
	names, err := record.SplitPath(folder)
	if err != nil {
		return Result{}, err
	}
	if len(names) == 0 {
		return Result{}, fault.New(fault.Invalid, "the path must start with a space, as in /SPACE/FOLDER")
	}
	found := scan{root: dir}
	if err := found.addFolder(""); err != nil {
		return Result{}, err
	}
	result, err := transfer(ctx, found.items, parallelPuts, opts, func(ctx context.Context, it item) error {
		to := path.Join(record.JoinPath(names), it.name)
		if it.folder {
			return store.MakeFolder(ctx, to)
		}
		f, err := os.Open(filepath.Join(dir, filepath.FromSlash(it.name)))
		if err != nil {
			return err
		}
		defer f.Close()
		info, err := f.Stat()
		if err != nil {
			return err
		}
		return store.Put(ctx, to, io.TeeReader(f, counter(opts.Progress)), it.size, AttributesOf(info))
	})
	result.Skipped = found.skipped
	return result, err
}

// scan is what has been found under a local folder.
type scan struct {
	root    string
	items   []item
	skipped []string // links and devices
}

func (s *scan) addFolder(folder string) error {
	local := filepath.Join(s.root, filepath.FromSlash(folder))
	entries, err := os.ReadDir(local)
	if err != nil {
		return err
	}
	if len(entries) == 0 {
		s.items = append(s.items, item{name: folder, folder: true})
	}
	spellings := map[string]string{}
	for _, entry := range entries {
		normal := norm.NFC.String(entry.Name())
		if other, ok := spellings[normal]; ok {
			return fault.New(fault.Conflict, "%+q and %+q in %s are the same name in Unicode; rename one", other, entry.Name(), local)
		}
		spellings[normal] = entry.Name()
		if err := s.addEntry(path.Join(folder, entry.Name()), entry); err != nil {
			return err
		}
	}
	return nil
}

func (s *scan) addEntry(name string, entry fs.DirEntry) error {
	info, err := entry.Info()
	switch {
	case err != nil:
		return err
	case info.IsDir():
		return s.addFolder(name)
	case info.Mode().IsRegular():
		s.items = append(s.items, item{name: name, size: info.Size()})
	default:
		s.skipped = append(s.skipped, name)
	}
	return nil
}

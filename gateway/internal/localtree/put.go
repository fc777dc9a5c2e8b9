package localtree

import (
	"context"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"

	"golang.org/x/text/unicode/norm"

	"github.com/decstore/decstore/gateway/internal/steady"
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
	group := newGroup(ctx, parallelPuts)
	found := scan{root: dir, fail: group.Fail}
	if err := found.addFolder(""); err != nil {
		return Result{}, err
	}
	result, err := transfer(group, found.items, opts, func(it item) error {
		to := path.Join(record.JoinPath(names), it.name)
		if it.folder {
			return store.MakeFolder(ctx, to)
		}
		f, err := os.Open(it.source)
		if err != nil {
			return err
		}
		defer f.Close()
		info, err := f.Stat()
		if err != nil {
			return err
		}
		return store.Put(ctx, to, countedFile{f, opts.Progress}, it.size, AttributesOf(info))
	})
	result.Skipped = found.skipped
	return result, err
}

// countedFile reports how much is read. It is still a file, so a put sees if it changes.
type countedFile struct {
	steady.File
	count counter
}

func (f countedFile) Read(p []byte) (int, error) { return io.TeeReader(f.File, f.count).Read(p) }

// scan is what has been found under a local folder.
type scan struct {
	root    string
	items   []item
	skipped []string // links and devices
	// fail is told of each file or folder below the root that cannot be taken.
	fail func(local string, err error)
}

func (s *scan) local(name string) string { return filepath.Join(s.root, filepath.FromSlash(name)) }

func (s *scan) addFolder(folder string) error {
	entries, err := os.ReadDir(s.local(folder))
	if err != nil {
		return err
	}
	if len(entries) == 0 {
		s.items = append(s.items, item{name: folder, folder: true, source: s.local(folder)})
	}
	spellings := map[string][]string{}
	for _, entry := range entries {
		normal := norm.NFC.String(entry.Name())
		spellings[normal] = append(spellings[normal], entry.Name())
	}
	for _, entry := range entries {
		name := path.Join(folder, entry.Name())
		if same := spellings[norm.NFC.String(entry.Name())]; len(same) > 1 {
			s.fail(s.local(name), fault.New(fault.Conflict, "%+q and %+q in %s are the same name in Unicode; rename one", same[0], same[1], s.local(folder)))
		} else if err := s.addEntry(name, entry); err != nil {
			s.fail(s.local(name), err)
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
		s.items = append(s.items, item{name: name, size: info.Size(), source: s.local(name)})
	default:
		s.skipped = append(s.skipped, name)
	}
	return nil
}

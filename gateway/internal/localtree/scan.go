package localtree

import (
	"context"
	"io/fs"
	"os"
	"path"
	"path/filepath"

	"golang.org/x/text/unicode/norm"

	"github.com/decstore/decstore/gateway/internal/bulk"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// scanner reads local folders into a tree. It follows no link that it finds.
type scanner struct {
	*tree
	exclude Patterns
	// own, unless nil, is the client's folder, which is left out wherever it is found.
	own fs.FileInfo
}

// scanFolder reads everything under dir. It fails only if dir itself cannot be read, or ctx ends.
func scanFolder(ctx context.Context, dir string, exclude Patterns, own fs.FileInfo) (*tree, error) {
	info, err := os.Stat(dir)
	if err != nil {
		return nil, err
	}
	if !info.IsDir() {
		return nil, errNotFolder(dir)
	}
	s := scanner{tree: newTree(), exclude: exclude, own: own}
	if err := s.addFolder(ctx, &item{path: dir, folder: true, info: info}); err != nil {
		return nil, err
	}
	return s.tree, ctx.Err()
}

func errNotFolder(path string) error {
	return fault.New(fault.Invalid, "%q is not a folder; put and get copy single files", path)
}

func (s *scanner) isOwn(info fs.FileInfo) bool { return s.own != nil && os.SameFile(info, s.own) }

func (s *scanner) fail(name, local string, err error) {
	s.gaps[name] = err
	s.failed = append(s.failed, bulk.Failure{Path: local, Err: err})
}

func (s *scanner) skip(name, local string, reason error) {
	s.gaps[name] = reason
	s.skipped = append(s.skipped, local)
}

func (s *scanner) addFolder(ctx context.Context, folder *item) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	entries, err := os.ReadDir(folder.path)
	if err != nil {
		return err
	}
	s.add(folder)
	before := len(s.items) + len(s.failed)
	spellings := map[string][]string{}
	for _, entry := range entries {
		normal := norm.NFC.String(entry.Name())
		spellings[normal] = append(spellings[normal], entry.Name())
	}
	for _, entry := range entries {
		normal := norm.NFC.String(entry.Name())
		name := path.Join(folder.name, normal)
		local := filepath.Join(folder.path, entry.Name())
		same := spellings[normal]
		switch {
		case s.exclude.match(name, entry.IsDir()):
			s.gaps[name] = errExcluded
		case len(same) > 1:
			s.fail(name, local, fault.New(fault.Conflict, "%+q and %+q in %s are the same name in Unicode; rename one", same[0], same[1], folder.path))
		default:
			s.addEntry(ctx, folder, name, local, entry.Info)
		}
		s.noteMount(folder, s.byName[name])
	}
	folder.explicit = len(s.items)+len(s.failed) == before
	return nil
}

func (s *scanner) noteMount(parent, child *item) {
	if child != nil && child.folder && deviceOf(child.info) != deviceOf(parent.info) {
		s.mounts = append(s.mounts, child.name)
	}
}

func (s *scanner) addEntry(ctx context.Context, parent *item, name, local string, stat func() (fs.FileInfo, error)) {
	if _, err := record.CleanName(path.Base(name)); err != nil {
		s.fail(name, local, fault.New(fault.Invalid, "%q: %w", local, err))
		return
	}
	info, err := stat()
	switch {
	case err != nil:
	case info.Mode().IsRegular():
		s.add(&item{name: name, path: local, size: info.Size(), info: info, parent: parent})
	case !info.IsDir():
		s.skip(name, local, errSpecial)
	case s.isOwn(info):
		s.skip(name, local, errOwn)
	default:
		err = s.addFolder(ctx, &item{name: name, path: local, folder: true, info: info, parent: parent})
	}
	if err != nil {
		s.fail(name, local, err)
	}
}

// scanSources reads several files and folders as if they were all that one folder holds.
// A source that is itself a link is followed.
func scanSources(ctx context.Context, sources []string, exclude Patterns, own fs.FileInfo) (*tree, error) {
	s := scanner{tree: newTree(), exclude: exclude, own: own}
	taken := map[string]string{}
	for _, source := range sources {
		whole, err := filepath.Abs(source)
		if err != nil {
			return nil, err
		}
		name, err := record.CleanName(filepath.Base(whole))
		if err != nil || source == "" {
			return nil, fault.New(fault.Invalid, "%q has no name that it could be stored under", source)
		}
		if other, ok := taken[name]; ok {
			return nil, fault.New(fault.Invalid, "%q and %q would both be stored as %q", other, source, name)
		}
		taken[name] = source
		info, err := os.Stat(source)
		if !exclude.match(name, err == nil && info.IsDir()) {
			s.addEntry(ctx, nil, name, source, func() (fs.FileInfo, error) { return info, err })
		}
	}
	return s.tree, ctx.Err()
}

package localtree

import (
	"io/fs"
	"os"
	"path/filepath"
	"slices"
)

// ownFolder describes the client's folder, or is nil if there is none.
func (o Options) ownFolder() fs.FileInfo {
	info, err := os.Stat(o.Own)
	if err != nil {
		return nil
	}
	return info
}

// ownWithin returns the client's folder if writing under dir could reach it, and otherwise nil.
func (o Options) ownWithin(dir string) fs.FileInfo {
	top, err := os.Stat(dir)
	if err != nil || !isWithin(o.Own, top) {
		return nil
	}
	return o.ownFolder()
}

// isWithin reports whether a path is a folder or lies in it, by whatever links or spellings.
func isWithin(path string, folder fs.FileInfo) bool {
	return slices.ContainsFunc(upwards(resolved(path)), func(above string) bool {
		info, err := os.Stat(above)
		return err == nil && os.SameFile(info, folder)
	})
}

// resolved returns the absolute path, with no links, of as much of a path as exists.
func resolved(path string) string {
	if whole, err := filepath.Abs(path); err == nil {
		path = whole
	}
	for _, above := range upwards(path) {
		if target, err := filepath.EvalSymlinks(above); err == nil {
			return target
		}
	}
	return path
}

// upwards returns a path and then each folder above it.
func upwards(path string) []string {
	paths := []string{path}
	for parent := filepath.Dir(path); parent != path; parent = filepath.Dir(path) {
		path = parent
		paths = append(paths, path)
	}
	return paths
}

package localtree

import (
	"io/fs"
	"os"
	"time"

	"github.com/decstore/decstore/gateway/internal/catalog"
)

// AttributesOf returns what is recorded of a local file.
func AttributesOf(info fs.FileInfo) *catalog.Attributes {
	a := &catalog.Attributes{Executable: info.Mode()&0o100 != 0}
	if modified := info.ModTime().UTC(); modified.Year() >= 1 && modified.Year() <= 9999 {
		a.Modified = modified
	}
	return a
}

// modeWith lets those who may read a file run it, or nobody. A version with no attributes
// says nothing either way.
func modeWith(mode fs.FileMode, a *catalog.Attributes) fs.FileMode {
	switch {
	case a == nil:
		return mode
	case a.Executable:
		return mode | (mode&0o444)>>2
	}
	return mode &^ 0o111
}

// restoreTime does its best: some file systems keep no times, and the contents matter more.
func restoreTime(root *os.Root, name string, a *catalog.Attributes) {
	if a != nil && !a.Modified.IsZero() {
		_ = root.Chtimes(name, time.Time{}, a.Modified)
	}
}

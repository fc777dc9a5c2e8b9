package localtree

import (
	"io/fs"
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

// modifiedOf returns the zero time if none is recorded.
func modifiedOf(a *catalog.Attributes) time.Time {
	if a == nil {
		return time.Time{}
	}
	return a.Modified
}

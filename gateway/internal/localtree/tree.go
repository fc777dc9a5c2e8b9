package localtree

import (
	"errors"
	"io/fs"
	"strings"

	"github.com/decstore/decstore/gateway/internal/bulk"
)

// item is a file or a folder of a tree.
type item struct {
	// name is its path within the tree, with slashes and in NFC. The top's is empty.
	name string
	// path is its whole path, as its own side spells it.
	path   string
	size   int64
	folder bool
	// explicit marks a folder that copying files would not bring about: a local one with
	// nothing to copy in it, or a stored one that was made as such.
	explicit bool

	// info describes a local item, and version a stored file.
	info    fs.FileInfo
	version *version
	// parent is the folder in which a local item was found. It is nil for one that the user named.
	parent *item
}

// The reasons for a gap that are not failures.
var (
	errExcluded = errors.New("it is excluded")
	errSpecial  = errors.New("it is a link or a device")
	errOwn      = errors.New("it holds this program's own keys")
)

// tree is what one side of a transfer was found to hold.
type tree struct {
	// items has each folder before what is in it.
	items  []*item
	byName map[string]*item
	// gaps holds the names that are there but were not looked at, each with the reason.
	// Nothing is known of what is at or below them, so it must not be taken for absent.
	gaps map[string]error
	// failed lists the gaps that are failures, and skipped the others that the user did not ask for.
	failed  []bulk.Failure
	skipped []string

	// mounts names the local folders that are file systems of their own.
	mounts []string
	// unreadable counts the stored names that do not decrypt.
	unreadable int
}

func newTree() *tree { return &tree{byName: map[string]*item{}, gaps: map[string]error{}} }

func (t *tree) add(it *item) {
	t.items = append(t.items, it)
	t.byName[it.name] = it
}

// toCopy returns the files, and the folders that must be made as such.
func (t *tree) toCopy() []*item {
	var items []*item
	for _, it := range t.items {
		if !it.folder || it.explicit {
			items = append(items, it)
		}
	}
	return items
}

// gapOver returns the gap at or above a name, and its reason, which is nil if there is none.
func (t *tree) gapOver(name string) (gap string, reason error) {
	for ; name != ""; name = parentOf(name) {
		if reason := t.gaps[name]; reason != nil {
			return name, reason
		}
	}
	return "", nil
}

// mayHold reports whether the tree has the like of another's item, or could have it in a gap.
func (t *tree) mayHold(other *item) bool {
	own := t.byName[other.name]
	_, reason := t.gapOver(other.name)
	return reason != nil || (own != nil && own.folder == other.folder)
}

// obstacleTo returns the file where another's item needs a folder, or the folder where it needs a file.
func (t *tree) obstacleTo(other *item) *item {
	for name := other.name; name != ""; name = parentOf(name) {
		needsFolder := other.folder || name != other.name
		if own := t.byName[name]; own != nil && own.folder != needsFolder {
			return own
		}
	}
	return nil
}

func parentOf(name string) string { return name[:max(strings.LastIndexByte(name, '/'), 0)] }

func countFiles(items []*item) (files int, bytes int64) {
	for _, it := range items {
		if !it.folder {
			files++
			bytes += it.size
		}
	}
	return files, bytes
}

package catalog

import (
	"strings"
	"time"

	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

const (
	// FilePrefix starts the keys of all files and folders that are not in the trash.
	FilePrefix = "file/"
	// UploadPrefix starts the keys of the unfinished uploads.
	UploadPrefix = "upload/"
	// deletedPrefix keeps the trash apart, so that it does not slow the listing of a folder.
	deletedPrefix = "deleted/"
	// dot ends a path within a key. No opaque name holds one.
	dot = "."
)

// Key is the key of a file. It ends in a slash, so it is also the prefix of everything below the path.
func Key(path string) string { return FilePrefix + path + "/" }

// FolderKey is the key of the mark that lets a folder exist with no file in it.
func FolderKey(path string) string { return Key(path) + dot }

// PathOf returns the path in what is left of a file's or folder's key after a prefix from Key.
func PathOf(rest string) (path string, folder bool) {
	rest, folder = strings.CutSuffix(rest, dot)
	return strings.TrimSuffix(rest, "/"), folder
}

// PathInKey returns the path in a file's whole key, whether or not it is in the trash.
func PathInKey(key string) string {
	_, rest, _ := strings.Cut(key, "/")
	path, _ := SplitTrashKey(rest)
	return path
}

// TrashPrefix starts the keys of the files in the trash at and below a path.
func TrashPrefix(path string) string { return deletedPrefix + path + "/" }

// SplitTrashKey returns the path and the entry in what is left of a key after a TrashPrefix.
func SplitTrashKey(rest string) (path, entry string) {
	path, entry, _ = strings.Cut(rest, dot)
	return strings.TrimSuffix(path, "/"), entry
}

// NewTrashKey returns a key for a file that is removed at a time. Later ones sort first.
func NewTrashKey(t *state.Tx, path string, at time.Time) string {
	const endOfTime = 1e15 // milliseconds
	return TrashPrefix(path) + dot + state.Number(endOfTime-at.UnixMilli()) + t.NewID().String()
}

// NewestInTrash returns the key of the file that was last removed from a path, or "".
func NewestInTrash(t *state.Tx, path string) string {
	prefix := TrashPrefix(path) + dot
	for entry := range t.Scan(prefix, "") {
		if ByKey(t, prefix+entry) != nil {
			return prefix + entry
		}
	}
	return ""
}

// InTrash returns the key and the record of the file that a caller names.
func InTrash(t *state.Tx, ref record.TrashRef) (string, *File, error) {
	if err := state.CheckCursor(ref.Entry); err != nil {
		return "", nil, err
	}
	key := TrashPrefix(ref.Path) + dot + ref.Entry
	if ref.Entry == "" {
		key = NewestInTrash(t, ref.Path)
	}
	if key == "" || ByKey(t, key) == nil {
		return "", nil, fault.New(fault.NotFound, "no such file in the trash")
	}
	return key, ByKey(t, key), nil
}

// ReadKey is the key of the mark that a member has read a version.
func ReadKey(version record.ID, reader string) string { return readPrefix(version) + reader }

func readPrefix(version record.ID) string     { return "read/" + version.String() + "/" }
func versionPrefix(file record.ID) string     { return "version/" + file.String() + "/" }
func versionKey(file record.ID, n int) string { return versionPrefix(file) + state.Number(n) }
func partKey(version record.ID, n int) string {
	return "part/" + version.String() + "/" + state.Number(n)
}

// Ancestors returns the folders between an opaque path's space and its last name.
func Ancestors(path string) []string {
	var folders []string
	for path = Parent(path); strings.Contains(path, "/"); path = Parent(path) {
		folders = append(folders, path)
	}
	return folders
}

// Parent returns a path without its last name, and "" for a space.
func Parent(path string) string { return path[:max(strings.LastIndexByte(path, '/'), 0)] }

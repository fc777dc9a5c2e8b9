package upload

import (
	"encoding/json"
	"iter"
	"os"
	"path/filepath"

	"github.com/gofrs/flock"

	"github.com/decstore/decstore/internal/record"
)

// markerFormat is the version of a marker's file.
const markerFormat = 1

// marker is a locked file that stands for an upload under way on this machine. One
// that is not locked was left by a process that died, so its upload can go at once.
type marker struct {
	ref  record.UploadRef
	path string
	lock *flock.Flock
}

type markerFile struct {
	Format int `json:"format"`
	record.UploadRef
}

func newMarker(path string, ref record.UploadRef) *marker {
	return &marker{ref: ref, path: path, lock: flock.New(path + ".lock")}
}

// writeMarker does its best: without a marker, an abandoned upload goes by its age.
func writeMarker(folder string, ref record.UploadRef) *marker {
	m := newMarker(filepath.Join(folder, ref.ID.String()), ref)
	data, _ := json.Marshal(markerFile{Format: markerFormat, UploadRef: ref})
	if os.MkdirAll(folder, 0o700) == nil && m.lock.Lock() == nil {
		_ = os.WriteFile(m.path, data, 0o600)
	}
	return m
}

// orphanedMarkers yields the markers that no process has locked, each locked by the caller.
func orphanedMarkers(folder string) iter.Seq[*marker] {
	return func(yield func(*marker) bool) {
		entries, _ := os.ReadDir(folder)
		for _, entry := range entries {
			path := filepath.Join(folder, entry.Name())
			data, _ := os.ReadFile(path)
			var file markerFile
			if json.Unmarshal(data, &file) != nil || file.Format != markerFormat {
				continue
			}
			m := newMarker(path, file.UploadRef)
			locked, _ := m.lock.TryLock()
			if locked && !yield(m) {
				return
			}
		}
	}
}

// remove says that the upload is off the ledger. The marker must still be unlocked.
func (m *marker) remove() { _ = os.Remove(m.path) }

func (m *marker) unlock() {
	_ = m.lock.Close()
	if _, err := os.Stat(m.path); err != nil {
		_ = os.Remove(m.lock.Path())
	}
}

package localtree

import (
	"errors"
	"os"
	"path/filepath"
	"slices"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

const knownFormat = 1

// known is what earlier syncs saw of a local folder and of its spaces. Without it, a folder whose
// disk is not mounted would look like one that was emptied, a stranger's space like the one
// whose name it has taken, and a ledger that has gone back like one whose files were removed.
type known struct {
	Format int    `json:"format"`
	Folder string `json:"folder"`
	// Within is the mount point at or above the folder, and Mounts names those below it.
	Within string   `json:"within"`
	Mounts []string `json:"mounts,omitempty"`
	// Spaces holds ids by name.
	Spaces map[string]record.ID `json:"spaces"`
	// Block is the newest block that the folder may reflect.
	Block mark `json:"block,omitzero"`
	// Restored is set by network.Restore when this record comes out of the same backup as the ledger.
	// Later syncs are then forgotten, so Block proves nothing.
	Restored bool `json:"restored,omitempty"`
}

// mountsIn returns the mounts of a tree, with those known ones that lie where it did not look.
func (k known) mountsIn(local *tree) []string {
	mounts := slices.Clone(local.mounts)
	for _, mount := range k.Mounts {
		if _, unseen := local.gapOver(mount); unseen != nil {
			mounts = append(mounts, mount)
		}
	}
	slices.Sort(mounts)
	return slices.Compact(mounts)
}

// checkAgainst gives every reason, since --force waives them all.
func (k known) checkAgainst(before known, space string) error {
	var reasons []error
	if id, ok := before.Spaces[space]; ok && id != k.Spaces[space] {
		reasons = append(reasons, fault.New(fault.Conflict, "the space %q is not the one that %s was synced with: that was removed, and anyone may have "+
			"taken its name; check `decstore space show`, and go ahead with --force", space, k.Folder))
	}
	if before.Within != "" && !slices.Contains(upwards(k.Within), before.Within) {
		reasons = append(reasons, errUnmounted(before.Within))
	}
	for _, mount := range before.Mounts {
		if !slices.Contains(k.Mounts, mount) {
			reasons = append(reasons, errUnmounted(filepath.Join(k.Folder, filepath.FromSlash(mount))))
		}
	}
	return errors.Join(reasons...)
}

func errUnmounted(point string) error {
	return fault.New(fault.Conflict, "%s was a mounted disk at the last sync, and is not now; mount it, exclude it, or go ahead with --force", point)
}

// mountPointOf returns the top of the file system that a path is on, or would be made on.
func mountPointOf(path string) (point string) {
	var device uint64
	for _, folder := range upwards(resolved(path)) {
		info, err := os.Stat(folder)
		if err != nil || (point != "" && deviceOf(info) != device) {
			break
		}
		point = folder
		device = deviceOf(info)
	}
	return point
}

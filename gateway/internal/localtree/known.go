package localtree

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"

	"github.com/decstore/decstore/internal/codec"
	"github.com/decstore/decstore/internal/durable"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

const knownFormat = 1

// known is what earlier syncs saw of a local folder and of its spaces. Without it, a folder whose
// disk is not mounted would look like one that was emptied, and a stranger's space like the one
// whose name it has taken.
type known struct {
	Format int    `json:"format"`
	Folder string `json:"folder"`
	// Within is the mount point at or above the folder, and Mounts names those below it.
	Within string   `json:"within"`
	Mounts []string `json:"mounts,omitempty"`
	// Spaces holds ids by name.
	Spaces map[string]record.ID `json:"spaces"`
}

// recognise refuses two sides that are not those of the last sync, and remembers them for the next.
func (e ends) recognise(ctx context.Context, local *tree) error {
	whole, err := filepath.Abs(e.dir)
	if err != nil {
		return err
	}
	space := strings.Split(e.folder, "/")[1]
	id, err := e.store.SpaceID(ctx, space)
	if err != nil {
		return err
	}
	file := filepath.Join(e.Known, record.DeriveID(codec.New("decstore/synced-folder/1").Text(whole)).String()+".json")
	var before known
	err = durable.ReadJSON(file, knownFormat, &before)
	if err != nil && !errors.Is(err, fs.ErrNotExist) && !e.Force {
		return fmt.Errorf("cannot tell what %s was synced with before: %w; --force goes ahead", e.dir, err)
	}
	now := known{Format: knownFormat, Folder: whole, Within: mountPointOf(whole), Mounts: before.mountsIn(local), Spaces: map[string]record.ID{}}
	maps.Copy(now.Spaces, before.Spaces)
	now.Spaces[space] = id
	if err := now.checkAgainst(before, space); err != nil && !e.Force {
		return err
	}
	if e.DryRun || reflect.DeepEqual(now, before) {
		return nil
	}
	return durable.WriteJSON(file, now)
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

func (k known) checkAgainst(before known, space string) error {
	if id, ok := before.Spaces[space]; ok && id != k.Spaces[space] {
		return fault.New(fault.Conflict, "the space %q is not the one that %s was synced with: that was removed, and anyone may have "+
			"taken its name; check `decstore space show`, and go ahead with --force", space, k.Folder)
	}
	if before.Within != "" && !slices.Contains(upwards(k.Within), before.Within) {
		return errUnmounted(before.Within)
	}
	for _, mount := range before.Mounts {
		if !slices.Contains(k.Mounts, mount) {
			return errUnmounted(filepath.Join(k.Folder, filepath.FromSlash(mount)))
		}
	}
	return nil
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

package localtree

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"

	"github.com/decstore/decstore/internal/codec"
	"github.com/decstore/decstore/internal/durable"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

const mountsFormat = 1

// mountsFile remembers which folders of a local source were file systems of their own. One
// whose disk is not mounted looks just like one that has been emptied.
type mountsFile struct {
	Format int      `json:"format"`
	Folder string   `json:"folder"`
	Mounts []string `json:"mounts"`
}

// checkMounts refuses a source that has lost a mount since the last sync, and remembers those that it has.
func checkMounts(dir string, source *tree, opts SyncOptions) error {
	whole, err := filepath.Abs(dir)
	if err != nil {
		return err
	}
	name := filepath.Join(opts.Mounts, record.DeriveID(codec.New("decstore/sync-source/1").Text(whole)).String()+".json")
	var before mountsFile
	err = durable.ReadJSON(name, mountsFormat, &before)
	damaged := err != nil && !errors.Is(err, fs.ErrNotExist)
	if damaged && !opts.Force {
		return fmt.Errorf("cannot tell which disks %s had mounted: %w; --force goes ahead", dir, err)
	}
	now := slices.Clone(source.mounts)
	for _, mount := range before.Mounts {
		_, unseen := source.gapOver(mount)
		switch {
		case slices.Contains(now, mount):
		case unseen != nil:
			now = append(now, mount)
		case !opts.Force:
			return fault.New(fault.Conflict, "%s was a mounted disk at the last sync, and is not now; mount it, exclude it, or go ahead with --force",
				filepath.Join(dir, filepath.FromSlash(mount)))
		}
	}
	slices.Sort(now)
	if opts.DryRun || (slices.Equal(now, before.Mounts) && !damaged) {
		return nil
	}
	return durable.WriteJSON(name, mountsFile{Format: mountsFormat, Folder: whole, Mounts: now})
}

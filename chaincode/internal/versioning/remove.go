package versioning

import (
	"sort"

	"github.com/decstore/decstore/chaincode/internal/access"
	"github.com/decstore/decstore/chaincode/internal/catalog"
	"github.com/decstore/decstore/chaincode/internal/files"
	"github.com/decstore/decstore/chaincode/internal/keeping"
	"github.com/decstore/decstore/chaincode/internal/spaces"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// RemoveVersion purges one version that no hold or retention covers. A writer may do so only
// in a space with no trash, where it could as well remove the file and have it purged at once.
func RemoveVersion(t *state.Tx, in record.VersionRemoval) error {
	space, err := access.Authorise(t, in.Access, accesstree.Write)
	if err != nil {
		return err
	}
	_, notManager := access.Authorise(t, in.Access, accesstree.Manage)
	if notManager != nil && space.KeepDeleted > 0 {
		return fault.New(fault.Denied, "the space has a trash, so only a manager can delete a version for good")
	}
	at, err := find(t, in.VersionRef)
	if err != nil {
		return err
	}
	isCurrent := at.version == &at.file.Latest && at.file.Deleted == nil
	if in.ByRule && (isCurrent || space.KeepDeleted > 0) {
		return fault.New(fault.Conflict, "no rule purges a current version, or one in a space with a trash")
	}
	if err := keeping.Release(t, at.key, at.version, in.Override && notManager == nil); err != nil {
		return err
	}
	at.file.Rename = nil // Its progress is a version's number.
	if at.version == &at.file.Latest {
		removeLatest(t, space, in.Path, at)
	} else {
		removeEarlier(t, space, at)
	}
	return nil
}

// removeEarlier hands the marker before the version to the next one. Two markers with no
// version between them are one.
func removeEarlier(t *state.Tx, space *record.Space, at found) {
	next := firstFrom(t, at.file, at.version.Number+1)
	if next.Follows == nil && at.version.Follows != nil {
		next.Follows = at.version.Follows
		at.file.Save(t, next)
	}
	at.file.NoteGap(at.version.Number)
	catalog.NewPurger(t).Version(space, at.file, at.version)
	t.Set(at.key, at.file)
}

// removeLatest makes whatever came before the latest: a version, or a marker.
func removeLatest(t *state.Tx, space *record.Space, path string, at found) {
	f := at.file
	previous := beforeLatest(t, f)
	if previous == nil {
		t.Delete(at.key)
		catalog.NewPurger(t).File(space, f)
		return
	}
	removed := f.Rewind(t, previous)
	catalog.NewPurger(t).Version(space, f, &removed)
	if f.Deleted != nil || removed.Follows == nil {
		t.Set(at.key, f)
		return
	}
	f.Deleted = removed.Follows
	f.Deleted.Kept = true // The caller asked for one version to go, and not for the others.
	spaces.Mark(t, space)
	key := catalog.NewTrashKey(t, path, t.StatedTime())
	t.Delete(at.key)
	t.Set(key, f)
	keeping.Moved(t, space, key, f)
}

// firstFrom returns the first version with at least the given number, up to the latest's.
func firstFrom(t *state.Tx, f *catalog.File, number int) *record.Version {
	for v := range f.Versions(t, number) {
		return v
	}
	return &f.Latest
}

// beforeLatest returns nil if the file has one version. The state cannot be scanned
// backwards and numbers can have long gaps, so it bisects.
func beforeLatest(t *state.Tx, f *catalog.File) *record.Version {
	number := sort.Search(f.Latest.Number, func(n int) bool { return firstFrom(t, f, n+1) == &f.Latest })
	if number == 0 {
		return nil
	}
	return f.Version(t, number)
}

// RemoveMarker removes a delete marker. If the file is in the trash under it, that restores the file.
func RemoveMarker(t *state.Tx, in record.MarkerRemoval) error {
	if _, err := access.Authorise(t, in.Access, accesstree.Write); err != nil {
		return err
	}
	isMeant := func(marker *record.Deletion) bool { return marker != nil && marker.Time.Equal(in.Time) }
	key, f := catalog.AtOrInTrash(t, in.Path)
	if f == nil {
		return catalog.ErrNoFile
	}
	if isMeant(f.Deleted) {
		return files.Restore(t, record.TrashRef{Access: in.Access})
	}
	v := f.Version(t, max(in.Before, 0))
	if v == nil || !isMeant(v.Follows) {
		return fault.New(fault.NotFound, "the file has no such delete marker")
	}
	v.Follows = nil
	found{key: key, file: f, version: v}.save(t)
	t.Log(record.Act{Action: record.ActRestore, Path: in.Path, Version: v.Number, Detail: "an earlier delete marker"})
	return nil
}

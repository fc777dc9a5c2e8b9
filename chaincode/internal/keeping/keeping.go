// Package keeping decides when a version may be purged, and purges it: the trash, the
// limit on versions, retention and legal holds.
//
// A call that makes a version unwanted only queues a task. An endorsed transaction can be
// held back for weeks, so no period starts with it. A later transaction, which has seen
// the task committed, stamps the start. When a task falls due, all is judged afresh, so
// a task that is out of date does no harm, and nothing ever has to find and cancel one.
package keeping

import (
	"github.com/decstore/decstore/chaincode/internal/access"
	"github.com/decstore/decstore/chaincode/internal/catalog"
	"github.com/decstore/decstore/chaincode/internal/quotas"
	"github.com/decstore/decstore/chaincode/internal/spaces"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/record"
)

// Added is told of each new version, which is the latest of the file under key.
func Added(t *state.Tx, space *record.Space, key string, f *catalog.File) {
	if space.Retain > 0 {
		retainNew(t, space, f.Latest.ID)
	}
	if f.Deletions > 0 {
		reviewFile(t, space, key, f) // An unwanted version may have been wanted again for a while.
	} else if surplus := lastUnwanted(space, f); surplus > 0 {
		queuePurge(t, space, key, f, surplus, surplus)
	}
}

// Moved is told when a file's record has gone to another key, into or out of the trash
// too. The tasks that name the old key will find nothing there.
func Moved(t *state.Tx, space *record.Space, key string, f *catalog.File) {
	reviewFile(t, space, key, f)
	if !f.AllCounted() {
		queueNow(t, &task{Kind: counting, Key: key, File: f.ID})
	}
}

// reviewFile queues the purge of all a file's unwanted versions.
func reviewFile(t *state.Tx, space *record.Space, key string, f *catalog.File) {
	if last := lastUnwanted(space, f); last > 0 {
		queuePurge(t, space, key, f, 1, last)
	}
}

// Displaces reports whether a new version would put an earlier one beyond the space's limit.
func Displaces(space *record.Space, f *catalog.File) bool {
	return space.KeepVersions > 0 && f.Beyond(space.KeepVersions, f.NextNumber()) > 0
}

// isUnwanted reports whether a file is in the trash to be purged. A marker that is Kept only
// hides its file, unless the space has a period for its trash or keeps one version.
func isUnwanted(space *record.Space, f *catalog.File) bool {
	if f.Deleted == nil {
		return false
	}
	return !f.Deleted.Kept || space.KeepDeleted > 0 || space.KeepVersions == 1
}

// lastUnwanted returns the number up to which a file's versions are no longer wanted.
func lastUnwanted(space *record.Space, f *catalog.File) int {
	switch {
	case isUnwanted(space, f):
		return f.Latest.Number
	case space.KeepVersions > 0:
		return f.Beyond(space.KeepVersions, f.Latest.Number)
	}
	return 0
}

// SetSpace changes a space's settings, and returns the space as it then is.
func SetSpace(t *state.Tx, in record.SpaceChange) (record.Space, error) {
	space, err := access.ManageSpace(t, in.Access)
	if err != nil {
		return record.Space{}, err
	}
	before := *space
	if err := spaces.Apply(t, space, in); err != nil {
		return record.Space{}, err
	}
	if space.Quota != before.Quota {
		quotas.SpaceQuotaChanged(t, space)
	}
	fewerVersions := space.KeepVersions > 0 && (before.KeepVersions == 0 || space.KeepVersions < before.KeepVersions)
	newTrash := before.KeepDeleted == 0 && space.KeepDeleted > 0 && (before.Marked || before.Protected)
	if fewerVersions || newTrash || space.KeepDeleted < before.KeepDeleted {
		queueSweep(t, in.Path)
	}
	return *space, nil
}

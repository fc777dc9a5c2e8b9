package gateway

import (
	"context"

	"github.com/decstore/decstore/gateway/internal/localtree"
)

// SyncOptions qualifies a SyncUp or a SyncDown.
type SyncOptions struct {
	TreeOptions
	// Delete removes from the target what the source lacks, but nothing that is excluded, and
	// nothing at all if anything failed.
	Delete bool
	// DryRun changes nothing, and reports what would be done.
	DryRun bool
	// Force goes ahead with what is otherwise refused with ErrConflict: a local folder that has lost a
	// mounted disk since its last sync, a space that has since replaced another of its name, a ledger
	// that has since gone back, and with Delete a source that has no files or has names that do not decrypt.
	Force bool
}

// Synced is the outcome of a sync, in counts of files. It is meaningful beside an error too.
type Synced struct {
	Copied int `json:"copied"`
	// Skipped counts those that were unchanged.
	Skipped int `json:"skipped"`
	Deleted int `json:"deleted"`
	// Bytes is the size of those that were copied.
	Bytes int64 `json:"bytes"`
	// Kept counts those that were not deleted because something else had failed.
	Kept int `json:"kept,omitempty"`
	// Ignored lists the local links and devices, and the client's own folder. They and whatever
	// is stored under their names are left alone.
	Ignored []string `json:"ignored,omitempty"`
	// Unreadable counts the names in a stored source that do not decrypt.
	Unreadable int `json:"unreadable,omitempty"`
	// Changes is given by a dry run.
	Changes []SyncChange `json:"changes,omitempty"`
}

// SyncChange is a step of a sync.
type SyncChange struct {
	// Action is "copy" or "delete".
	Action string `json:"action"`
	// Path is within the folder. A folder's ends in a slash.
	Path string `json:"path"`
}

// SyncUp makes the stored folder at path like a local one. It copies the files that differ in size,
// modification time or executable bit, so repeating an interrupted call finishes it. A source that
// is missing or cannot be read is an error. A file that fails does not stop the others; see Failures.
func (c *Client) SyncUp(ctx context.Context, dir, path string, opts SyncOptions) (Synced, error) {
	c.ledger.RaiseFloor(ctx) // or a peer that lags would look like a ledger that has gone back
	result, err := localtree.Push(ctx, treeStore{c}, dir, path, c.syncOptions(opts))
	return syncedOf(result), err
}

// SyncDown is SyncUp in the other direction. It changes nothing outside the local folder, and each
// file appears whole or not at all.
func (c *Client) SyncDown(ctx context.Context, path, dir string, opts SyncOptions) (Synced, error) {
	c.ledger.RaiseFloor(ctx)
	result, err := localtree.Pull(ctx, treeStore{c}, path, dir, c.syncOptions(opts))
	return syncedOf(result), err
}

func (c *Client) syncOptions(opts SyncOptions) localtree.SyncOptions {
	return localtree.SyncOptions{
		Options: c.treeOptions(opts.TreeOptions), Delete: opts.Delete, DryRun: opts.DryRun, Force: opts.Force,
		Known: c.dir.Path("sync"),
	}
}

func syncedOf(r localtree.SyncResult) Synced {
	return Synced{
		Copied: r.Copied, Skipped: r.Skipped, Deleted: r.Deleted, Bytes: r.Bytes, Kept: r.Kept, Ignored: r.Ignored, Unreadable: r.Unreadable,
		Changes: each(r.Changes, func(c localtree.Change) SyncChange { return SyncChange(c) }),
	}
}

package gateway

import (
	"context"
	"time"

	"github.com/decstore/decstore/gateway/internal/keeping"
)

// TrashEntry is a removed file. Open reads its versions by number, if it is the newest at
// its path and nothing has taken its place.
type TrashEntry struct {
	Path string `json:"path"`
	// Size and Version are those of its latest version.
	Size    int64     `json:"size"`
	Version int       `json:"version"`
	Deleted time.Time `json:"deleted"`
	By      string    `json:"by"`
	// Entry tells it from other files that were removed from its path.
	Entry string `json:"entry"`
}

func trashEntryOf(f keeping.Removed) TrashEntry {
	return TrashEntry{Path: f.Path, Size: f.Size, Version: f.Version, Deleted: f.Deleted, By: f.By, Entry: f.Entry}
}

// Trash lists the removed files at and below a path that the member can reach, in order
// of path. Several can have one path, and then the newest comes first.
func (c *Client) Trash(ctx context.Context, path string) ([]TrashEntry, error) {
	files, err := c.keeper.Trash(ctx, path)
	return each(files, trashEntryOf), err
}

// TrashPage is a part of the trash. It may be short, even empty, and still have a Next.
type TrashPage struct {
	Entries []TrashEntry `json:"entries"`
	Next    string       `json:"next,omitempty"`
}

// ListTrash is Trash a page at a time, in the order of the encrypted names. The cursor
// is empty, or the Next of the page before.
func (c *Client) ListTrash(ctx context.Context, path, cursor string) (TrashPage, error) {
	files, next, err := c.keeper.TrashPage(ctx, path, cursor)
	return TrashPage{Entries: each(files, trashEntryOf), Next: next}, err
}

// RestoreOptions qualifies a Restore.
type RestoreOptions struct {
	// Recursive also restores the files below the path.
	Recursive bool
	// Entry chooses one of several files that were removed from a path. See TrashEntry.
	Entry string
}

// Restore takes the file that was last removed from a path out of the trash, with the
// versions that it still has, and returns how many files came back. It never replaces a
// file. One that fails does not stop the others.
func (c *Client) Restore(ctx context.Context, path string, opts RestoreOptions) (int, error) {
	return c.keeper.Restore(ctx, path, keeping.RestoreOptions(opts))
}

// PurgeOptions qualifies a Purge.
type PurgeOptions struct {
	// Recursive also purges the files below the path.
	Recursive bool
	// OverrideGovernance purges in spite of governance dates.
	OverrideGovernance bool
}

// Purge deletes files in the trash for good, before their time, and returns how many
// went. It takes the right to manage. What a hold or retention covers stays, and gives
// ErrConflict once the rest has gone.
func (c *Client) Purge(ctx context.Context, path string, opts PurgeOptions) (int, error) {
	return c.keeper.Purge(ctx, path, keeping.PurgeOptions(opts))
}

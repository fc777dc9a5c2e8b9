package gateway

import (
	"context"
	"iter"
	"time"

	"github.com/decstore/decstore/gateway/internal/catalog"
)

// The types of an Info.
const (
	TypeFile   = catalog.TypeFile   // "file"
	TypeFolder = catalog.TypeFolder // "folder"
)

// Info describes a version of a file, or a folder. A folder exists while a file is
// below it, or from MakeFolder until it is removed. It has only a Path, a Type and Held.
type Info struct {
	Path    string `json:"path"`
	Type    string `json:"type"`
	Size    int64  `json:"size"`
	Version int    `json:"version,omitempty"`
	// ETag names the version. No other version of any file has the same.
	ETag   string `json:"etag,omitempty"`
	Writer string `json:"writer,omitempty"`
	// Modified is the time by the writer's clock. It does not order versions.
	Modified time.Time `json:"modified,omitzero"`
	// Code is left out of listings, and Clusters is given by Stat only.
	Code     string   `json:"code,omitempty"`
	Clusters []uint64 `json:"clusters,omitzero"`

	// Attributes is nil if the version has none that the member can decrypt.
	Attributes *Attributes `json:"attributes,omitempty"`
	// Retention, and Held for a legal hold, are left out of listings and of a Put's result.
	Retention *Retention `json:"retention,omitempty"`
	Held      bool       `json:"held,omitempty"`
}

func infoOf(entry catalog.Entry) Info { return Info(entry) }

// Stat describes the latest version of a file, or a folder.
func (c *Client) Stat(ctx context.Context, path string) (Info, error) {
	entry, err := c.catalog.Stat(ctx, path)
	return Info(entry), err
}

// Versions describes every version of a file, oldest first. Their numbers have gaps where
// versions were purged.
func (c *Client) Versions(ctx context.Context, path string) (infos []Info, err error) {
	entries, err := c.catalog.History(ctx, path)
	if err != nil {
		return nil, err
	}
	return each(entries, infoOf), nil
}

// ListOptions qualifies a List.
type ListOptions struct {
	// Recursive lists every file below the folder, and no folders.
	Recursive bool
	// Limit is the most entries in a page, up to the default of 1,000.
	Limit int
	// Cursor is the Next of the page before.
	Cursor string
	// Folders adds to a recursive listing the folders made by MakeFolder, at and below the path.
	Folders bool
}

// Page is a part of a listing. It may be short, even empty, and still have a Next.
type Page struct {
	Entries []Info `json:"entries"`
	Next    string `json:"next,omitempty"`
}

// List returns one page of what the member can reach in a folder; for a file, that
// file. The order is stable, so pages skip and repeat nothing, but it is that of the
// encrypted names.
func (c *Client) List(ctx context.Context, path string, opts ListOptions) (page Page, err error) {
	found, err := c.catalog.List(ctx, path, catalog.ListOptions(opts))
	return Page{Entries: each(found.Entries, infoOf), Next: found.Next}, err
}

// Walk yields every entry of a listing, page after page. It stops after an error.
func (c *Client) Walk(ctx context.Context, path string, recursive bool) iter.Seq2[Info, error] {
	return func(yield func(Info, error) bool) {
		for entry, err := range c.catalog.Walk(ctx, path, recursive) {
			if !yield(Info(entry), err) {
				return
			}
		}
	}
}

// MakeFolder makes a folder that exists with no file in it, and any above it. Making it
// again does nothing.
func (c *Client) MakeFolder(ctx context.Context, path string) error {
	return c.catalog.MakeFolder(ctx, path)
}

// Move renames a file with all its versions, or every file in a folder, and returns
// how many moved. It rewraps keys and touches no shard. Each file moves atomically
// and never replaces another; repeat an interrupted call to finish it. Grants belong
// to paths and stay where they are; see MoveWithGrants.
func (c *Client) Move(ctx context.Context, from, to string) (int, error) {
	return c.catalog.Move(ctx, from, to)
}

// RemoveOptions qualifies a Remove.
type RemoveOptions struct {
	// Recursive also removes every file in a folder.
	Recursive bool
	// IfMatch is the ETag that the file's latest version must have.
	IfMatch string
}

// Remove removes a file with every version of it, or an empty folder, and returns how
// many files went. In a protected space they go to the trash; elsewhere the nodes free
// their space shortly after. Grants on the path stay.
func (c *Client) Remove(ctx context.Context, path string, opts RemoveOptions) (int, error) {
	return c.catalog.Remove(ctx, path, catalog.RemoveOptions(opts))
}

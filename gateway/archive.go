package gateway

import (
	"context"
	"io"

	"github.com/decstore/decstore/gateway/internal/archive"
)

// ArchiveOptions qualifies a WriteArchive.
type ArchiveOptions struct {
	// Names chooses among the files and folders directly in the folder. Empty takes them all.
	Names []string
	// DryRun counts the files and checks the right to read them. It writes nothing, and logs no read.
	DryRun bool
	TreeOptions
}

// WriteArchive writes the latest version of every file in a folder to w as a ZIP file, under one
// top folder. A name that is not safe on every system is changed.
//
// The first file that fails ends it. By then w has received nothing, or a stream that no
// reader takes for a whole archive.
func (c *Client) WriteArchive(ctx context.Context, path string, w io.Writer, opts ArchiveOptions) (Transfer, error) {
	a, err := archive.List(ctx, treeStore{c}, c.archives, path, archive.Choice{Only: opts.Names, Exclude: opts.Exclude})
	if err != nil {
		return Transfer{}, err
	}
	defer a.Close()
	if opts.Planned != nil {
		opts.Planned(a.Files, a.Bytes)
	}
	if !opts.DryRun {
		if err := a.Write(ctx, w, opts.Progress); err != nil {
			return Transfer{}, err
		}
	}
	return Transfer{Files: a.Files, Bytes: a.Bytes}, nil
}

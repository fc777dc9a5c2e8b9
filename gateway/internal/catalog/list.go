package catalog

import (
	"context"
	"errors"
	"iter"
	"strings"
	"sync"

	"github.com/decstore/decstore/gateway/internal/access"
	"github.com/decstore/decstore/gateway/internal/call"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
)

// maxPage is the most entries in a page.
const maxPage = 1000

// ListOptions qualifies a List.
type ListOptions struct {
	Recursive bool
	Limit     int
	Cursor    string
	Folders   bool
}

// Page is a part of a listing. It may be short, even empty, and still have a Next.
type Page struct {
	Entries []Entry
	Next    string
	// Unreadable counts the names that do not decrypt, whether they are left out or have placeholders.
	Unreadable int
}

// List returns one page of what the member can reach in a folder; for a file, that file.
func (c *Catalog) List(ctx context.Context, path string, opts ListOptions) (Page, error) {
	names, err := record.SplitPath(path)
	if err != nil {
		return Page{}, err
	}
	if opts.Limit <= 0 || opts.Limit > maxPage {
		opts.Limit = maxPage
	}
	if len(names) > 0 {
		page, err := c.listCovered(ctx, names, opts)
		if !errors.Is(err, access.ErrOutside) {
			return page, access.PathError(path, err)
		}
	}
	page, err := c.listOutside(ctx, names, opts)
	return page, access.PathError(path, err)
}

// Walk yields every entry of a listing, page after page. It stops after an error.
func (c *Catalog) Walk(ctx context.Context, path string, recursive bool) iter.Seq2[Entry, error] {
	return c.walk(ctx, path, ListOptions{Recursive: recursive})
}

// Tree is a recursive Walk that also yields the folders made by MakeFolder, at and below the path.
func (c *Catalog) Tree(ctx context.Context, path string) iter.Seq2[Entry, error] {
	return c.walk(ctx, path, ListOptions{Recursive: true, Folders: true})
}

func (c *Catalog) walk(ctx context.Context, path string, first ListOptions) iter.Seq2[Entry, error] {
	return func(yield func(Entry, error) bool) {
		opts := first
		for {
			page, err := c.List(ctx, path, opts)
			if err != nil {
				yield(Entry{}, err)
				return
			}
			for _, entry := range page.Entries {
				if !yield(entry, nil) {
					return
				}
			}
			if page.Next == "" {
				return
			}
			opts.Cursor = page.Next
		}
	}
}

// listCovered lists a folder that a grant covers.
func (c *Catalog) listCovered(ctx context.Context, names []string, opts ListOptions) (page Page, err error) {
	err = c.resolver.WithTarget(ctx, names, accesstree.List, func(t access.Target) (err error) {
		page, err = c.ListAt(ctx, t, opts)
		return err
	})
	return page, err
}

// ListAt is List for a path that has been resolved.
func (c *Catalog) ListAt(ctx context.Context, t access.Target, opts ListOptions) (Page, error) {
	from := record.AccessPage{Access: t.Access(), Page: record.Page{After: opts.Cursor}}
	rows, err := call.Ask(ctx, c.ledger, record.List, record.Listing{
		AccessPage: from, Recursive: opts.Recursive, Limit: opts.Limit, Folders: opts.Folders, Attributes: true,
	})
	if err != nil {
		return Page{}, err
	}
	isSpace := len(t.Names) == 1
	if len(rows.Rows) == 0 && rows.Next == "" && opts.Cursor == "" && !isSpace {
		return c.listEmpty(ctx, t, opts)
	}
	page := Page{Entries: make([]Entry, 0, len(rows.Rows)), Next: rows.Next}
	names := revealer{root: t.Path, folder: t.Path}
	showsPlaceholders := sync.OnceValues(func() (bool, error) { return c.showsPlaceholders(ctx, t) })
	for _, row := range rows.Rows {
		at := t
		at.Path, err = names.reveal(row.Path)
		if err != nil { // No path leads to this name. Only a faulty writer makes one.
			page.Unreadable++
			shown, err := showsPlaceholders()
			if err != nil {
				return Page{}, err
			}
			if !shown {
				continue
			}
			at = t.Placeholder(row.Path)
		}
		entry := rowEntry(at.String(), row)
		entry.Attributes = attributesAt(at, row.Sealed)
		page.Entries = append(page.Entries, entry)
	}
	return page, nil
}

func rowEntry(path string, row record.Entry) Entry {
	if row.Folder {
		return folderEntry(path)
	}
	return Entry{Path: path, Type: TypeFile, Size: row.Size, Version: row.Version, ETag: row.ID.String(), Writer: record.ReadableName(row.Writer), Modified: row.Time}
}

// revealer decrypts the relative paths of a listing. Most are in the same folder as the
// one before, so it keeps that folder's keys.
type revealer struct {
	root     seal.Path
	relative string
	folder   seal.Path
}

func (r *revealer) reveal(relative string) (seal.Path, error) {
	slash := strings.LastIndexByte(relative, '/')
	parent := relative[:max(slash, 0)]
	if parent != r.relative {
		folder, err := r.root.Reveal(parent)
		if err != nil {
			return seal.Path{}, err
		}
		r.relative = parent
		r.folder = folder
	}
	return r.folder.Reveal(relative[slash+1:])
}

// listEmpty answers for a path that has just listed as nothing. It is an empty folder, or
// does not exist, or has had a file put since.
func (c *Catalog) listEmpty(ctx context.Context, t access.Target, opts ListOptions) (Page, error) {
	anything := record.Listing{AccessPage: record.AccessPage{Access: t.Access()}, Recursive: true, Folders: true, Limit: 1}
	first, err := call.Ask(ctx, c.ledger, record.List, anything)
	switch {
	case err != nil:
		return Page{}, err
	case len(first.Rows) == 0:
		return Page{}, fault.New(fault.NotFound, "no such file or folder")
	case first.Rows[0].Folder:
		return Page{}, nil
	}
	return c.ListAt(ctx, t, opts)
}

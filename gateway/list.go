package gateway

import (
	"context"
	"encoding/base64"
	"errors"
	"iter"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// ListOptions qualifies a List.
type ListOptions struct {
	// Recursive lists every file below the folder, and no folders.
	Recursive bool
	// Limit is the most entries in a page, up to the default of 1,000.
	Limit int
	// Cursor is the Next of the page before.
	Cursor string
}

// Page is a part of a listing. It may be short, even empty, and still have a Next.
type Page struct {
	Entries []Info `json:"entries"`
	Next    string `json:"next,omitempty"`
}

const maxPage = 1000

// List returns one page of what the member can reach in a folder; for a file, that
// file. The order is stable, so pages skip and repeat nothing, but it is that of the
// encrypted names.
func (c *Client) List(ctx context.Context, path string, opts ListOptions) (page Page, err error) {
	names, err := record.SplitPath(path)
	if err != nil {
		return Page{}, err
	}
	if opts.Limit <= 0 || opts.Limit > maxPage {
		opts.Limit = maxPage
	}
	if len(names) > 0 {
		err = c.reach(ctx, names, accesstree.Read, func(t target) (err error) {
			page, err = c.listInside(ctx, t, opts)
			return err
		})
	}
	if len(names) == 0 || errors.Is(err, errOutside) {
		page, err = c.listOutside(ctx, names, opts)
	}
	return page, about(path, err)
}

// Walk yields every entry of a listing, page after page. It stops after an error.
func (c *Client) Walk(ctx context.Context, path string, recursive bool) iter.Seq2[Info, error] {
	return func(yield func(Info, error) bool) {
		for opts := (ListOptions{Recursive: recursive}); ; {
			page, err := c.List(ctx, path, opts)
			if err != nil {
				yield(Info{}, err)
				return
			}
			for _, entry := range page.Entries {
				if !yield(entry, nil) {
					return
				}
			}
			if opts.Cursor = page.Next; page.Next == "" {
				return
			}
		}
	}
}

// listInside lists a folder that a grant covers.
func (c *Client) listInside(ctx context.Context, t target, opts ListOptions) (Page, error) {
	rows, err := ask(ctx, c, record.List, record.Listing{
		AccessPage: record.AccessPage{Access: t.access(), Page: record.Page{After: opts.Cursor}}, Recursive: opts.Recursive, Limit: opts.Limit,
	})
	if err == nil && len(rows.Rows) == 0 && opts.Cursor == "" && len(t.Names) > 1 {
		err = fault.New(fault.NotFound, "no such file or folder")
	}
	page := Page{Entries: make([]Info, 0, len(rows.Rows)), Next: rows.Next}
	folder, folderPath := "", t.Path // most entries are in the same folder as the one before
	for _, e := range rows.Rows {
		dir, name := "", e.Path
		if i := strings.LastIndexByte(e.Path, '/'); i >= 0 {
			dir, name = e.Path[:i], e.Path[i+1:]
		}
		if dir != folder {
			revealed, err := t.Reveal(dir)
			if err != nil {
				continue
			}
			folder, folderPath = dir, revealed
		}
		// A name that does not decrypt is one that no path leads to; only a faulty writer makes one.
		if path, err := folderPath.Reveal(name); err == nil && e.Folder {
			page.Entries = append(page.Entries, Info{Path: path.String(), Type: TypeFolder})
		} else if err == nil {
			page.Entries = append(page.Entries, Info{
				Path: path.String(), Type: TypeFile, Size: e.Size, Version: e.Version, ETag: e.ID.String(), Writer: e.Writer, Modified: e.Time,
			})
		}
	}
	return page, err
}

// listOutside lists a folder that the member cannot read, which then shows only
// the way to the member's grants below it.
func (c *Client) listOutside(ctx context.Context, names []string, opts ListOptions) (Page, error) {
	v, err := c.viewSince(ctx, time.Now())
	if err != nil {
		return Page{}, err
	}
	grants := v.grantsBelow(names)
	if len(grants) == 0 && len(names) > 0 {
		return Page{}, outside(accesstree.Read)
	}
	encoded, inner, _ := strings.Cut(opts.Cursor, ".")
	from, err := base64.RawURLEncoding.DecodeString(encoded)
	if err != nil {
		return Page{}, fault.New(fault.Invalid, "%.80q is not a cursor", opts.Cursor)
	}
	key := func(g heldGrant) string { return record.JoinPath(g.Names[:len(names)+1]) }
	if opts.Recursive {
		key = func(g heldGrant) string { return g.String() }
	}
	slices.SortStableFunc(grants, func(a, b heldGrant) int { return strings.Compare(key(a), key(b)) })
	grants = slices.DeleteFunc(grants, func(g heldGrant) bool { return key(g) < string(from) })
	if len(grants) == 0 {
		return Page{Entries: []Info{}}, nil
	}
	n, page := 1, Page{}
	if opts.Recursive {
		if opts.Cursor = ""; key(grants[0]) == string(from) {
			opts.Cursor = inner
		}
		if page, err = c.listGrant(ctx, grants[0], opts); page.Next != "" {
			page.Next = cursorAt(key(grants[0])) + "." + page.Next
			return page, err
		}
	} else {
		for n = min(len(grants), opts.Limit); n < len(grants) && key(grants[n]) == key(grants[n-1]); {
			n++
		}
		page.Entries, err = c.waysTo(ctx, grants[:n], len(names)+1)
	}
	if n < len(grants) {
		page.Next = cursorAt(key(grants[n]))
	}
	return page, err
}

func cursorAt(path string) string { return base64.RawURLEncoding.EncodeToString([]byte(path)) }

func (c *Client) listGrant(ctx context.Context, g heldGrant, opts ListOptions) (page Page, err error) {
	err = c.reach(ctx, g.Names, accesstree.Read, func(t target) (err error) {
		page, err = c.listInside(ctx, t, opts)
		return err
	})
	if fault.Is(err, fault.NotFound, fault.Denied) {
		return Page{Entries: []Info{}}, nil
	}
	return page, err
}

// waysTo returns the entries, at the given depth, that lead to those of the sorted
// grants at which something exists.
func (c *Client) waysTo(ctx context.Context, grants []heldGrant, depth int) ([]Info, error) {
	entries := make([]Info, len(grants))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(64)
	for i, g := range grants {
		group.Go(func() error {
			info, _, err := c.stat(ctx, g.Names)
			if fault.Is(err, fault.NotFound, fault.Denied) {
				return nil
			}
			if entries[i] = info; len(g.Names) > depth {
				entries[i] = Info{Path: record.JoinPath(g.Names[:depth]), Type: TypeFolder}
			}
			return err
		})
	}
	err := group.Wait()
	entries = slices.DeleteFunc(entries, func(e Info) bool { return e.Path == "" })
	return slices.CompactFunc(entries, func(a, b Info) bool { return a.Path == b.Path }), err
}

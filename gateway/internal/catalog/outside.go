package catalog

import (
	"context"
	"encoding/base64"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/decstore/decstore/gateway/internal/access"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// parallelStats is how many grants are being looked up at a time.
const parallelStats = 64

// outsideCursor is a place in a listing of grants: the path to go on from and, in a
// recursive listing, the ledger's cursor within that grant.
type outsideCursor struct{ path, inner string }

func (c outsideCursor) String() string {
	text := base64.RawURLEncoding.EncodeToString([]byte(c.path))
	if c.inner != "" {
		text += "." + c.inner
	}
	return text
}

func parseOutsideCursor(text string) (outsideCursor, error) {
	encoded, inner, _ := strings.Cut(text, ".")
	path, err := base64.RawURLEncoding.DecodeString(encoded)
	if err != nil {
		return outsideCursor{}, fault.New(fault.Invalid, "%.80q is not a cursor", text)
	}
	return outsideCursor{path: string(path), inner: inner}, nil
}

// way is a grant, with the path under which a listing shows it.
type way struct {
	shown string
	grant access.Held
}

// listOutside lists a folder that no grant of the member covers, which then shows only
// the way to the member's grants below it.
func (c *Catalog) listOutside(ctx context.Context, folder []string, opts ListOptions) (Page, error) {
	v, err := c.viewAround(ctx, folder)
	if err != nil {
		return Page{}, err
	}
	grants := v.GrantsBelow(folder)
	if len(grants) == 0 && len(folder) > 0 {
		return Page{}, v.Outside(folder, accesstree.List)
	}
	from, err := parseOutsideCursor(opts.Cursor)
	if err != nil {
		return Page{}, err
	}
	var ways []way
	for _, grant := range grants {
		shown := grant.String()
		if !opts.Recursive {
			shown = record.JoinPath(grant.Names[:len(folder)+1])
		}
		if shown >= from.path {
			ways = append(ways, way{shown: shown, grant: grant})
		}
	}
	if len(ways) == 0 {
		return Page{}, nil
	}
	slices.SortStableFunc(ways, func(a, b way) int { return strings.Compare(a.shown, b.shown) })
	if opts.Recursive {
		return c.listFirstGrant(ctx, ways, from, opts)
	}
	return c.listWays(ctx, ways, opts.Limit)
}

func (c *Catalog) viewAround(ctx context.Context, folder []string) (*access.View, error) {
	if len(folder) == 0 {
		return c.resolver.FreshView(ctx)
	}
	return c.resolver.FreshViewOf(ctx, folder[0])
}

// listFirstGrant returns a page of the files under the first of the grants.
func (c *Catalog) listFirstGrant(ctx context.Context, ways []way, from outsideCursor, opts ListOptions) (Page, error) {
	first := ways[0]
	opts.Cursor = ""
	if first.shown == from.path {
		opts.Cursor = from.inner
	}
	page, err := c.listCovered(ctx, first.grant.Names, opts)
	if err != nil && !fault.Is(err, fault.NotFound, fault.Denied) {
		return Page{}, err
	}
	if page.Next != "" {
		page.Next = outsideCursor{path: first.shown, inner: page.Next}.String()
	} else if len(ways) > 1 {
		page.Next = outsideCursor{path: ways[1].shown}.String()
	}
	return page, nil
}

// listWays returns a page of the entries that lead to grants at which something exists.
func (c *Catalog) listWays(ctx context.Context, ways []way, limit int) (Page, error) {
	// The grants behind one entry stay on one page.
	end := min(len(ways), limit)
	for end < len(ways) && ways[end].shown == ways[end-1].shown {
		end++
	}
	entries := make([]Entry, end)
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(parallelStats)
	for i, w := range ways[:end] {
		group.Go(func() error {
			entry, _, err := c.latest(ctx, w.grant.Names)
			if fault.Is(err, fault.NotFound, fault.Denied) {
				return nil
			}
			if w.shown != w.grant.String() {
				entry = folderEntry(w.shown)
			}
			entries[i] = entry
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return Page{}, err
	}
	entries = slices.DeleteFunc(entries, func(e Entry) bool { return e.Path == "" })
	page := Page{Entries: slices.CompactFunc(entries, func(a, b Entry) bool { return a.Path == b.Path })}
	if end < len(ways) {
		page.Next = outsideCursor{path: ways[end].shown}.String()
	}
	return page, nil
}

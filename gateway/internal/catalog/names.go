package catalog

import (
	"context"
	"errors"
	"math/rand/v2"
	"strings"

	"github.com/decstore/decstore/gateway/internal/access"
	"github.com/decstore/decstore/gateway/internal/call"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/record"
)

// NamePage is some of the names in a folder, in no useful order. A subfolder's is followed by a
// slash, and the empty one says that MakeFolder made the folder. A name may come more than once.
type NamePage struct {
	Names []string
	Next  string
	// Estimate is roughly how many names there are from this page on. Only the first page of
	// a long folder has it, and the first of a long trash.
	Estimate int
}

// inTrash starts a cursor that has passed the live names.
const inTrash = "!"

// Names returns a page of the names that the member can reach in a folder, and with trash of
// those that were removed from it. It has none for a path that is not a folder.
func (c *Catalog) Names(ctx context.Context, folder []string, trash bool, cursor string) (page NamePage, err error) {
	after, pastLive := strings.CutPrefix(cursor, inTrash)
	err = c.resolver.WithTarget(ctx, folder, accesstree.List, func(t access.Target) (err error) {
		page, err = c.namesAt(ctx, t, pastLive, after)
		return err
	})
	if errors.Is(err, access.ErrOutside) && cursor == "" {
		return c.namesOutside(ctx, folder, trash)
	}
	switch {
	case pastLive && page.Next != "":
		page.Next = inTrash + page.Next
	case !pastLive && trash && page.Next == "":
		page.Next = inTrash
	}
	return page, err
}

// CheckListable fails unless the ledger lets the member list all of a folder now.
func (c *Catalog) CheckListable(ctx context.Context, folder []string) error {
	const pastEveryName = "~"
	return c.resolver.WithTarget(ctx, folder, accesstree.List, func(t access.Target) error {
		_, err := c.encryptedNames(ctx, t, false, pastEveryName)
		return err
	})
}

func (c *Catalog) encryptedNames(ctx context.Context, t access.Target, trash bool, after string) (record.Rows[string], error) {
	from := record.AccessPage{Access: t.Access(), Page: record.Page{After: after}}
	return call.Ask(ctx, c.ledger, record.Names, record.NamesQuery{AccessPage: from, Trash: trash})
}

func (c *Catalog) namesAt(ctx context.Context, t access.Target, trash bool, after string) (NamePage, error) {
	rows, err := c.encryptedNames(ctx, t, trash, after)
	if err != nil {
		return NamePage{}, err
	}
	page := NamePage{Names: make([]string, 0, len(rows.Rows)), Next: rows.Next}
	reveal := t.NameRevealer()
	for _, row := range rows.Rows {
		if row == "" {
			page.Names = append(page.Names, "")
			continue
		}
		encrypted, isFolder := strings.CutSuffix(row, "/")
		name, ok := reveal(encrypted)
		if !ok {
			continue // No path leads to this name. Only a faulty writer makes one.
		}
		if isFolder {
			name += "/"
		}
		page.Names = append(page.Names, name)
	}
	if after == "" && rows.Next != "" {
		page.Estimate, err = estimate(rows, func(after string) (record.Rows[string], error) {
			return c.encryptedNames(ctx, t, trash, after)
		})
	}
	return page, err
}

// namesOutside returns the names that lead from a folder that no grant covers to the member's grants.
func (c *Catalog) namesOutside(ctx context.Context, folder []string, trash bool) (NamePage, error) {
	var page NamePage
	for entry, err := range c.Walk(ctx, record.JoinPath(folder), false) {
		if err != nil {
			return NamePage{}, err
		}
		name := entry.Path[strings.LastIndexByte(entry.Path, '/')+1:]
		if entry.Type == TypeFolder {
			name += "/"
		}
		page.Names = append(page.Names, name)
	}
	if !trash {
		return page, nil
	}
	v, err := c.resolver.FreshViewOf(ctx, folder[0])
	if err != nil {
		return NamePage{}, err
	}
	// Any grant may be on a file or a folder that is now only in the trash.
	for _, grant := range v.GrantsBelow(folder) {
		name := grant.Names[len(folder)]
		page.Names = append(page.Names, name, name+"/")
	}
	return page, nil
}

// An encrypted name starts with a keyed hash, so a folder's names are spread evenly over the
// ledger's order, and the share of that order which a page takes up says how many there are.
const (
	// nameOrder is the characters of an encrypted name, as the ledger sorts them.
	nameOrder = "-0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ_abcdefghijklmnopqrstuvwxyz"
	// One page gives the number to about 3%, but a writer can choose names that crowd it. So an
	// estimate above confirmAbove is made again from pages at random places, to about 1%.
	confirmAbove = 500_000
	samples      = 8
	placeDigits  = 8
)

// estimate returns how many names a folder has whose first page is full.
func estimate(first record.Rows[string], page func(after string) (record.Rows[string], error)) (int, error) {
	if rough := density(len(first.Rows), placeOf(first.Next)); rough <= confirmAbove {
		return rough, nil
	}
	names := 0
	share := 0.0
	for range samples {
		start := make([]byte, placeDigits)
		for i := range start {
			start[i] = nameOrder[rand.N(len(nameOrder))]
		}
		rows, err := page(string(start))
		if err != nil {
			return 0, err
		}
		end := 1.0
		if rows.Next != "" {
			end = placeOf(rows.Next)
		}
		names += len(rows.Rows)
		share += end - placeOf(string(start))
	}
	return density(names, share), nil
}

func density(names int, share float64) int { return int(float64(names) / max(share, 1e-5)) }

// placeOf returns how far into the ledger's order a cursor is, from 0 to 1.
func placeOf(cursor string) float64 {
	place := 0.0
	weight := 1.0
	for i := range min(len(cursor), placeDigits) {
		weight /= float64(len(nameOrder))
		place += weight * float64(max(0, strings.IndexByte(nameOrder, cursor[i])))
	}
	return place
}

package catalog

import (
	"cmp"
	"context"

	"golang.org/x/sync/errgroup"

	"github.com/decstore/decstore/gateway/internal/access"
	"github.com/decstore/decstore/gateway/internal/bulk"
	"github.com/decstore/decstore/gateway/internal/call"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// MakeFolder makes a folder that exists with no file in it. Making it again does nothing.
func (c *Catalog) MakeFolder(ctx context.Context, path string) error {
	return access.WithPath(ctx, c.resolver, path, accesstree.Add, func(t access.Target) error {
		return call.Submit(ctx, c.ledger, record.MakeFolder, t.Access())
	})
}

// UnmakeFolder undoes MakeFolder. The folder goes on existing while anything is in it.
// It is no error if someone else was first.
func (c *Catalog) UnmakeFolder(ctx context.Context, path string) error {
	err := c.removeMark(ctx, path)
	if fault.Is(err, fault.NotFound) {
		return nil
	}
	return err
}

func (c *Catalog) removeMark(ctx context.Context, path string) error {
	return access.WithPath(ctx, c.resolver, path, accesstree.Write, func(t access.Target) error {
		refusal, err := c.removals.Do(ctx, record.Removal{Access: t.Access(), Folder: true})
		return cmp.Or(err, fault.Decode(refusal))
	})
}

func eachFolder(ctx context.Context, paths []string, do func(context.Context, string) error) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(parallelRemovals)
	for _, path := range paths {
		group.Go(func() error { return do(ctx, path) })
	}
	return group.Wait()
}

// removeIfEmpty removes a folder with nothing in it, and refuses any other.
func (c *Catalog) removeIfEmpty(ctx context.Context, path string, refusal error) error {
	for _, err := range c.Walk(ctx, path, false) {
		return cmp.Or(err, refusal)
	}
	err := c.removeMark(ctx, path)
	if fault.Is(err, fault.NotFound) {
		return refusal // It is a space, or holds only names that do not decrypt.
	}
	return err
}

// RemoveFolders removes the folders at and below a path, unless a file is there.
// It reports whether there is none.
func (c *Catalog) RemoveFolders(ctx context.Context, path string) (noFiles bool, err error) {
	var folders []string
	for entry, err := range c.Tree(ctx, path) {
		if err != nil || entry.Type == TypeFile {
			return false, err
		}
		folders = append(folders, entry.Path)
	}
	return true, eachFolder(ctx, folders, c.UnmakeFolder)
}

// unmakeMoved removes the old folders whose new ones have been made. It comes last, so that
// repeating a move finishes it. Moving a folder up can make the old path of one the new path of another.
func (c *Catalog) unmakeMoved(ctx context.Context, group *bulk.Group, folders []renaming, made []bool) {
	stays := map[string]bool{}
	for _, folder := range folders {
		stays[record.JoinPath(folder.to)] = true
	}
	for i, folder := range folders {
		from := record.JoinPath(folder.from)
		if made[i] && !stays[from] {
			group.Go(from, func() error { return c.UnmakeFolder(ctx, from) })
		}
	}
}

package catalog

import (
	"context"
	"errors"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/decstore/decstore/gateway/internal/access"
	"github.com/decstore/decstore/gateway/internal/call"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
)

// parallelDescriptions is how many queries one call of Latest has under way.
const parallelDescriptions = 4

// Latest returns the latest version of each of some files of one space, which are given by
// their names. An entry is zero where the member can reach no file. Paths that are close
// together should be next to each other.
func (c *Catalog) Latest(ctx context.Context, paths [][]string) ([]Entry, error) {
	entries := make([]Entry, len(paths))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(parallelDescriptions)
	for first := 0; first < len(paths); first += record.MaxBatch {
		end := min(len(paths), first+record.MaxBatch)
		group.Go(func() error { return c.describeBatch(ctx, paths[first:end], entries[first:end]) })
	}
	return entries, group.Wait()
}

// describeBatch asks with one proof if one grant covers all the paths, and otherwise divides them.
func (c *Catalog) describeBatch(ctx context.Context, paths [][]string, into []Entry) error {
	common := commonNames(paths)
	err := c.resolver.WithTarget(ctx, common, accesstree.List, func(t access.Target) error {
		return c.describeAt(ctx, t, paths, into)
	})
	switch {
	case !errors.Is(err, access.ErrOutside):
		return err
	case len(paths) == 1:
		return nil
	}
	half := len(paths) / 2
	if err := c.describeBatch(ctx, paths[:half], into[:half]); err != nil {
		return err
	}
	return c.describeBatch(ctx, paths[half:], into[half:])
}

func commonNames(paths [][]string) []string {
	common := paths[0]
	for _, path := range paths[1:] {
		shared := 0
		for shared < min(len(common), len(path)) && common[shared] == path[shared] {
			shared++
		}
		common = common[:shared]
	}
	return common
}

func (c *Catalog) describeAt(ctx context.Context, t access.Target, paths [][]string, into []Entry) error {
	files := descendAll(t.Path, paths)
	request := record.Describing{Access: t.Access(), Paths: make([]string, len(files))}
	for i, file := range files {
		request.Paths[i] = strings.TrimPrefix(file.Opaque[len(t.Opaque):], "/")
	}
	versions, err := call.Ask(ctx, c.ledger, record.Describe, request)
	if err != nil {
		return err
	}
	if len(versions) != len(files) {
		return fault.New(fault.Internal, "the ledger described %d files of %d", len(versions), len(files))
	}
	for i, v := range versions {
		if v != nil {
			at := t
			at.Path = files[i]
			into[i] = Describe(at, *v, false)
		}
	}
	return nil
}

// descendAll derives the keys of paths at or below root. Most are in the same folder as the one before.
func descendAll(root seal.Path, paths [][]string) []seal.Path {
	files := make([]seal.Path, len(paths))
	folder := root
	for i, names := range paths {
		depth := max(len(root.Names), len(names)-1)
		if !slices.Equal(folder.Names, names[:depth]) {
			folder = root.Descend(names[len(root.Names):depth]...)
		}
		files[i] = folder.Descend(names[depth:]...)
	}
	return files
}

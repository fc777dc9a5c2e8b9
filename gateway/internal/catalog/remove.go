package catalog

import (
	"cmp"
	"context"
	"errors"
	"sync/atomic"

	"github.com/decstore/decstore/gateway/internal/access"
	"github.com/decstore/decstore/gateway/internal/bulk"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
)

// Concurrent removals share transactions, of which several are in flight.
const (
	removalBatch     = record.MaxBatch / 2
	removalLanes     = 8
	parallelRemovals = removalLanes * removalBatch
)

// RemoveOptions qualifies a Remove.
type RemoveOptions struct {
	Recursive bool
	IfMatch   string
}

// Remove removes a file with every version of it, and returns how many files went.
func (c *Catalog) Remove(ctx context.Context, path string, opts RemoveOptions) (int, error) {
	match, err := ParseETag(opts.IfMatch)
	if err != nil {
		return 0, access.PathError(path, err)
	}
	err = access.WithPath(ctx, c.resolver, path, accesstree.Write, func(t access.Target) error {
		location, err := c.Locate(ctx, t, 0, 0)
		if err != nil {
			return err
		}
		if location.Folder {
			return ErrFolder
		}
		return c.removeFile(ctx, record.Removal{Access: t.Access(), IfMatch: match})
	})
	if errors.Is(err, ErrFolder) && opts.Recursive && opts.IfMatch == "" {
		return c.removeFolder(ctx, path)
	}
	if errors.Is(err, ErrFolder) && opts.IfMatch == "" {
		return 0, c.removeIfEmpty(ctx, path, err)
	}
	if err != nil {
		return 0, err
	}
	return 1, nil
}

func (c *Catalog) removeFolder(ctx context.Context, path string) (int, error) {
	var removed atomic.Int64
	group := bulk.NewGroup(ctx, "removed", parallelRemovals)
	for entry, err := range c.Tree(ctx, path) {
		if err != nil {
			group.Fail(path, err)
			break
		}
		group.Go(entry.Path, func() error {
			if entry.Type == TypeFolder {
				return c.UnmakeFolder(ctx, entry.Path)
			}
			err := access.WithPath(ctx, c.resolver, entry.Path, accesstree.Write, func(t access.Target) error {
				return c.removeFile(ctx, record.Removal{Access: t.Access()})
			})
			if fault.Is(err, fault.NotFound) {
				return nil
			}
			if err == nil {
				removed.Add(1)
			}
			return err
		})
	}
	err := group.Wait()
	return int(removed.Load()), err
}

// RemoveOne carries out one removal at a path, and fills in its Access.
func (c *Catalog) RemoveOne(ctx context.Context, path string, removal record.Removal) error {
	return access.WithPath(ctx, c.resolver, path, accesstree.Write, func(t access.Target) error {
		removal.Access = t.Access()
		return c.removeFile(ctx, removal)
	})
}

func (c *Catalog) removeFile(ctx context.Context, removal record.Removal) error {
	refusal, err := c.removals.Do(ctx, removal)
	if err != nil && ctx.Err() != nil {
		// A shared transaction goes on without the caller.
		return fault.New(fault.Unavailable, "%w: %w", ledger.ErrUnknownOutcome, ctx.Err())
	}
	return cmp.Or(err, fault.Decode(refusal))
}

package gateway

import (
	"cmp"
	"context"
	"errors"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
)

// RemoveOptions qualifies a Remove.
type RemoveOptions struct {
	// Recursive also removes every file in a folder.
	Recursive bool
	// IfMatch is the ETag that the file's latest version must have.
	IfMatch string
}

// Remove removes a file with every version of it, and returns how many files went.
// The nodes free the space shortly after. Grants on the path stay.
func (c *Client) Remove(ctx context.Context, path string, opts RemoveOptions) (int, error) {
	match, err := parseETag(opts.IfMatch)
	if err != nil {
		return 0, about(path, err)
	}
	err = c.at(ctx, path, accesstree.Write, func(t target) error {
		l, err := c.locate(ctx, t, 0, 0)
		if err == nil && !l.Folder {
			return c.removeFile(ctx, t, match)
		}
		return cmp.Or(err, ErrFolder)
	})
	if err == nil {
		return 1, nil
	}
	if !opts.Recursive || opts.IfMatch != "" || !errors.Is(err, ErrFolder) {
		return 0, err
	}
	var count atomic.Int64
	group, removing := errgroup.WithContext(ctx)
	group.SetLimit(record.MaxBatch)
	for entry, err := range c.Walk(removing, path, true) {
		if err != nil {
			failed := cmp.Or(group.Wait(), err)
			return int(count.Load()), failed
		}
		group.Go(func() error {
			err := c.at(removing, entry.Path, accesstree.Write, func(t target) error { return c.removeFile(removing, t, record.ID{}) })
			if err == nil {
				count.Add(1)
			} else if fault.Is(err, fault.NotFound) {
				return nil
			}
			return err
		})
	}
	err = group.Wait()
	return int(count.Load()), err
}

// ErrFolder is the ErrConflict of a call that needs a file and was given a folder.
var ErrFolder = fault.New(fault.Conflict, "it is a folder")

func (c *Client) removeFile(ctx context.Context, t target, match record.ID) error {
	refusal, err := c.removals.Do(ctx, record.Removal{Access: t.access(), IfMatch: match})
	if err != nil && ctx.Err() != nil { // a shared transaction goes on without the caller
		return fault.New(fault.Unavailable, "%w: %w", ErrUnknownOutcome, ctx.Err())
	}
	return cmp.Or(err, fault.Decode(refusal))
}

func (c *Client) removeAll(files []record.Removal) ([]string, error) {
	return ledger.Do(c.ctx, c.ledger.Submit, record.Remove, files)
}

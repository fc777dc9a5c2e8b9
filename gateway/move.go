package gateway

import (
	"cmp"
	"context"
	"slices"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
)

// Move renames a file with all its versions, or every file in a folder, and returns
// how many moved. It rewraps keys and touches no shard. Each file moves atomically
// and never replaces another; repeat an interrupted call to finish it. Grants belong
// to paths and stay where they are.
func (c *Client) Move(ctx context.Context, from, to string) (int, error) {
	source, err := record.SplitPath(from)
	if err != nil {
		return 0, err
	}
	dest, err := record.SplitPath(to)
	switch {
	case err != nil:
		return 0, err
	case len(source) == 0 || len(dest) == 0:
		return 0, fault.New(fault.Invalid, "both paths must start with a space")
	case len(dest) >= len(source) && slices.Equal(dest[:len(source)], source):
		return 0, about(from, fault.New(fault.Invalid, "it cannot be moved onto or into itself"))
	}
	// The whole list is taken first: moving a folder up can put files back under its path.
	var files [][2][]string
	for entry, err := range c.Walk(ctx, from, true) {
		if err != nil {
			return 0, err
		}
		names, _ := record.SplitPath(entry.Path)
		moved := slices.Concat(dest, names[min(len(source), len(names)):])
		if err := record.CheckExtent(moved); err != nil {
			return 0, about(entry.Path, err)
		}
		files = append(files, [2][]string{names, moved})
	}
	var count atomic.Int64
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(16)
	for _, f := range files {
		group.Go(func() error {
			if err := cmp.Or(ctx.Err(), c.moveFile(ctx, f[0], f[1])); err != nil {
				return about(record.JoinPath(f[0]), err)
			}
			count.Add(1)
			return nil
		})
	}
	err = group.Wait()
	return int(count.Load()), err
}

func (c *Client) moveFile(ctx context.Context, source, dest []string) error {
	return c.explain(ctx, dest, c.withView(ctx, func(v *view) error {
		from, err := v.resolve(source, accesstree.Write)
		if err != nil {
			return err
		}
		to, err := v.resolve(dest, accesstree.Write)
		if err != nil {
			return err
		}
		versions, err := askAllAt(ctx, c, record.Versions, from.access())
		if err != nil {
			return err
		}
		var result record.Renamed
		for page := range slices.Chunk(versions, record.MaxBatch) {
			request := record.Renaming{From: from.access(), To: to.access(), First: page[0].Number}
			if request.Keys, err = rewrap(page, from, to); err != nil {
				return err
			}
			if result, err = ledger.Do(ctx, c.ledger.Submit, record.Rename, request); err != nil {
				return err
			}
		}
		if !result.Done {
			return fault.New(fault.Stale, "the file keeps getting new versions")
		}
		return nil
	}))
}

func rewrap(versions []record.Version, from, to target) ([]record.RenamedKey, error) {
	keys := make([]record.RenamedKey, len(versions))
	for i, v := range versions {
		key, old, err := from.Unwrap(v)
		if err != nil {
			return nil, err
		}
		keys[i] = record.RenamedKey{Version: v.ID, Old: old}
		if keys[i].New, err = to.Wrap(to.space.Epoch, key, v.Shape); err != nil {
			return nil, err
		}
	}
	return keys, nil
}

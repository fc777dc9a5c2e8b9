package keeping

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/decstore/decstore/gateway/internal/access"
	"github.com/decstore/decstore/gateway/internal/call"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// Hold is a legal hold.
type Hold struct {
	Path  string
	By    string
	Since time.Time
}

// SetHold refuses a path with nothing at it, so that a typing error does not pass for a hold.
func (k *Keeper) SetHold(ctx context.Context, path string) error {
	return access.WithPath(ctx, k.Paths, path, accesstree.Manage, func(t access.Target) error {
		if err := k.checkExists(ctx, t); err != nil {
			return err
		}
		return call.Submit(ctx, k.Ledger, record.SetHold, record.Holding{Access: t.Access(), Held: true})
	})
}

func (k *Keeper) checkExists(ctx context.Context, t access.Target) error {
	at := record.AccessPage{Access: t.Access()}
	files, err := call.Ask(ctx, k.Ledger, record.List, record.Listing{AccessPage: at, Recursive: true, Folders: true, Limit: 1})
	if err != nil || len(files.Rows) > 0 || len(t.Names) == 1 {
		return err
	}
	removed, err := call.Ask(ctx, k.Ledger, record.Trash, at)
	if err != nil || len(removed.Rows) > 0 {
		return err
	}
	return fault.New(fault.NotFound, "no such file or folder, nor is there one in the trash")
}

// ClearHold clears the hold on exactly that path.
func (k *Keeper) ClearHold(ctx context.Context, path string) error {
	return access.WithPath(ctx, k.Paths, path, accesstree.Manage, func(t access.Target) error {
		return call.Submit(ctx, k.Ledger, record.SetHold, record.Holding{Access: t.Access()})
	})
}

// Holds lists the holds above, at and below a path, in order of path.
func (k *Keeper) Holds(ctx context.Context, path string) ([]Hold, error) {
	find := func(t access.Target) ([]Hold, error) {
		rows, err := call.AllAt(ctx, k.Ledger, record.Holds, t.Access())
		var holds []Hold
		for _, row := range rows {
			if name, shown := nameOfHold(t, row.Path); shown {
				holds = append(holds, Hold{Path: name, By: record.ReadableName(row.By), Since: row.Time})
			}
		}
		return holds, err
	}
	holds, err := gather(ctx, k, path, find, find)
	slices.SortFunc(holds, func(a, b Hold) int { return strings.Compare(a.Path, b.Path) })
	return slices.Compact(holds), err
}

func nameOfHold(t access.Target, opaque string) (name string, shown bool) {
	if accesstree.Covers(opaque, t.Opaque) {
		depth := strings.Count(opaque, "/") + 1
		return record.JoinPath(t.Names[:min(depth, len(t.Names))]), true
	}
	return nameBelow(t, strings.TrimPrefix(opaque, t.Opaque+"/"))
}

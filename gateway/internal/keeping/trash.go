package keeping

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/decstore/decstore/gateway/internal/access"
	"github.com/decstore/decstore/gateway/internal/bulk"
	"github.com/decstore/decstore/gateway/internal/call"
	"github.com/decstore/decstore/gateway/internal/catalog"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
)

// Removed is a file in the trash.
type Removed struct {
	Path    string
	Size    int64
	Version int
	Deleted time.Time
	By      string
	Entry   string // tells it from other files that were removed from its path

	below bool // its path is not the one that was listed
}

// TrashPage returns a page of the trash at and below a path, and the cursor of the next.
func (k *Keeper) TrashPage(ctx context.Context, path, cursor string) (files []Removed, next string, err error) {
	onePage := func(t access.Target) ([]Removed, error) {
		rows, err := call.Ask(ctx, k.Ledger, record.Trash, record.AccessPage{Access: t.Access(), Page: record.Page{After: cursor}})
		next = rows.Next
		return named(t, rows.Rows), err
	}
	files, err = gather(ctx, k, path, onePage, func(t access.Target) ([]Removed, error) { return k.trashAt(ctx, t) })
	return files, next, err
}

// Trash returns all the trash at and below a path, in order of path and then newest first.
func (k *Keeper) Trash(ctx context.Context, path string) ([]Removed, error) {
	find := func(t access.Target) ([]Removed, error) { return k.trashAt(ctx, t) }
	files, err := gather(ctx, k, path, find, find)
	slices.SortStableFunc(files, func(a, b Removed) int { return strings.Compare(a.Path, b.Path) })
	return files, err
}

func (k *Keeper) trashAt(ctx context.Context, t access.Target) ([]Removed, error) {
	rows, err := call.AllAt(ctx, k.Ledger, record.Trash, t.Access())
	return named(t, rows), err
}

func named(t access.Target, rows []record.TrashEntry) []Removed {
	var files []Removed
	for _, row := range rows {
		if name, shown := nameBelow(t, row.Path); shown {
			files = append(files, Removed{
				Path: name, Size: row.Size, Version: row.Version, Deleted: row.Deleted.Time, By: record.ReadableName(row.Deleted.By),
				Entry: row.Entry, below: row.Path != "",
			})
		}
	}
	return files
}

// choose returns the files in the trash that a change is about.
func (k *Keeper) choose(ctx context.Context, path string, need accesstree.Right, recursive bool) (files []Removed, err error) {
	err = access.WithPath(ctx, k.Paths, path, need, func(t access.Target) (err error) {
		files, err = k.trashAt(ctx, t)
		if err != nil {
			return err
		}
		if len(files) == 0 {
			return fault.New(fault.NotFound, "nothing at that path is in the trash")
		}
		if !recursive {
			files = slices.DeleteFunc(files, func(f Removed) bool { return f.below })
		}
		if len(files) == 0 {
			return catalog.ErrFolder
		}
		return nil
	})
	return files, err
}

// RestoreOptions qualifies a Restore.
type RestoreOptions struct {
	Recursive bool
	Entry     string
}

// Restore takes the file that was last removed from a path out of the trash, or the one that
// the options name. It returns how many came back.
func (k *Keeper) Restore(ctx context.Context, path string, opts RestoreOptions) (int, error) {
	files, err := k.choose(ctx, path, accesstree.Write, opts.Recursive)
	if err != nil {
		return 0, err
	}
	if opts.Entry != "" {
		files = slices.DeleteFunc(files, func(f Removed) bool { return f.Entry != opts.Entry })
	}
	if len(files) == 0 {
		return 0, access.PathError(path, fault.New(fault.NotFound, "the trash has no entry %.80q at that path", opts.Entry))
	}
	newest := slices.CompactFunc(files, func(a, b Removed) bool { return a.Path == b.Path })
	return k.each(ctx, "restored", newest, accesstree.Write, func(ref record.TrashRef) error {
		return call.Submit(ctx, k.Ledger, record.Restore, ref)
	})
}

// PurgeOptions qualifies a Purge.
type PurgeOptions struct {
	Recursive          bool
	OverrideGovernance bool
}

// Purge deletes files in the trash for good, and returns how many went with all their versions.
func (k *Keeper) Purge(ctx context.Context, path string, opts PurgeOptions) (int, error) {
	files, err := k.choose(ctx, path, accesstree.Manage, opts.Recursive)
	if err != nil {
		return 0, err
	}
	return k.each(ctx, "purged", files, accesstree.Manage, func(ref record.TrashRef) error {
		err := k.purge(ctx, record.Emptying{TrashRef: ref, Override: opts.OverrideGovernance})
		if fault.Is(err, fault.NotFound) {
			return nil // The nodes' upkeep was first.
		}
		return err
	})
}

func (k *Keeper) purge(ctx context.Context, request record.Emptying) error {
	kept := ""
	for {
		step, err := ledger.Do(ctx, k.Ledger.Submit, record.EmptyTrash, request)
		if err != nil {
			return err
		}
		kept = cmp.Or(step.Kept, kept)
		if step.Next == 0 {
			break
		}
		request.From = step.Next
	}
	if kept != "" {
		return fault.New(fault.Conflict, "%s; the versions that nothing retains were purged", kept)
	}
	return nil
}

// each changes every file, and returns how many it changed. One that fails does not stop the others.
func (k *Keeper) each(ctx context.Context, verb string, files []Removed, need accesstree.Right, change func(record.TrashRef) error) (int, error) {
	var done atomic.Int64
	changeFile := func(file Removed) error {
		err := access.WithPath(ctx, k.Paths, file.Path, need, func(t access.Target) error {
			return change(record.TrashRef{Access: t.Access(), Entry: file.Entry})
		})
		if err == nil {
			done.Add(1)
		}
		return err
	}
	if len(files) == 1 {
		err := changeFile(files[0])
		return int(done.Load()), err
	}
	group := bulk.NewGroup(ctx, verb, bulk.Transactions)
	for _, file := range files {
		group.Go(file.Path, func() error { return changeFile(file) })
	}
	err := group.Wait()
	return int(done.Load()), err
}

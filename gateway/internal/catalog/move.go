package catalog

import (
	"context"
	"slices"
	"sync/atomic"

	"github.com/decstore/decstore/gateway/internal/access"
	"github.com/decstore/decstore/gateway/internal/bulk"
	"github.com/decstore/decstore/gateway/internal/call"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
)

// parallelVersionReads is how many files' versions a move asks for at a time. A slow peer
// thus paces the move, where a burst of queries would run out of time on it.
const parallelVersionReads = 16

// renaming is the old and the new names of one file or folder.
type renaming struct {
	from, to []string
	// wave orders a move: what is in one wave is independent, and waits for the earlier waves.
	wave int
}

// Move renames a file with all its versions, or every file in a folder, and returns how many moved.
func (c *Catalog) Move(ctx context.Context, from, to string) (int, error) {
	files, folders, err := c.planMove(ctx, from, to)
	if err != nil {
		return 0, err
	}
	var moved atomic.Int64
	reads := make(chan struct{}, parallelVersionReads)
	moveFile := func(file renaming) error {
		err := record.CheckExtent(file.to)
		if err == nil {
			err = c.resolver.WithTargets(ctx, file.from, file.to, accesstree.Write, func(from, to access.Target) error {
				return c.rename(ctx, from, to, reads)
			})
		}
		if err != nil {
			return access.PathError(record.JoinPath(file.from), err)
		}
		moved.Add(1)
		return nil
	}
	if len(files) == 1 && len(folders) == 0 {
		err := moveFile(files[0])
		return int(moved.Load()), err
	}
	group := bulk.NewGroup(ctx, "moved", bulk.Transactions)
	made := make([]bool, len(folders))
	for wave := range lastWave(files, folders) + 1 {
		for _, file := range files {
			if file.wave == wave {
				group.Go(record.JoinPath(file.from), func() error { return moveFile(file) })
			}
		}
		for i, folder := range folders {
			if folder.wave == wave {
				group.Go(record.JoinPath(folder.from), func() error {
					err := c.MakeFolder(ctx, record.JoinPath(folder.to))
					made[i] = err == nil
					return err
				})
			}
		}
		group.Settle()
	}
	c.unmakeMoved(ctx, group, folders, made)
	err = group.Wait()
	return int(moved.Load()), err
}

// planMove lists every file before any is moved, since moving a folder up can put files
// back under its path.
func (c *Catalog) planMove(ctx context.Context, from, to string) (files, folders []renaming, err error) {
	source, err := record.SplitPath(from)
	if err != nil {
		return nil, nil, err
	}
	destination, err := record.SplitPath(to)
	if err != nil {
		return nil, nil, err
	}
	if len(source) == 0 || len(destination) == 0 {
		return nil, nil, fault.New(fault.Invalid, "both paths must start with a space")
	}
	if startsWith(destination, source) {
		return nil, nil, access.PathError(from, fault.New(fault.Invalid, "it cannot be moved onto or into itself"))
	}
	for entry, err := range c.Tree(ctx, from) {
		if err != nil {
			return nil, nil, err
		}
		names, _ := record.SplitPath(entry.Path)
		below := names[min(len(source), len(names)):]
		planned := renaming{from: names, to: slices.Concat(destination, below), wave: waveOf(source, destination, below)}
		if entry.Type == TypeFolder {
			folders = append(folders, planned)
		} else {
			files = append(files, planned)
		}
	}
	return files, folders, nil
}

// waveOf is 0 unless a folder moves up. Moving /s/a to /s sends /s/a/a/x to /s/a/x, which
// must have gone to /s/x first. So a file waits once for each time that the names which
// the move takes out are repeated at the start of its path below the folder.
func waveOf(source, destination, below []string) int {
	movesUp := len(destination) < len(source) && startsWith(source, destination)
	if !movesUp {
		return 0
	}
	dropped := source[len(destination):]
	wave := 0
	for startsWith(below[wave*len(dropped):], dropped) {
		wave++
	}
	return wave
}

func lastWave(files, folders []renaming) int {
	last := 0
	for _, r := range slices.Concat(files, folders) {
		last = max(last, r.wave)
	}
	return last
}

func startsWith(names, start []string) bool {
	return len(names) >= len(start) && slices.Equal(names[:len(start)], start)
}

// rename holds a place in reads while it asks for the file's versions.
func (c *Catalog) rename(ctx context.Context, from, to access.Target, reads chan struct{}) error {
	reads <- struct{}{}
	versions, err := call.AllAt(ctx, c.ledger, record.Versions, from.Access())
	<-reads
	if err != nil {
		return err
	}
	var result record.Renamed
	for page := range slices.Chunk(versions, record.MaxBatch) {
		request := record.Renaming{From: from.Access(), To: to.Access(), First: page[0].Number}
		if request.Keys, err = c.rewrap(ctx, page, from, to); err != nil {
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
}

func (c *Catalog) rewrap(ctx context.Context, versions []record.Version, from, to access.Target) ([]record.RenamedKey, error) {
	keys := make([]record.RenamedKey, len(versions))
	for i, v := range versions {
		key, old, err := from.Recover(ctx, c.ledger, v)
		if fault.Is(err, fault.Damaged) && from.Space.Protected {
			// One junk version must not pin a file to its path. The ledger keeps the
			// version's earlier keys for whoever can use them.
			keys[i] = record.RenamedKey{Version: v.ID, Old: v.Key, New: record.WrappedKey{Epoch: to.Space.Epoch, Key: v.Key.Key}}
			continue
		}
		if err != nil {
			return nil, err
		}
		wrapped, err := to.Wrap(to.Space.Epoch, key, v.Shape)
		if err != nil {
			return nil, err
		}
		keys[i] = record.RenamedKey{Version: v.ID, Old: old, New: wrapped}
	}
	return keys, nil
}

// HoldsFiles reports whether the member can reach a file at or below a path.
func (c *Catalog) HoldsFiles(ctx context.Context, path string) (bool, error) {
	for _, err := range c.Walk(ctx, path, true) {
		if fault.Is(err, fault.NotFound) {
			return false, nil
		}
		return err == nil, err
	}
	return false, nil
}

package localtree

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/decstore/decstore/gateway/internal/bulk"
	"github.com/decstore/decstore/internal/fault"
)

// SyncOptions qualifies a sync.
type SyncOptions struct {
	Options
	Delete, DryRun bool
	// Force believes sides that look wrong: a source that is empty or has names that do not
	// decrypt, a folder that has lost a mount, a space that has replaced another, or a ledger that has gone back.
	Force bool
	// Known is the folder in which a sync remembers its sides.
	Known string
}

// SyncResult counts files. In a dry run it says what would be done.
type SyncResult struct {
	Copied, Skipped, Deleted int
	Bytes                    int64
	// Kept counts the files that were not deleted because something else had failed.
	Kept int
	// Ignored lists the local paths that were left alone without being excluded.
	Ignored []string
	// Unreadable counts the names in a stored source that do not decrypt.
	Unreadable int
	// Changes is given by a dry run.
	Changes []Change
}

// Change is a step of a sync: "copy" or "delete". Its path is within the folder, and a folder's ends in a slash.
type Change struct {
	Action string
	Path   string
}

// direction is the two sides of a sync.
type direction interface {
	// readSource and readTarget may run at the same time. A source that is not there is an error,
	// and a target that is not there an empty tree.
	readSource(ctx context.Context) (*tree, error)
	readTarget(ctx context.Context) (*tree, error)
	// isTaken is described in planner.
	isTaken(it *item) bool
	// prepare comes before the first change.
	prepare() error
	// copy takes an item of the source, and remove one of the target. A file that has changed
	// since it was read is not removed, nor is anything in a folder.
	copy(ctx context.Context, it *item) error
	remove(ctx context.Context, it *item) error
}

// syncer makes a target like its source. It keeps no record of its progress: each file is copied
// whole and with its time, so a sync that is run again finds what is left to do.
type syncer struct {
	SyncOptions
	direction
	pushing bool
	// setMode, for a pull, gives a local copy its stored file's executable bit. It reports whether the bit could be set.
	setMode func(*item) bool
	group   *bulk.Group
	memory  *memory
	result  SyncResult
}

func (s *syncer) run(ctx context.Context, e ends) (_ SyncResult, err error) {
	s.memory, err = recall(ctx, e)
	if err != nil {
		return SyncResult{}, err
	}
	source, target, err := s.readBoth(ctx)
	if err != nil {
		return SyncResult{}, err
	}
	planner := planner{source: source, target: target, pushing: s.pushing, deleting: s.Delete, isTaken: s.isTaken}
	p := planner.make(ctx)
	if err := cmp.Or(ctx.Err(), s.checkRemovals(source, p.removals)); err != nil {
		return SyncResult{}, err
	}
	s.result = SyncResult{Skipped: p.unchanged, Ignored: slices.Concat(source.skipped, target.skipped), Unreadable: source.unreadable}
	failAll(s.group, slices.Concat(source.failed, target.failed, p.refused))
	if s.DryRun {
		s.describe(p)
		return s.result, s.group.Wait()
	}
	err = s.carryOut(ctx, p)
	if err == nil {
		err = s.group.Wait()
	}
	return s.result, cmp.Or(err, s.memory.conclude(ctx, err == nil))
}

func (s *syncer) readBoth(ctx context.Context) (source, target *tree, err error) {
	both, reading := errgroup.WithContext(ctx)
	both.Go(func() (err error) {
		source, err = s.readSource(reading)
		return err
	})
	both.Go(func() (err error) {
		target, err = s.readTarget(reading)
		return err
	})
	if err := both.Wait(); err != nil {
		if !s.Force { // A ledger that has gone back may be why a folder is missing.
			err = errors.Join(err, s.memory.refusal)
		}
		return nil, nil, err
	}
	if s.pushing {
		return source, target, s.memory.recognise(ctx, source)
	}
	return source, target, s.memory.recognise(ctx, target)
}

// checkRemovals refuses to delete files on the word of a source that may not be all there.
func (s *syncer) checkRemovals(source *tree, removals []*item) error {
	doomed, _ := countFiles(removals)
	held, _ := countFiles(source.items)
	switch {
	case doomed == 0 || s.Force:
		return nil
	case source.unreadable > 0:
		return fault.New(fault.Conflict, "names in the source do not decrypt (%d), and may be those of the files that would be deleted (%d); "+
			"nothing was changed, and --force goes ahead", source.unreadable, doomed)
	case held == 0:
		return fault.New(fault.Conflict, "the source has no files, as if its disk were not mounted, and the target's would be deleted (%d); "+
			"nothing was changed, and --force goes ahead", doomed)
	}
	return nil
}

// carryOut deletes only once all else has worked. What looks surplus may be the only copy of a
// file that was moved to a place that could not be read or copied.
func (s *syncer) carryOut(ctx context.Context, p plan) error {
	if err := s.prepare(); err != nil {
		return err
	}
	s.plan(slices.Concat(p.copies, p.blocked))
	s.copyAll(ctx, p.copies)
	for _, it := range p.modes {
		if s.setMode(it) {
			s.result.Copied++
		} else {
			s.result.Skipped++
		}
	}
	if s.hasFailed() {
		s.keep(p)
		return nil
	}
	removals, err := s.confirm(ctx, p.removals)
	if err != nil {
		s.result.Kept, _ = countFiles(p.removals)
		return fmt.Errorf("reading the source again before deleting: %w", err)
	}
	s.removeAll(ctx, removals)
	s.copyAll(ctx, p.blocked)
	return nil
}

// hasFailed reports whether the group holds a failure, which run returns in the end.
func (s *syncer) hasFailed() bool { return s.group.Wait() != nil }

// keep gives up the removals, and the copies that wait for them.
func (s *syncer) keep(p plan) {
	s.result.Kept, _ = countFiles(p.removals)
	for _, it := range p.blocked {
		s.group.Fail(it.path, fault.New(fault.Conflict, "%q: something is in its way, and nothing is deleted after a failure", it.path))
	}
}

func (s *syncer) copyAll(ctx context.Context, items []*item) {
	s.noteCopied(each(s.group, items, func(it *item) error { return s.copy(ctx, it) }))
}

func (s *syncer) noteCopied(items []*item) {
	files, bytes := countFiles(items)
	s.result.Copied += files
	s.result.Bytes += bytes
}

// confirm returns the removals that a second reading of the source bears out. No listing is
// a snapshot, and the copying may have taken hours.
func (s *syncer) confirm(ctx context.Context, removals []*item) ([]*item, error) {
	if len(removals) == 0 {
		return nil, nil
	}
	source, err := s.readSource(ctx)
	if err != nil {
		return nil, err
	}
	if err := s.memory.history.advance(ctx); err != nil {
		return nil, err
	}
	if len(source.failed) > 0 {
		return nil, source.failed[0].Err
	}
	removals = slices.DeleteFunc(slices.Clone(removals), source.mayHold)
	return removals, s.checkRemovals(source, removals)
}

func (s *syncer) removeAll(ctx context.Context, removals []*item) {
	// A local folder can go only after what is in it, so the deepest go first.
	byDepth := map[int][]*item{}
	deepest := 0
	for _, it := range removals {
		depth := strings.Count(it.name, "/")
		byDepth[depth] = append(byDepth[depth], it)
		deepest = max(deepest, depth)
	}
	for depth := deepest; depth >= 0; depth-- {
		files, _ := countFiles(each(s.group, byDepth[depth], func(it *item) error { return s.remove(ctx, it) }))
		s.result.Deleted += files
	}
}

// describe is carryOut for a dry run.
func (s *syncer) describe(p plan) {
	if s.hasFailed() {
		s.keep(p)
		p = plan{copies: p.copies, modes: p.modes}
	}
	copies := slices.Concat(p.copies, p.blocked)
	s.noteCopied(copies)
	s.result.Copied += len(p.modes)
	s.result.Deleted, _ = countFiles(p.removals)
	s.result.Changes = slices.Concat(changes("delete", p.removals), changes("copy", append(copies, p.modes...)))
}

func changes(action string, items []*item) []Change {
	var list []Change
	for _, it := range items {
		change := Change{Action: action, Path: it.name}
		if it.folder {
			change.Path = cmp.Or(it.name, ".") + "/"
		}
		list = append(list, change)
	}
	slices.SortFunc(list, func(a, b Change) int { return strings.Compare(a.Path, b.Path) })
	return list
}

package access

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/decstore/decstore/gateway/internal/retry"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
)

// Target is a path with its keys, and the proof of a right to it.
type Target struct {
	seal.Path
	Space record.Space
	Claim accesstree.Claim

	view *View
	// expires is the end of the grant that Claim shows.
	expires time.Time
}

// Access returns what the chaincode needs to allow a call on the path.
func (t Target) Access() record.Access { return record.Access{Path: t.Opaque, Claim: t.Claim} }

// Paths is the part of a Resolver that most engines need.
type Paths interface {
	// WithTarget runs use on a path to which the member has the right needed. It runs
	// it again, on fresh keys and proofs, while that could change a fault.Stale or a
	// fault.Denied.
	WithTarget(ctx context.Context, names []string, need accesstree.Right, use func(Target) error) error
}

// FreshPaths is Paths for an engine that must sometimes have the newest view.
type FreshPaths interface {
	Paths
	// FreshView reads a view of every space.
	FreshView(ctx context.Context) (*View, error)
	// FreshViewOf reads a view of one space, which later calls of WithTarget then use.
	FreshViewOf(ctx context.Context, space string) (*View, error)
}

// WithPath is WithTarget for a path as the user gave it, which it puts in front of any error.
func WithPath(ctx context.Context, paths Paths, path string, need accesstree.Right, use func(Target) error) error {
	names, err := record.SplitPath(path)
	if err != nil {
		return err
	}
	return PathError(path, paths.WithTarget(ctx, names, need, use))
}

// Resolver keeps a View of each space that the member uses. It reads a new one when the
// ledger or a node refuses something that the view allows, or the view refuses something
// that is asked for. Until then it uses the one that it has, whatever has changed.
type Resolver struct {
	loader *loader
	slots  sync.Map // a space's name, or everySpace → *slot
}

// slot is the latest view of one scope. Callers that want a newer one share a reading.
type slot struct {
	view    atomic.Pointer[View]
	reading *semaphore.Weighted
}

// maxRefusals bounds how often a refused call is tried on a newer view. Others can change
// the member's root at will, so the views alone may never say that it is in vain.
const maxRefusals = 8

// NewResolver returns a Resolver that keeps copies of the member's trees in the folder cache.
func NewResolver(l ledger.Querier, trees Trees, self Self, cache string) *Resolver {
	return &Resolver{loader: &loader{ledger: l, self: self, copies: &copies{trees: trees, folder: cache}}}
}

// FreshView implements FreshPaths.
func (r *Resolver) FreshView(ctx context.Context) (*View, error) {
	return r.viewSince(ctx, everySpace, time.Now())
}

// FreshViewOf implements FreshPaths.
func (r *Resolver) FreshViewOf(ctx context.Context, space string) (*View, error) {
	return r.viewSince(ctx, space, time.Now())
}

// forget makes the next call in a space read a new view.
func (r *Resolver) forget(space string) { r.slots.Delete(space) }

func (r *Resolver) forgetAll() { r.slots.Clear() }

func (r *Resolver) viewSince(ctx context.Context, space string, since time.Time) (*View, error) {
	entry, ok := r.slots.Load(space)
	if !ok {
		entry, _ = r.slots.LoadOrStore(space, &slot{reading: semaphore.NewWeighted(1)})
	}
	s := entry.(*slot)
	if v := s.view.Load(); v.isCurrent(since) {
		return v, nil
	}
	if err := s.reading.Acquire(ctx, 1); err != nil {
		return nil, err
	}
	defer s.reading.Release(1)
	if v := s.view.Load(); v.isCurrent(since) {
		return v, nil
	}
	var v *View
	err := retry.WhileStale(ctx, func() (err error) {
		v, err = r.loader.load(ctx, space)
		return err
	})
	if fault.Is(err, fault.NotFound, fault.Denied) {
		r.slots.CompareAndDelete(space, s) // Callers can make up any number of names.
	}
	if err != nil {
		return nil, err
	}
	s.view.Store(v)
	return v, nil
}

// WithTarget implements Paths.
func (r *Resolver) WithTarget(ctx context.Context, names []string, need accesstree.Right, use func(Target) error) error {
	if len(names) == 0 {
		return errNoSpace
	}
	return r.withView(ctx, names[0], func(v *View) error {
		target, err := v.resolveAny(ctx, r.loader.ledger, names, need)
		if err != nil {
			return err
		}
		return use(target)
	})
}

var errNoSpace = fault.New(fault.Invalid, "the path must start with a space, as in /SPACE/FILE")

// WithTargets is WithTarget for the two ends of a move.
func (r *Resolver) WithTargets(ctx context.Context, from, to []string, need accesstree.Right, use func(from, to Target) error) error {
	return r.WithTarget(ctx, from, need, func(source Target) error {
		if source.IsNameless() {
			to = withoutPlaceholders(to)
		}
		return r.WithTarget(ctx, to, need, func(destination Target) error { return use(source, destination) })
	})
}

// withView runs use on the view of a space, and again on a newer one for as long as that
// could change a refusal.
func (r *Resolver) withView(ctx context.Context, space string, use func(*View) error) error {
	backoff := retry.Begin()
	v, err := r.viewSince(ctx, space, time.Time{})
	if err != nil {
		return err
	}
	refusals := 0
	for {
		refusal := use(v)
		switch {
		case errors.Is(refusal, ErrOutside) && v.readAt.After(backoff.Start()):
			return refusal
		case errors.Is(refusal, ErrOutside), fault.Is(refusal, fault.Denied):
			refusals++
		case !fault.Is(refusal, fault.Stale):
			return refusal
		case !backoff.Wait(ctx, retry.Patience):
			return retry.GiveUp(refusal)
		}
		next, err := r.FreshViewOf(ctx, space)
		if err != nil {
			return err
		}
		inVain := fault.Is(refusal, fault.Denied) && next.state == v.state
		if inVain || refusals > maxRefusals {
			return refusal
		}
		v = next
	}
}

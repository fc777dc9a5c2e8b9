package access

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/decstore/decstore/gateway/internal/call"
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
	// FreshView reads a new view, which later calls of WithTarget then use.
	FreshView(ctx context.Context) (*View, error)
}

// WithPath is WithTarget for a path as the user gave it, which it puts in front of any error.
func WithPath(ctx context.Context, paths Paths, path string, need accesstree.Right, use func(Target) error) error {
	names, err := record.SplitPath(path)
	if err != nil {
		return err
	}
	return PathError(path, paths.WithTarget(ctx, names, need, use))
}

// Resolver keeps a member's View. It reads a new one when the ledger or a node refuses
// something that the view allows, or the view refuses something that is asked for.
type Resolver struct {
	ledger ledger.Querier
	loader *loader

	view       atomic.Pointer[View]
	refreshing *semaphore.Weighted
}

// NewResolver returns a Resolver that keeps copies of the member's trees in the folder cache.
func NewResolver(l ledger.Querier, trees Trees, self Self, cache string) *Resolver {
	return &Resolver{
		ledger:     l,
		loader:     &loader{ledger: l, trees: trees, self: self, cache: cache},
		refreshing: semaphore.NewWeighted(1),
	}
}

// View returns the latest view that has been read.
func (r *Resolver) View(ctx context.Context) (*View, error) { return r.viewSince(ctx, time.Time{}) }

// FreshView returns a view that is read after the call began.
func (r *Resolver) FreshView(ctx context.Context) (*View, error) { return r.viewSince(ctx, time.Now()) }

// forget makes the next call read a new view.
func (r *Resolver) forget() { r.view.Store(nil) }

func (r *Resolver) viewSince(ctx context.Context, since time.Time) (*View, error) {
	if v := r.view.Load(); v != nil && v.readAt.After(since) {
		return v, nil
	}
	if err := r.refreshing.Acquire(ctx, 1); err != nil {
		return nil, err
	}
	defer r.refreshing.Release(1)
	old := r.view.Load()
	if old != nil && old.readAt.After(since) {
		return old, nil
	}
	var v *View
	err := retry.WhileStale(ctx, func() (err error) {
		v, err = r.loader.load(ctx, old)
		return err
	})
	if err != nil {
		return nil, err
	}
	r.view.Store(v)
	return v, nil
}

// WithTarget implements Paths.
func (r *Resolver) WithTarget(ctx context.Context, names []string, need accesstree.Right, use func(Target) error) error {
	if len(names) == 0 {
		return fault.New(fault.Invalid, "the path must start with a space, as in /SPACE/FILE")
	}
	err := r.withView(ctx, func(v *View) error {
		target, err := v.resolve(names, need)
		if err != nil {
			return err
		}
		return use(target)
	})
	return r.explain(ctx, names[0], err)
}

// WithTargets is WithTarget for the two ends of a move.
func (r *Resolver) WithTargets(ctx context.Context, from, to []string, need accesstree.Right, use func(from, to Target) error) error {
	err := r.withView(ctx, func(v *View) error {
		source, err := v.resolve(from, need)
		if err != nil {
			return err
		}
		destination, err := v.resolve(to, need)
		if err != nil {
			return err
		}
		return use(source, destination)
	})
	return r.explain(ctx, to[0], err)
}

// withView runs use on the view, and again on a newer one for as long as that could
// change a refusal.
func (r *Resolver) withView(ctx context.Context, use func(*View) error) error {
	backoff := retry.Begin()
	v, err := r.View(ctx)
	if err != nil {
		return err
	}
	for {
		refusal := use(v)
		if !fault.Is(refusal, fault.Denied, fault.Stale) {
			return refusal
		}
		viewIsFresh := v.readAt.After(backoff.Start())
		if viewIsFresh && errors.Is(refusal, ErrOutside) {
			return refusal
		}
		if fault.Is(refusal, fault.Stale) && !backoff.Wait(ctx, retry.Patience) {
			return retry.GiveUp(refusal)
		}
		if time.Since(backoff.Start()) > 2*retry.Patience {
			return retry.GiveUp(refusal)
		}
		next, err := r.FreshView(ctx)
		if err != nil {
			return err
		}
		if fault.Is(refusal, fault.Denied) && next.state == v.state {
			return refusal
		}
		v = next
	}
}

// explain tells a space that does not exist from one that is closed to the member.
// The names of spaces are public.
func (r *Resolver) explain(ctx context.Context, space string, refusal error) error {
	if !errors.Is(refusal, ErrOutside) {
		return refusal
	}
	found, err := call.Ask(ctx, r.ledger, record.GetSpaces, record.SpacesQuery{Name: space})
	if err == nil && len(found) == 0 {
		return fault.New(fault.NotFound, "there is no space %q", space)
	}
	return refusal
}

// Package keeping is the client's side of the trash, retention, legal holds and quotas.
// The chaincode enforces them all.
package keeping

import (
	"context"
	"errors"
	"time"

	"github.com/decstore/decstore/gateway/internal/access"
	"github.com/decstore/decstore/gateway/internal/call"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/batch"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// Keeper acts as one member.
type Keeper struct {
	Ledger call.Ledger
	Paths  access.FreshPaths

	spaces batch.Queue[string, foundSpace]
}

// New returns a Keeper. The queries that its callers share run until life ends.
func New(life context.Context, l call.Ledger, paths access.FreshPaths) *Keeper {
	return &Keeper{Ledger: l, Paths: paths, spaces: batch.Queue[string, foundSpace]{
		Lanes: 2, Limit: record.MaxBatch,
		Run: func(names []string) ([]foundSpace, error) { return findSpaces(life, l, names), nil },
	}}
}

// Use returns how much a space holds.
func (k *Keeper) Use(ctx context.Context, space record.ID) (record.Use, error) {
	return call.Ask(ctx, k.Ledger, record.GetUse, record.UseQuery{Space: space})
}

// KeepsAny reports whether anything at or below t is in the trash or under a hold.
func (k *Keeper) KeepsAny(ctx context.Context, t access.Target) (bool, error) {
	removed, err := call.Ask(ctx, k.Ledger, record.Trash, record.AccessPage{Access: t.Access()})
	if err != nil {
		return false, err
	}
	holds, err := call.Ask(ctx, k.Ledger, record.Holds, record.AccessPage{Access: t.Access()})
	return len(removed.Rows)+len(holds.Rows) > 0, err
}

// RetainOptions qualifies a Retain.
type RetainOptions struct {
	Version    int
	Governance bool
}

// Retain sets the date before which a version is not purged.
func (k *Keeper) Retain(ctx context.Context, path string, until time.Time, opts RetainOptions) error {
	if opts.Version < 0 {
		return fault.New(fault.Invalid, "versions count from 1, and %d is not one", opts.Version)
	}
	if !until.IsZero() && until.Before(time.Now()) {
		return fault.New(fault.Invalid, "%s has already passed", until.Format(time.RFC3339))
	}
	return access.WithPath(ctx, k.Paths, path, accesstree.Manage, func(t access.Target) error {
		request := record.Retaining{Access: t.Access(), Version: opts.Version, Until: until, Governance: opts.Governance}
		return call.Submit(ctx, k.Ledger, record.Retain, request)
	})
}

// gather returns what find gives for a path. If no grant covers the path, it returns what
// findAll gives for each of the member's grants below it.
func gather[T any](ctx context.Context, k *Keeper, path string, find, findAll func(access.Target) ([]T, error)) ([]T, error) {
	names, err := record.SplitPath(path)
	if err != nil {
		return nil, err
	}
	at := func(names []string, find func(access.Target) ([]T, error)) (found []T, err error) {
		err = k.Paths.WithTarget(ctx, names, accesstree.List, func(t access.Target) (err error) {
			found, err = find(t)
			return err
		})
		return found, access.PathError(record.JoinPath(names), err)
	}
	var refusal error
	if len(names) > 0 {
		found, err := at(names, find)
		if !errors.Is(err, access.ErrOutside) {
			return found, err
		}
		refusal = err
	}
	v, err := k.Paths.FreshView(ctx)
	if err != nil {
		return nil, err
	}
	grants := v.GrantsBelow(names)
	if len(grants) == 0 {
		return nil, refusal
	}
	var all []T
	for _, grant := range grants {
		found, err := at(grant.Names, findAll)
		if err != nil && !fault.Is(err, fault.NotFound, fault.Denied) {
			return nil, err
		}
		all = append(all, found...)
	}
	return all, nil
}

// nameBelow decrypts a relative opaque path. Only a manager is shown one that does not decrypt.
func nameBelow(t access.Target, relative string) (name string, shown bool) {
	if path, err := t.Reveal(relative); err == nil {
		return path.String(), true
	}
	if !t.Manages() {
		return "", false
	}
	return t.Placeholder(relative).String(), true
}

package access

import (
	"context"

	"github.com/decstore/decstore/gateway/internal/call"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
)

// Unwrap returns the data key of a version of the file at t, and the wrapping that opened.
func (t Target) Unwrap(v record.Version) (seal.Key, record.WrappedKey, error) {
	if t.IsKeyless() {
		return seal.Key{}, record.WrappedKey{}, t.errKeyless()
	}
	return t.view.withContentKeys(t.Path).Unwrap(v)
}

// Recover is Unwrap for a version whose keys a rename may have spoiled. If they do not
// open, it tries those that the version had at each earlier path.
func (t Target) Recover(ctx context.Context, l ledger.Querier, v record.Version) (seal.Key, record.WrappedKey, error) {
	key, wrapped, spoiled := t.Unwrap(v)
	if spoiled == nil || v.Origins == 0 || t.IsKeyless() || t.view == nil {
		return key, wrapped, spoiled
	}
	query := record.OriginsQuery{AccessPage: record.AccessPage{Access: t.Access()}, Version: v.Number}
	for {
		page, err := call.Ask(ctx, l, record.Origins, query)
		if err != nil {
			return seal.Key{}, record.WrappedKey{}, err
		}
		for _, origin := range page.Rows {
			path, known := t.view.reveal(t.Space.Name, origin.Path)
			if !known {
				continue
			}
			v.Key = origin.Key
			v.OtherKey = origin.OtherKey
			if key, wrapped, err := t.view.withContentKeys(path).Unwrap(v); err == nil {
				return key, wrapped, nil
			}
		}
		if page.Next == "" {
			return seal.Key{}, record.WrappedKey{}, spoiled
		}
		query.After = page.Next
	}
}

// withContentKeys gives a path that came from a grant to list the keys of a deeper grant.
func (v *View) withContentKeys(path seal.Path) seal.Path {
	if v == nil || path.HasContentKeys() || path.IsNameless() {
		return path
	}
	if keyed, found := v.keysOf(path.Names); found {
		return keyed
	}
	return path
}

// reveal decrypts an opaque path with the shallowest grant that covers it.
func (v *View) reveal(space, opaque string) (seal.Path, bool) {
	var best *Held
	for _, g := range v.spaces[space].Grants() {
		shallower := best == nil || len(g.Names) < len(best.Names)
		if shallower && accesstree.Covers(g.Opaque, opaque) {
			best = &g
		}
	}
	if best == nil {
		return seal.Path{}, false
	}
	path, err := Reveal(best.Path, opaque)
	return path, err == nil
}

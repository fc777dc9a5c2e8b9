package access

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/decstore/decstore/gateway/internal/call"
	"github.com/decstore/decstore/gateway/internal/retry"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
)

// Spaces creates, changes and removes spaces.
type Spaces struct {
	ledger call.Ledger
	grants *Grants
}

// NewSpaces returns a Spaces that acts as the member of grants.
func NewSpaces(grants *Grants) *Spaces { return &Spaces{ledger: grants.ledger, grants: grants} }

// spaceName accepts a name, or the path of a space.
func spaceName(name string) (string, error) {
	return record.CleanName(strings.TrimSuffix(strings.TrimPrefix(name, "/"), "/"))
}

// WithSpace is WithPath for a space that the member manages.
func (s *Spaces) WithSpace(ctx context.Context, name string, use func(Target) error) error {
	name, err := spaceName(name)
	if err != nil {
		return err
	}
	return WithPath(ctx, s.grants.resolver, "/"+name, accesstree.Manage, use)
}

// Create makes a space that the member manages. It fills in the request's Update, and
// gives an empty Code the default.
func (s *Spaces) Create(ctx context.Context, request record.NewSpace) (record.Space, error) {
	name, err := spaceName(request.Name)
	if err != nil {
		return record.Space{}, err
	}
	code, err := erasure.Parse(cmp.Or(request.Code, erasure.Default))
	if err != nil {
		return record.Space{}, err
	}
	self := s.grants.self
	root := seal.NewSpace(name)
	key, err := root.GrantTo(self.Keys.Public())
	if err != nil {
		return record.Space{}, err
	}
	request.Name = name
	request.Code = code.Name()
	err = retry.WhileStale(ctx, func() error {
		return s.grants.editor.withDraft(ctx, edit{who: self.Name, paths: []string{root.Opaque}}, func(d *draft) error {
			d.Changes = []accesstree.Leaf{{Path: root.Opaque, Right: accesstree.Manage, Key: key}}
			request.Update = d.TreeUpdate
			_, err := ledger.Do(ctx, s.ledger.SubmitOnce, record.CreateSpace, request)
			return err
		})
	})
	if err != nil {
		return record.Space{}, err
	}
	s.grants.resolver.forget(name) // The view may know an earlier space of that name.
	return record.Space{Name: name, Code: request.Code, LogReads: request.LogReads, AllowCrowding: request.AllowCrowding, Creator: self.Name, Epoch: 1}, nil
}

// Set changes the settings that the request gives, and fills in its Access.
func (s *Spaces) Set(ctx context.Context, name string, request record.SpaceChange) (space record.Space, err error) {
	err = s.WithSpace(ctx, name, func(t Target) (err error) {
		request.Access = t.Access()
		space, err = ledger.Do(ctx, s.ledger.Submit, record.SetSpace, request)
		s.grants.resolver.forget(t.Space.Name)
		return err
	})
	return space, err
}

// Remove removes a space, once prepare has cleared what may be cleared in it.
func (s *Spaces) Remove(ctx context.Context, name string, prepare func(Target) error) error {
	return s.WithSpace(ctx, name, func(t Target) error {
		if err := prepare(t); err != nil {
			return err
		}
		return call.Submit(ctx, s.ledger, record.RemoveSpace, t.Access())
	})
}

// spacesOf reads the spaces that leaves are in, other than removed ones, in order of name.
func spacesOf(ctx context.Context, l ledger.Querier, leaves []accesstree.Leaf) ([]record.Space, error) {
	ids := map[record.ID]bool{}
	for _, leaf := range leaves {
		id, _ := record.SpaceOf(leaf.Path)
		ids[id] = true
	}
	var spaces []record.Space
	for chunk := range slices.Chunk(slices.Collect(maps.Keys(ids)), record.MaxBatch) {
		found, err := call.Ask(ctx, l, record.GetSpaces, record.SpacesQuery{IDs: chunk})
		if err != nil {
			return nil, err
		}
		spaces = append(spaces, found...)
	}
	slices.SortFunc(spaces, func(a, b record.Space) int { return strings.Compare(a.Name, b.Name) })
	return slices.DeleteFunc(spaces, func(s record.Space) bool { return s.Removed }), nil
}

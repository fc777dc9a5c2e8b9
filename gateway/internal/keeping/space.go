package keeping

import (
	"context"
	"slices"
	"strings"
	"sync"

	"github.com/decstore/decstore/gateway/internal/call"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
)

type foundSpace struct {
	record.Space
	err error
}

// Space reads the record of the space that a name or a path is in. Every member may.
// Concurrent calls share a query, but only one that was sent after they began.
func (k *Keeper) Space(ctx context.Context, nameOrPath string) (record.Space, error) {
	name, _, _ := strings.Cut(strings.TrimPrefix(nameOrPath, "/"), "/")
	name, err := record.CleanName(name)
	if err != nil {
		return record.Space{}, err
	}
	found, err := k.spaces.Do(ctx, name)
	if err != nil {
		return record.Space{}, err
	}
	return found.Space, found.err
}

// findSpaces asks once about each name, however often it is given.
func findSpaces(ctx context.Context, l ledger.Querier, names []string) []foundSpace {
	found := make([]foundSpace, len(names))
	var queries sync.WaitGroup
	for i, name := range names {
		if slices.Index(names, name) == i {
			queries.Go(func() { found[i].Space, found[i].err = findSpace(ctx, l, name) })
		}
	}
	queries.Wait()
	for i, name := range names {
		found[i] = found[slices.Index(names, name)]
	}
	return found
}

func findSpace(ctx context.Context, l ledger.Querier, name string) (record.Space, error) {
	found, err := call.Ask(ctx, l, record.GetSpaces, record.SpacesQuery{Name: name})
	if err != nil {
		return record.Space{}, err
	}
	if len(found) == 0 {
		return record.Space{}, fault.New(fault.NotFound, "there is no space %q", name)
	}
	return found[0], nil
}

package catalog

import (
	"context"

	"github.com/decstore/decstore/gateway/internal/access"
	"github.com/decstore/decstore/gateway/internal/call"
	"github.com/decstore/decstore/internal/record"
)

// showsPlaceholders reports whether a listing of t includes the names that do not decrypt.
// It does for a manager in a protected space, where a rename may be hiding a version,
// and for an admin who has no keys.
func (c *Catalog) showsPlaceholders(ctx context.Context, t access.Target) (bool, error) {
	if !t.Manages() {
		return false, nil
	}
	if t.Space.Protected || t.IsKeyless() {
		return true, nil
	}
	// The view may be older than the space's protection.
	found, err := call.Ask(ctx, c.ledger, record.GetSpaces, record.SpacesQuery{IDs: []record.ID{t.Space.ID}})
	return len(found) == 1 && found[0].Protected, err
}

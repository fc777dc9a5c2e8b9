package catalog

import (
	"context"
	"time"

	"github.com/decstore/decstore/gateway/internal/access"
	"github.com/decstore/decstore/gateway/internal/call"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/record"
)

// Retention keeps a version from being purged until the later of its dates.
type Retention struct {
	// Compliance can only be extended.
	Compliance time.Time `json:"compliance,omitzero"`
	// Governance yields to a manager.
	Governance time.Time `json:"governance,omitzero"`
	// Starting says that the space's period is about to be given its date. The version
	// is kept meanwhile.
	Starting bool `json:"starting,omitempty"`
}

func retentionOf(r *record.Retention) *Retention {
	if r == nil {
		return nil
	}
	out := Retention{Compliance: r.Compliance, Governance: r.Governance, Starting: r.CompliancePending > 0 || r.GovernancePending > 0}
	if out == (Retention{}) {
		return nil
	}
	return &out
}

// Describe is VersionEntry with what takes keys or a Location to know.
func Describe(t access.Target, v record.Version, held bool) Entry {
	entry := VersionEntry(t.String(), v)
	entry.Attributes = attributesAt(t, &v)
	entry.Held = held
	return entry
}

// History describes every version of a file, oldest first.
func (c *Catalog) History(ctx context.Context, path string) (entries []Entry, err error) {
	err = access.WithPath(ctx, c.resolver, path, accesstree.List, func(t access.Target) error {
		versions, err := call.AllAt(ctx, c.ledger, record.Versions, t.Access())
		if err != nil {
			return err
		}
		latest, err := c.Locate(ctx, t, 0, 0)
		if err != nil {
			return err
		}
		entries = make([]Entry, len(versions))
		for i, v := range versions {
			entries[i] = Describe(t, v, latest.Held)
		}
		return nil
	})
	return entries, err
}

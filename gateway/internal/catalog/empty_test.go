package catalog_test

import (
	"testing"

	"github.com/decstore/decstore/gateway/internal/access"
	"github.com/decstore/decstore/gateway/internal/catalog"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger/ledgertest"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
)

// A path that listed as nothing must not pass for an empty folder because a file came just
// afterwards. A move of it would then succeed, and move nothing.
func TestAPathThatListsAsNothing(t *testing.T) {
	for name, c := range map[string]struct {
		afterwards []record.Entry
		entries    int
		missing    bool
	}{
		"does not exist":     {missing: true},
		"is an empty folder": {afterwards: []record.Entry{{Folder: true}}},
		"has become a file":  {afterwards: []record.Entry{{Version: 1}}, entries: 1},
	} {
		l := new(ledgertest.Fake)
		var rows record.Rows[record.Entry]
		ledgertest.Handle(l, record.List, func(record.Listing) (record.Rows[record.Entry], error) {
			answer := rows
			rows.Rows = c.afterwards
			return answer, nil
		})
		target := access.Target{Path: seal.NewSpace("deal").Descend("draft")}
		page, err := catalog.New(t.Context(), l, nil).ListAt(t.Context(), target, catalog.ListOptions{})
		if fault.Is(err, fault.NotFound) != c.missing || (err != nil) != c.missing || len(page.Entries) != c.entries {
			t.Errorf("%s: %+v, %v", name, page, err)
		}
	}
}

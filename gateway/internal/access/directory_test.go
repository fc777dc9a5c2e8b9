package access

import (
	"fmt"
	"slices"
	"testing"

	"github.com/decstore/decstore/internal/ledger/ledgertest"
	"github.com/decstore/decstore/internal/record"
)

func TestNamesTakeOnePageHoweverManyMembersThereAre(t *testing.T) {
	all := []string{"ann@a", "gone@a", record.LedgerName("алла@a")}
	for i := range 5000 {
		all = append(all, fmt.Sprintf("user%04d@a", i))
	}
	slices.Sort(all)
	for prefix, want := range map[string]struct {
		members, roles int
		more           bool
	}{
		"": {499, 1, true}, "user": {500, 0, true}, "user499": {10, 0, false}, "a": {1, 1, false},
		"role:au": {0, 1, false}, "gone": {}, "ал": {1, 0, false}, "a b": {},
	} {
		l := new(ledgertest.Fake)
		ledgertest.Handle(l, record.Members, func(p record.Page) (page record.Rows[record.Member], _ error) {
			start, _ := slices.BinarySearch(all, p.After)
			for _, name := range all[start:] {
				if len(page.Rows) == 500 {
					page.Next = name
					break
				}
				page.Rows = append(page.Rows, record.Member{Name: name, Revoked: name == "gone@a"})
			}
			return page, nil
		})
		ledgertest.Handle(l, record.Roles, func(record.Page) (record.Rows[record.Role], error) {
			return record.Rows[record.Role]{Rows: []record.Role{{Name: "role:audit@a"}}}, nil
		})
		got, err := NamesStarting(t.Context(), l, prefix)
		if err != nil || len(got.Members) != want.members || len(got.Roles) != want.roles || got.More != want.more || l.Calls(record.Members) != 1 {
			t.Errorf("%q: %d members, %d roles, more %t, in %d pages, %v", prefix, len(got.Members), len(got.Roles), got.More, l.Calls(record.Members), err)
		}
	}
}

package keeping

import (
	"testing"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger/ledgertest"
	"github.com/decstore/decstore/internal/record"
)

func TestCallsThatShareQueriesEachGetTheirOwnSpace(t *testing.T) {
	l := new(ledgertest.Fake)
	ledgertest.Handle(l, record.GetSpaces, func(q record.SpacesQuery) ([]record.Space, error) {
		if q.Name == "missing" {
			return nil, nil
		}
		return []record.Space{{Name: q.Name}}, nil
	})
	names := []string{"a", "missing", "b", "a", "missing", "b"}
	for i, found := range findSpaces(t.Context(), l, names) {
		if missing := names[i] == "missing"; missing != fault.Is(found.err, fault.NotFound) || (!missing && found.Name != names[i]) {
			t.Errorf("%s gives %q, %v", names[i], found.Name, found.err)
		}
	}
	if queries := l.Calls(record.GetSpaces); queries != 3 {
		t.Errorf("three names took %d queries", queries)
	}
}

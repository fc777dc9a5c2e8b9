package inspect

import (
	"testing"

	"github.com/decstore/decstore/gateway/internal/logindex"
)

func TestAuditPageEndsAfterBoundedWork(t *testing.T) {
	for _, s := range []logSearch{{blocks: logPageBlocks}, {bytes: logPageBytes}, {indexBytes: logPageIndexBytes}, {blocks: logPageBlocks, Filter: Filter{NewestFirst: true}}} {
		if err := s.add(t.Context(), logindex.Stretch{Start: 1500}, logPlace{}); err != nil {
			t.Fatal(err)
		}
		s.Cursor = s.page.Next
		if at, left, err := s.start(3001); err != nil || at != (logPlace{block: 1500}) || left != 1501 {
			t.Errorf("the cursor %q resumes at %v with %d blocks left, %v", s.Cursor, at, left, err)
		}
	}
}

func TestTheCursorRemembersThatNothingWasFoundYet(t *testing.T) {
	s := logSearch{unconfirmed: true}
	s.endAt(7, 2)
	s.Cursor = s.page.Next
	if at, _, err := s.start(10); err != nil || at != (logPlace{block: 7, line: 2, unconfirmed: true}) {
		t.Errorf("the cursor %q resumes at %+v, %v", s.Cursor, at, err)
	}
}

func TestAGuessIsTheNearestName(t *testing.T) {
	for typed, want := range map[string]string{
		"contarcts": "contracts", "CONTRACTS": "contracts", "contract": "contracts", "dals": "deals", "2026": "contracts-2026", "дила": "дела", "payroll": "",
	} {
		g := guess{typed: typed}
		g.consider("contracts-2026", "contracts", "deals", "дела")
		if g.best != want {
			t.Errorf("%q suggests %q, want %q", typed, g.best, want)
		}
	}
}

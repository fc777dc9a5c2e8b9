package catalog

import (
	"crypto/rand"
	"encoding/base64"
	"slices"
	"testing"

	"github.com/decstore/decstore/internal/record"
)

func TestAFoldersSizeIsEstimatedFromAFewPages(t *testing.T) {
	for _, c := range []struct {
		spread, crowded int
		within          float64
	}{
		{spread: 20_000, within: 0.25},
		{spread: 700_000, within: 0.08},
		{spread: 20_000, crowded: 2000, within: 0.25}, // names that a writer chose to come first
	} {
		names := make([]string, c.spread+c.crowded)
		for i := range names {
			var tag [6]byte
			rand.Read(tag[:])
			names[i] = base64.RawURLEncoding.EncodeToString(tag[:])
			if i < c.crowded {
				names[i] = "---" + names[i]
			}
		}
		slices.Sort(names)
		page := func(after string) (record.Rows[string], error) {
			from, _ := slices.BinarySearch(names, after)
			if from+maxPage >= len(names) {
				return record.Rows[string]{Rows: names[from:]}, nil
			}
			return record.Rows[string]{Rows: names[from:][:maxPage], Next: names[from+maxPage]}, nil
		}
		first, _ := page("")
		got, err := estimate(first, page)
		if ratio := float64(got) / float64(c.spread); err != nil || ratio < 1-c.within || ratio > 1+c.within {
			t.Errorf("%+v is estimated at %d: %v", c, got, err)
		}
	}
}

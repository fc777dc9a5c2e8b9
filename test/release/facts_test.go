//go:build unix

package release

import (
	"fmt"
	"maps"
	"slices"
	"testing"
)

// facts are sentences about a build on which a program may rely, such as
// "decstore put --recursive is also -r". A later build may add facts, and lose none.
type facts map[string]bool

func (f facts) add(format string, args ...any) { f[fmt.Sprintf(format, args...)] = true }

// mustHoldIn fails the test for each of the release's facts that today's lack. The
// landmarks are facts known to hold in the release: they show that it was read properly.
func (f facts) mustHoldIn(t *testing.T, today facts, landmarks ...string) {
	t.Helper()
	for _, landmark := range landmarks {
		if !f[landmark] {
			t.Errorf("the test did not find that in the release, %s", landmark)
		}
	}
	for _, fact := range slices.Sorted(maps.Keys(f)) {
		if !today[fact] {
			t.Errorf("no longer true: %s", fact)
		}
	}
	t.Logf("compared %d facts", len(f))
}

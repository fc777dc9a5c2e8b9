// Package long decides how much a test does. With DECSTORE_TEST_LONG set, tests also run the
// variants for which the five minutes of `go test ./...` have no room.
package long

import (
	"os"
	"testing"
)

// Wanted reports whether the long variants are to run.
func Wanted() bool { return os.Getenv("DECSTORE_TEST_LONG") != "" }

// Only skips a test, with a reason, unless the long variants are to run.
func Only(t testing.TB, why string) {
	t.Helper()
	if !Wanted() {
		t.Skip(why + "; set DECSTORE_TEST_LONG=1")
	}
}

// Pick returns the value for this kind of run.
func Pick[T any](quick, long T) T {
	if Wanted() {
		return long
	}
	return quick
}

package harness

import (
	"testing"

	"github.com/decstore/decstore/network"
	"github.com/decstore/decstore/test/long"
)

// Slow is long.Only for a test that every run on Fabric should have, since those are not held to five minutes.
func Slow(t testing.TB, why string) {
	t.Helper()
	if Ledger() != network.Fabric {
		long.Only(t, why)
	}
}

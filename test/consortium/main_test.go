package consortium

import (
	"errors"
	"strings"
	"testing"

	"github.com/decstore/decstore/network"
	"github.com/decstore/decstore/test/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

func onFabric() bool { return harness.Ledger() == network.Fabric }

// fabricSlots bounds the Fabric networks that run at once, as each takes a gigabyte.
var fabricSlots = make(chan struct{}, 2)

func parallel(t *testing.T) {
	t.Parallel()
	if onFabric() {
		fabricSlots <- struct{}{}
		t.Cleanup(func() { <-fabricSlots })
	}
}

// says fails the test unless err is of the kind wanted and has the words.
func says(t *testing.T, what string, err, want error, words string) {
	t.Helper()
	if !errors.Is(err, want) || !strings.Contains(err.Error(), words) {
		t.Errorf("%s: got %v, want %v with %q", what, err, want, words)
	}
}

// exits fails the test unless a command ended with the code and printed the words as its error.
func exits(t *testing.T, r harness.Result, code int, words string) {
	t.Helper()
	if r.Code != code || !strings.Contains(r.Stderr, words) {
		t.Errorf("got exit code %d and %q, want %d and %q", r.Code, r.Stderr, code, words)
	}
}

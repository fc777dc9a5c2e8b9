//go:build linux

package torture

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"testing"
	"text/tabwriter"
	"time"
)

// outcome is what a client learnt of an operation.
type outcome int

const (
	done    outcome = iota
	refused         // for a reason that the state of the paths gives
	failed          // and had no effect
	unknown
)

// required is the operations that must succeed in a run, once for every so many faults.
var required = map[string]int{
	"put small": 2, "put segments": 10, "put if absent": 20, "put if match": 10, "get whole": 2, "get range": 5, "get version": 10,
	"remove": 10, "rename": 10, "grant": 20, "revoke": 20, "put refused after a revoke": 20, "read refused after a revoke": 100,
	"remove to the trash": 100, "purge refused under a hold": 100, "restore": 100,
	"through the client": 1, "through the CLI": 10, "through the gateway": 5,
}

// tally counts faults and operations, and keeps a journal of the faults.
type tally struct {
	mu      sync.Mutex
	faults  map[string]int
	ops     map[string][unknown + 1]int
	journal []string
}

func newTally() *tally { return &tally{faults: map[string]int{}, ops: map[string][unknown + 1]int{}} }

func (t *tally) note(format string, args ...any) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.journal = append(t.journal, time.Now().Format("15:04:05.000 ")+fmt.Sprintf(format, args...))
}

func (t *tally) fault(kind string, target any) {
	t.note("%s: %v", kind, target)
	t.mu.Lock()
	defer t.mu.Unlock()
	t.faults[kind]++
}

func (t *tally) op(kind string, o outcome) {
	t.mu.Lock()
	defer t.mu.Unlock()
	counts := t.ops[kind]
	counts[o]++
	t.ops[kind] = counts
}

func (t *tally) injected() (total int) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, n := range t.faults {
		total += n
	}
	return total
}

func (t *tally) succeeded(kind string) int {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.ops[kind][done]
}

// demand keeps a run from passing because everything failed.
func (t *tally) demand(test testing.TB, faults int) {
	for kind, every := range required {
		if got, want := t.succeeded(kind), max(1, faults/every); got < want {
			test.Errorf("%q succeeded %d times, and %d are needed for the run to count", kind, got, want)
		}
	}
}

func (t *tally) lastLines(n int) string {
	t.mu.Lock()
	defer t.mu.Unlock()
	return strings.Join(t.journal[max(0, len(t.journal)-n):], "\n")
}

func (t *tally) String() string {
	var text strings.Builder
	w := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	fmt.Fprintf(w, "FAULTS\t%d\n", t.injected())
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, kind := range slices.Sorted(maps.Keys(t.faults)) {
		fmt.Fprintf(w, "%s\t%d\n", kind, t.faults[kind])
	}
	fmt.Fprintln(w, "\nOPERATIONS\tdone\trefused\tfailed\tunknown")
	for _, kind := range slices.Sorted(maps.Keys(t.ops)) {
		n := t.ops[kind]
		fmt.Fprintf(w, "%s\t%d\t%d\t%d\t%d\n", kind, n[done], n[refused], n[failed], n[unknown])
	}
	_ = w.Flush()
	return text.String()
}

//go:build linux

package torture

import (
	"cmp"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"

	"github.com/decstore/decstore/internal/fault"
)

var epoch = time.Now()

func now() int64 { return int64(time.Since(epoch)) }

// history is the operations on each pair since the last checkpoint. Those that
// failed are left out, so any effect of one shows as an answer that nothing explains.
type history struct {
	mu      sync.Mutex
	initial [len(pairs)]files
	ops     [len(pairs)][]porcupine.Operation
}

func (h *history) add(o op, call, answer int64) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if o.open {
		answer, o.session = math.MaxInt64, 0
	}
	h.ops[o.pair] = append(h.ops[o.pair], porcupine.Operation{Input: o, Call: call, Return: answer})
}

// check judges one pair's history, and starts the next from the files given.
func (h *history) check(t testing.TB, pair int, final files, lags bool) {
	m, ops := prepare(h.initial[pair], h.ops[pair], lags)
	h.initial[pair], h.ops[pair] = final, nil
	if porcupine.CheckOperationsTimeout(m, ops, time.Minute) == porcupine.Ok {
		return
	}
	result, info := porcupine.CheckOperationsVerbose(m, ops, time.Minute)
	_ = porcupine.VisualizePath(m, info, filepath.Join(t.ArtifactDir(), fmt.Sprint("history-", pair, ".html")))
	verdict := "is not linearizable"
	if result != porcupine.Illegal {
		verdict = "could not be judged in time"
	}
	t.Errorf("the history of %s %s; it gets stuck here:\n%s", pairs[pair], verdict, stuck(ops, info))
}

// prepare gives the checker the operations. Without lag it needs no sessions, since real time
// orders everything. With lag it leaves out refused writes, which any peer may have judged, and
// gives a read that belongs to no session one of its own.
func prepare(initial files, recorded []porcupine.Operation, lags bool) (porcupine.Model, []porcupine.Operation) {
	scripts := []script{nil}
	numbers := map[int]int{}
	var ops []porcupine.Operation
	for _, entry := range recorded {
		o := entry.Input.(op)
		entry.ClientId = o.session
		switch {
		case !lags:
			o.session = 0
		case !o.reads() && o.refusal != "":
			continue
		case o.session > 0 || o.verb == get:
			if o.session == 0 || numbers[o.session] == 0 {
				numbers[o.session] = len(scripts)
				scripts = append(scripts, nil)
			}
			o.session = numbers[o.session]
			o.turn = len(scripts[o.session])
			scripts[o.session] = append(scripts[o.session], o)
		}
		entry.Input = o
		ops = append(ops, entry)
	}
	return model(initial, scripts), ops
}

// stuck shows the end of the longest linearization, and the first operations that it lacks.
func stuck(ops []porcupine.Operation, info porcupine.LinearizationInfo) string {
	var longest []int
	for _, partial := range info.PartialLinearizations()[0] {
		if len(partial) > len(longest) {
			longest = partial
		}
	}
	var rest []int
	for i := range ops {
		if !slices.Contains(longest, i) {
			rest = append(rest, i)
		}
	}
	slices.SortFunc(rest, func(a, b int) int { return cmp.Compare(ops[a].Return, ops[b].Return) })
	var text strings.Builder
	for _, part := range [][]int{longest[max(0, len(longest)-8):], rest[:min(len(rest), 4)]} {
		for _, i := range part {
			fmt.Fprintf(&text, "%s to %s %+v\n", clock(ops[i].Call), clock(ops[i].Return), ops[i].Input)
		}
		text.WriteString("--\n")
	}
	return text.String()
}

func clock(at int64) string { return epoch.Add(time.Duration(at)).Format("15:04:05.000") }

func TestCheckerTellsGoodHistoriesFromBad(t *testing.T) {
	first, second := op{verb: put, size: 7, version: 1, session: 1}, op{verb: put, size: 8, version: 2, session: 1}
	read := func(session, size, version int) op {
		return op{verb: get, size: size, version: version, session: session}
	}
	for name, c := range map[string]struct {
		ops           []op
		exact, lagged bool
	}{
		"a rename takes every version": {[]op{first, second, {verb: rename}, {verb: list, side: 1, versions: []int{7, 8}}}, true, true},
		"an open put lands late":       {[]op{{verb: put, size: 8, open: true}, first, read(1, 8, 2)}, true, true},
		"an open put never lands":      {[]op{first, {verb: put, size: 8, open: true}, read(1, 7, 1)}, true, true},
		"another client lags":          {[]op{first, second, read(2, 7, 1)}, false, true},
		"a command lags":               {[]op{first, second, read(0, 8, 2), read(0, 7, 1)}, false, true},
		"a command reads the future":   {[]op{first, read(0, 8, 2), second}, false, false},
		"a client reads the future":    {[]op{first, read(2, 8, 2), second}, false, false},
		"a client puts and then lags":  {[]op{first, second, {verb: put, side: 1, size: 9, version: 1, session: 2}, read(2, 7, 1)}, false, false},
		"many reads hide no fault":     {slices.Concat([]op{first}, slices.Repeat([]op{read(0, 7, 1)}, 500), []op{read(0, 8, 2)}), false, false},
		"a client misses its own put":  {[]op{first, second, read(1, 7, 1)}, false, false},
		"a client goes back":           {[]op{first, second, read(2, 8, 2), read(2, 7, 1)}, false, false},
		"a version is lost":            {[]op{first, second, {verb: list, versions: []int{7}}}, false, false},
		"a file is lost":               {[]op{first, {verb: list, refusal: fault.NotFound}}, false, false},
		"a removed file is back":       {[]op{first, {verb: remove}, {verb: list, versions: []int{7}}}, false, false},
		"a failed put shows":           {[]op{first, read(2, 8, 2)}, false, false},
		"a condition is ignored":       {[]op{first, second, {verb: put, size: 9, version: 3, expect: 7}}, false, false},
	} {
		var h history
		for i, o := range c.ops {
			h.add(o, int64(2*i+1), int64(2*i+2))
		}
		for lags, want := range map[bool]bool{false: c.exact, true: c.lagged} {
			if got := porcupine.CheckOperations(prepare(files{}, h.ops[0], lags)); got != want {
				t.Errorf("%s, with lag %v: accepted %v, want %v", name, lags, got, want)
			}
		}
	}
}

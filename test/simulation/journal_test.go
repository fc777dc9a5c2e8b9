package simulation

import (
	"bytes"
	"fmt"
	"maps"
	"slices"
	"strings"
	"text/tabwriter"
)

// result is what came of a call.
type result int

const (
	applied result = iota
	noChange
	refused
	conflicted
	results
)

// tally counts what happened, to show that the histories are not empty.
type tally struct {
	// calls is by side and function.
	calls  map[[2]string]*[results]int
	events map[string]int
	steps  int
	// longestHealing is in rounds.
	longestHealing int
}

func newTally() *tally {
	return &tally{calls: map[[2]string]*[results]int{}, events: map[string]int{}}
}

func (t *tally) of(side, function string) *[results]int {
	key := [2]string{side, function}
	if t.calls[key] == nil {
		t.calls[key] = new([results]int)
	}
	return t.calls[key]
}

func (t *tally) String() string {
	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "caller\tfunction\tcommitted\tno change\trefused\tconflicted")
	byName := func(a, b [2]string) int { return slices.Compare(a[:], b[:]) }
	for _, key := range slices.SortedFunc(maps.Keys(t.calls), byName) {
		n := t.calls[key]
		fmt.Fprintf(table, "%s\t%s\t%d\t%d\t%d\t%d\n", key[0], key[1], n[applied], n[noChange], n[refused], n[conflicted])
	}
	_ = table.Flush()
	for _, event := range slices.Sorted(maps.Keys(t.events)) {
		fmt.Fprintf(&text, "%9d  %s\n", t.events[event], event)
	}
	fmt.Fprintf(&text, "%9d  rounds in the longest healing\n", t.longestHealing)
	fmt.Fprintf(&text, "%9d  steps\n", t.steps)
	return text.String()
}

// journal takes down one history.
type journal struct {
	tally *tally
	rogue string
	// lines and writes are kept only if verbose.
	verbose bool
	lines   []string
	writes  []map[string][]byte
}

func (j *journal) note(format string, args ...any) {
	if j.verbose {
		j.lines = append(j.lines, fmt.Sprintf(format, args...))
	}
}

// count tallies an event, and notes what it happened to.
func (j *journal) count(event string, subjects ...any) {
	j.tally.events[event]++
	if len(subjects) > 0 {
		j.note("     %s: %v", event, subjects)
	}
}

func (j *journal) call(tx *transaction, r result) {
	side := "honest"
	if tx.by.Org == j.rogue {
		side = "rogue"
	}
	j.tally.of(side, tx.Function)[r]++
	switch r {
	case applied:
		j.note("     %s: %s %.100s", tx.by.id, tx.Function, bytes.Join(tx.Args, nil))
		if j.verbose {
			j.writes = append(j.writes, tx.Writes)
		}
	case conflicted:
		j.note("     %s: %s conflicts", tx.by.id, tx.Function)
	}
}

// clusters notes those whose disks differ between two views.
func (j *journal) clusters(before, after *view) {
	if !j.verbose {
		return
	}
	for _, c := range after.clusters {
		old := before.cluster(c.ID)
		if old == nil || old.describe(before) != c.describe(after) {
			j.note("         %s", c.describe(after))
		}
	}
}

func (c *cluster) describe(v *view) string {
	text := fmt.Sprintf("cluster %d (%s):", c.ID, c.Code)
	for _, d := range c.Disks {
		text += " " + d.Node
		if v.away(d.Node) {
			text += "(lost)"
		}
		if d.Incomplete {
			text += "(incomplete)"
		}
		if d.Move != nil {
			text += ">" + d.Move.To
		}
	}
	return text
}

// Package due is the queue of what must happen at a time. Package keeping works it off,
// and deletes each entry once most organisations' clocks have passed its time.
package due

import (
	"strings"
	"time"

	"github.com/decstore/decstore/chaincode/internal/state"
)

// Prefix starts the keys of the queue, which sort by time.
const Prefix = "due/"

// timeName rounds up to the millisecond, so that no entry is due early.
func timeName(at time.Time) string {
	return state.Number(max(0, at.Add(time.Millisecond-1).UnixMilli()))
}

// Key returns the key of a task.
func Key(at time.Time, id string) string { return Prefix + timeName(at) + "/" + id }

// Time reads the time from an entry's name, which is what is left of its key after Prefix.
func Time(name string) time.Time {
	millis, _, _ := strings.Cut(strings.TrimPrefix(name, lane), "/")
	return time.UnixMilli(int64(state.ParseNumber(millis))).UTC()
}

// Tasks returns the names of the first n tasks, for a query.
func Tasks(t *state.Tx, n int) []string { return t.Page(Prefix, timeName(time.Time{}), n) }

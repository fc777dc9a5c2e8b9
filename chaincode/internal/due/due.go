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

// Key returns the key of an entry. It rounds up to the millisecond, so that none is due early.
func Key(at time.Time, name string) string {
	millis := max(0, at.Add(time.Millisecond-1).UnixMilli())
	return Prefix + state.Number(millis) + "/" + name
}

// Time reads the time from what is left of a key after Prefix.
func Time(rest string) time.Time {
	millis, _, _ := strings.Cut(rest, "/")
	return time.UnixMilli(int64(state.ParseNumber(millis))).UTC()
}

// A transaction that was endorsed before a deadline can be submitted long after it, when
// no clock is asked. A deadline is an entry with nothing to do: the calls that must come
// before it read it, and so conflict with its deletion.

func deadlineKey(at time.Time) string { return Key(at, "deadline") }

// SetDeadline queues a deadline. It never writes one again, since that would conflict with
// the calls that have read it.
func SetDeadline(t *state.Tx, at time.Time) {
	if !t.Has(deadlineKey(at)) {
		t.SetMark(deadlineKey(at), true)
		t.Event.Chores = true
	}
}

// Pending reports whether a deadline is still in the queue.
func Pending(t *state.Tx, at time.Time) bool { return t.Has(deadlineKey(at)) }

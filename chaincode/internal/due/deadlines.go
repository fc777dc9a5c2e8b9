package due

import (
	"slices"
	"time"

	"github.com/decstore/decstore/chaincode/internal/state"
)

// A transaction that was endorsed before a deadline can be submitted long after it, when
// no clock is asked. A deadline is an entry with nothing to do: the calls that must come
// before it read it, and so conflict with its deletion.
//
// Anyone can queue any number of tasks, and of deadlines long past. So deadlines have a lane
// of their own, with at most one for each second, and the recent ones are served first.

const (
	// lane follows Prefix in the keys of deadlines. It sorts before every task.
	lane = "-"
	// MaxDeadlines bounds what Deadlines returns.
	MaxDeadlines = 2 * recentSeconds

	recentSeconds = 128
)

func deadlineName(at time.Time) string { return lane + timeName(at.Truncate(time.Second)) }

// SetDeadline queues a deadline, which is a whole second. It never writes one again, since
// that would conflict with the calls that have read it.
func SetDeadline(t *state.Tx, at time.Time) {
	if !Pending(t, at) {
		t.SetMark(Prefix+deadlineName(at), true)
		t.Event.Chores = true
	}
}

// Pending reports whether a deadline is still in the queue.
func Pending(t *state.Tx, at time.Time) bool { return t.Has(Prefix + deadlineName(at)) }

// Deadlines returns the names of the oldest deadlines, and of those from shortly before now
// on, for a query. They are in order of time.
func Deadlines(t *state.Tx, now time.Time) []string {
	recently := now.Add(-recentSeconds / 2 * time.Second)
	names := t.Page(Prefix+lane, "", recentSeconds)
	if len(names) == recentSeconds {
		names = append(names, t.Page(Prefix+lane, timeName(recently), recentSeconds)...)
	}
	for i := range names {
		names[i] = lane + names[i]
	}
	slices.Sort(names)
	return slices.Compact(names)
}

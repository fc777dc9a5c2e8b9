package keeping

import (
	"time"

	"github.com/decstore/decstore/chaincode/internal/catalog"
	"github.com/decstore/decstore/chaincode/internal/due"
	"github.com/decstore/decstore/chaincode/internal/spaces"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/record"
)

// stampPrefix starts the keys of the tasks that wait for the start of their period.
const stampPrefix = "stamp/"

type kind string

const (
	retaining kind = "retain" // start the retention of Version
	purging   kind = "purge"  // purge the unwanted versions of File from First to Last
	sweeping  kind = "sweep"  // queue the purges for the files under the prefix Key, from Cursor on
	counting  kind = "count"  // add File's versions from the first release to its space's use
)

// task is a piece of upkeep. A deadline in the queue reads as a task of no kind.
type task struct {
	record.Versioned
	Kind    kind      `json:"kind"`
	Key     string    `json:"key,omitempty"` // where File's record was
	File    record.ID `json:"file,omitzero"`
	Version record.ID `json:"version,omitzero"`
	First   int       `json:"first,omitempty"`
	Last    int       `json:"last,omitempty"`
	Since   time.Time `json:"since,omitzero"` // the stamp: the versions were unwanted by then
	Cursor  string    `json:"cursor,omitempty"`
	// Deletions is that of File when the versions were found to be unwanted.
	Deletions int `json:"deletions,omitempty"`
}

func (*task) NewestFormat() int { return 1 }

func queueStamp(t *state.Tx, job *task) {
	t.Set(stampPrefix+t.NewID().String(), job)
	t.Event.Chores = true
}

func queueAt(t *state.Tx, at time.Time, job *task) {
	t.Set(due.Key(at, t.NewID().String()), job)
	t.Event.Chores = true
}

func queueNow(t *state.Tx, job *task) { queueAt(t, time.Time{}, job) }

func queuePurge(t *state.Tx, space *record.Space, key string, f *catalog.File, first, last int) {
	job := &task{Kind: purging, Key: key, File: f.ID, First: first, Last: last, Deletions: f.Deletions}
	if space.KeepDeleted > 0 {
		queueStamp(t, job)
	} else {
		queueNow(t, job)
	}
}

// queueSweep has every file at and below a path looked at again, in the trash too.
func queueSweep(t *state.Tx, path string) {
	queueNow(t, &task{Kind: sweeping, Key: catalog.Key(path)})
	queueNow(t, &task{Kind: sweeping, Key: catalog.TrashPrefix(path)})
}

func spaceOfKey(t *state.Tx, key string) *record.Space {
	id, err := record.SpaceOf(catalog.PathInKey(key))
	t.Check(err)
	return spaces.Get(t, id)
}

// fileOf returns the file that a task names, or nil if that has moved or is gone.
func fileOf(t *state.Tx, job *task) *catalog.File {
	f := catalog.ByKey(t, job.Key)
	if f == nil || f.ID != job.File {
		return nil
	}
	return f
}

// runPurge judges by the space's present settings. It drops the task if a hold covers the
// file, since clearing the hold sweeps.
func runPurge(t *state.Tx, purger *catalog.Purger, job *task, at time.Time) {
	f := fileOf(t, job)
	if f == nil || Held(t, catalog.PathInKey(job.Key)) {
		return
	}
	space := spaceOfKey(t, job.Key)
	if job.Deletions != f.Deletions {
		// The versions may have been wanted again meanwhile, so their period starts over.
		if last := min(job.Last, lastUnwanted(space, f)); last >= job.First {
			queuePurge(t, space, job.Key, f, job.First, last)
		}
		return
	}
	if space.KeepDeleted > 0 && job.Since.IsZero() {
		queueStamp(t, job)
		return
	}
	if end := job.Since.Add(space.KeepDeleted.Duration()); space.KeepDeleted > 0 && end.After(at) {
		queueAt(t, end, job)
		return
	}
	p := purge{t: t, purger: purger, space: space, key: job.Key, file: f, by: at}
	p.kept = func(v *record.Version, end time.Time) {
		again := *job
		again.First = v.Number
		again.Last = v.Number
		if end.IsZero() {
			queueStamp(t, &again)
		} else {
			queueAt(t, end, &again)
		}
	}
	if next := p.run(job.First, min(job.Last, lastUnwanted(space, f))); next != 0 {
		job.First = next
		queueAt(t, at, job)
	}
}

// sweepPage is how many files one step of a sweep or of the census looks at. It is below
// what a peer fetches at once, so the step conflicts only with puts close to it.
const sweepPage = 100

// walk visits up to sweepPage files under a prefix, from a cursor on, while visit reports
// true. It returns the cursor of the first that it did not finish, and whether there is one.
func walk(t *state.Tx, prefix, cursor string, visit func(key string, f *catalog.File) bool) (next string, more bool) {
	seen := 0
	for rest := range t.Scan(prefix, cursor) {
		if seen == sweepPage {
			return rest, true
		}
		seen++
		if _, folder := catalog.PathOf(rest); folder {
			continue
		}
		f := catalog.ByKey(t, prefix+rest)
		if f != nil && !visit(prefix+rest, f) {
			return rest, true
		}
	}
	return "", false
}

func runSweep(t *state.Tx, purger *catalog.Purger, job *task) {
	next, more := walk(t, job.Key, job.Cursor, func(key string, f *catalog.File) bool {
		purger.Spend(1)
		reviewFile(t, spaceOfKey(t, key), key, f)
		return true
	})
	if more {
		job.Cursor = next
		queueNow(t, job)
	}
}

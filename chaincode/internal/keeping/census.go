package keeping

import (
	"github.com/decstore/decstore/chaincode/internal/catalog"
	"github.com/decstore/decstore/chaincode/internal/nodes"
	"github.com/decstore/decstore/chaincode/internal/quotas"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/record"
)

const censusKey = "census"

// census is how far the files of the first release have been added to the totals of use.
// A file that moves meanwhile gets a task of its own.
type census struct {
	record.Versioned
	Cursor string `json:"cursor"`
	// Uploads says that the files are done, and the cursor is among the unfinished uploads.
	Uploads bool `json:"uploads,omitempty"`
}

func (*census) NewestFormat() int { return 1 }

func runCensus(t *state.Tx, budget *catalog.Purger) {
	if !nodes.Unmetered(t) {
		return
	}
	progress := state.Change[census](t, censusKey)
	t.Event.Chores = true
	var more bool
	if !progress.Uploads {
		progress.Cursor, more = walk(t, catalog.FilePrefix, progress.Cursor, func(key string, f *catalog.File) bool {
			return count(t, budget, key, f)
		})
		progress.Uploads = !more
		return
	}
	progress.Cursor, more = countUploads(t, progress.Cursor)
	if !more {
		t.Delete(censusKey)
		nodes.SetMetered(t)
	}
}

// countUploads counts a page of the unfinished uploads, and returns the cursor of the next.
func countUploads(t *state.Tx, cursor string) (next string, more bool) {
	seen := 0
	for rest := range t.Scan(catalog.UploadPrefix, cursor) {
		if seen == sweepPage {
			return rest, true
		}
		seen++
		key := catalog.UploadPrefix + rest
		if up := state.Get[record.Upload](t, key); up != nil && up.Counted != up.Size {
			quotas.Charge(t, spaceOfKey(t, key), up.Size-up.Counted)
			up.Counted = up.Size
			t.Set(key, up)
		}
	}
	return "", false
}

func runCount(t *state.Tx, budget *catalog.Purger, job *task) {
	if f := fileOf(t, job); f != nil && !count(t, budget, job.Key, f) {
		queueNow(t, job)
	}
}

// count reports whether the budget was enough for all of a file's versions.
func count(t *state.Tx, budget *catalog.Purger, key string, f *catalog.File) bool {
	for !f.AllCounted() {
		if !budget.Spend(1) {
			return false
		}
		f.CountNext(t, spaceOfKey(t, key))
		t.Set(key, f)
	}
	return true
}

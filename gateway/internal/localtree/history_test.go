//go:build unix

package localtree

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/decstore/decstore/internal/record"
)

var (
	monday  = files{"a": "old"}
	tuesday = files{"a": "newer", "b": "only copy"}
	forcing = SyncOptions{Force: true}
)

// mirrorOfTuesday returns a pair that is in step, and a function that takes its store back to Monday.
func mirrorOfTuesday(t *testing.T, pushing bool) (p *pair, restore func()) {
	p = newPair(t, pushing, monday, nil)
	p.sync(deleting, 1, 0, 0, 0)
	restore = p.store.backUp()
	p.write(pushing, tuesday)
	p.sync(deleting, 2, 0, 0, 0)
	p.pushing = false
	return p, restore
}

func TestSyncRefusesALedgerThatHasGoneBack(t *testing.T) {
	for _, pushed := range []bool{false, true} {
		p, restore := mirrorOfTuesday(t, pushed)
		restore()
		p.refused(deleting, "lacks block 3")
		p.refused(SyncOptions{}, "lacks block 3")
		p.write(false, files{"c": "3", "d": "4"})
		p.refused(deleting, "block 3 is not the one")
		p.write(false, files{"e": "5"})
		p.sync(SyncOptions{Force: true, DryRun: true}, 4, 0, 0, 0)
		p.refused(deleting, "block 3 is not the one")
		p.targetIs(tuesday)
		p.sync(forcing, 4, 0, 0, 0)
		p.sync(deleting, 0, 4, 1, 0)
	}
}

func TestALedgerThatHasGoneBackHidesNoOtherRefusal(t *testing.T) {
	p, restore := mirrorOfTuesday(t, false)
	restore()
	p.store.spaceID = record.NewID()
	p.pushing = true
	p.refused(SyncOptions{}, "lacks block 3")
	p.refused(SyncOptions{}, "anyone may have taken its name")
}

func TestAForcedSyncThatFailsLeavesTheLedgerRefused(t *testing.T) {
	p, restore := mirrorOfTuesday(t, false)
	restore()
	p.pushing = true
	p.onCopy("b", func() error { return errBroken })
	p.sync(forcing, 1, 0, 0, 1)
	p.pushing = false
	p.refused(deleting, "lacks block 3")
	p.targetIs(tuesday)
}

func TestSyncDeletesNothingIfTheLedgerGoesBackWhileItRuns(t *testing.T) {
	p, restore := mirrorOfTuesday(t, false)
	p.store.before = func(call, _ string) error {
		if call == "list" {
			restore()
		}
		return nil
	}
	p.refused(deleting, "lacks block 3")
	p.targetIs(tuesday)

	p, restore = mirrorOfTuesday(t, false)
	must(0, p.store.Remove(t.Context(), "/s/f/b", p.store.entries["/s/f/b"].entry.ETag))
	p.refused(SyncOptions{Delete: true, Options: Options{Planned: func(int, int64) { restore() }}}, "lacks block 4")
	p.targetIs(tuesday)
}

func TestSyncDoesNotUseAListingFromBeforeAPeerCaughtUp(t *testing.T) {
	p, restore := mirrorOfTuesday(t, false)
	catchUp := p.store.backUp()
	restore()
	p.store.before = func(call, _ string) error {
		if call == "check" { // It follows the listing.
			catchUp()
		}
		return nil
	}
	p.refused(deleting, "lacks block 3")
}

func TestAPeerFromALaterSnapshotIsBelieved(t *testing.T) {
	p, restore := mirrorOfTuesday(t, false)
	p.write(false, files{"c": "3"})
	p.store.snapshot = 5 // It has no block at all.
	p.sync(deleting, 1, 2, 0, 0)
	p.write(false, files{"d": "4"})
	p.sync(deleting, 1, 3, 0, 0)
	restore()
	p.refused(deleting, "lacks block 5")
}

func TestSyncReadsRecordsThatHaveNoBlock(t *testing.T) {
	p, _ := mirrorOfTuesday(t, false)
	file := filepath.Join(p.known, must(os.ReadDir(p.known))[0].Name())
	must(0, os.WriteFile(file, []byte(`{"format": 1}`), 0o600))
	p.sync(deleting, 0, 2, 0, 0)
	must(0, os.WriteFile(file, []byte(`{"format": 1, "restored": true}`), 0o600))
	p.refused(deleting, "was restored from a backup")
	p.sync(forcing, 0, 2, 0, 0)
	p.sync(deleting, 0, 2, 0, 0)
}

//go:build unix

package localtree

import (
	"fmt"
	"io/fs"
	"maps"
	"os"
	"runtime"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/decstore/decstore/gateway/internal/steady"
)

func TestSyncCopiesOnlyWhatDiffers(t *testing.T) {
	source := files{"same": "1", "longer": "22", "a/new": "3", "empty/": "", "emptied/": ""}
	target := files{"same": "1", "longer": "2", "old/b/surplus": "4", "old/empty/": "", "emptied/surplus": "5"}
	bothWays(t, source, target, func(p *pair) {
		dry := p.sync(SyncOptions{Delete: true, DryRun: true}, 2, 1, 2, 0)
		if changes := fmt.Sprint(dry.Changes); !strings.Contains(changes, "{delete old/b/surplus}") || !strings.Contains(changes, "{copy empty/}") {
			p.Errorf("the dry run lists %s", changes)
		}
		p.targetIs(target)
		p.sync(SyncOptions{}, 2, 1, 0, 0)
		p.sync(deleting, 0, 3, 2, 0)
		p.targetIs(source)
		writes := p.store.writes
		p.sync(deleting, 0, 3, 0, 0)
		if p.store.writes != writes {
			p.Error("a sync with nothing to do wrote")
		}
	})
}

func TestSyncKeepsTimesAndTheExecutableBit(t *testing.T) {
	up := newPair(t, true, files{"run": "1", "text": "2"}, nil)
	down := newPair(t, false, nil, nil)
	down.store = up.store
	down.dir = down.local("not/there/yet")
	up.sync(deleting, 2, 0, 0, 0)
	down.sync(deleting, 2, 0, 0, 0)
	later := longAgo.Add(time.Nanosecond)
	for _, mode := range []fs.FileMode{0o700, 0o600} {
		later = later.Add(time.Hour)
		must(0, os.Chmod(up.local("run"), mode))
		must(0, os.Chtimes(up.local("text"), later, later))
		up.sync(deleting, 2, 0, 0, 0)
		down.sync(deleting, 2, 0, 0, 0)
		if run, text := must(os.Stat(down.local("run"))), must(os.Stat(down.local("text"))); run.Mode()&0o700 != mode || !text.ModTime().Equal(later) {
			t.Errorf("the copies have %s and %s", run.Mode(), text.ModTime())
		}
	}

	must(0, up.store.set("/s/f/plain", "stored with no attributes", nil))
	down.sync(deleting, 1, 2, 0, 0)
	down.sync(deleting, 0, 3, 0, 0)
	down.pushing = true
	down.sync(deleting, 0, 3, 0, 0)
}

func TestSyncSeesAChangeThatKeepsSizeAndTime(t *testing.T) {
	up := newPair(t, true, files{"a": "1"}, nil)
	down := newPair(t, false, nil, nil)
	down.store = up.store
	for _, content := range []string{"1", "2"} {
		up.write(true, files{"a": content})
		up.sync(deleting, 1, 0, 0, 0)
		down.sync(deleting, 1, 0, 0, 0)
		down.targetIs(files{"a": content})
	}
}

func TestSyncAllowsForCoarseTimes(t *testing.T) {
	p := newPair(t, true, files{"a": "1"}, nil)
	p.sync(deleting, 1, 0, 0, 0)
	p.pushing = false
	for _, step := range []time.Duration{100 * time.Nanosecond, 10 * time.Millisecond, time.Second, 2 * time.Second} {
		coarse := longAgo.Truncate(step)
		must(0, os.Chtimes(p.local("a"), coarse, coarse))
		p.sync(deleting, 0, 1, 0, 0)
		must(0, os.WriteFile(p.local("a"), []byte("2"), 0o600))
		must(0, os.Chtimes(p.local("a"), coarse, coarse))
		p.sync(deleting, 1, 0, 0, 0)
	}
}

func TestAFileIsNotReadWithinItsOwnTick(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newPair(t, true, files{"a": "1"}, nil)
		written := time.Now() // a whole number of seconds, as on FAT
		must(0, os.Chtimes(p.local("a"), written, written))
		p.onCopy("a", func() error {
			if age := time.Since(written); age < steady.CoarsestTime {
				return fmt.Errorf("read after %s, when a write could still get the same time", age)
			}
			return nil
		})
		p.sync(deleting, 1, 0, 0, 0)
	})
}

func TestSyncLeavesWhatIsExcludedOnBothSides(t *testing.T) {
	source := files{"a": "1", "a.tmp": "2", "build/x": "3"}
	bothWays(t, source, files{"b.tmp": "4", "build": "a file", "old/c.tmp": "5", "old/d": "6"}, func(p *pair) {
		p.sync(SyncOptions{Delete: true, Options: Options{Exclude: []string{"*.tmp", "build/"}}}, 1, 0, 1, 0)
		p.targetIs(files{"a": "1", "b.tmp": "4", "build": "a file", "old/c.tmp": "5"})
	})
}

func TestSyncReplacesAFileByAFolderOnlyIfItDeletes(t *testing.T) {
	source, target := files{"a": "1", "b/c/d": "2", "e/": ""}, files{"a/x/y": "3", "a/z/": "", "b": "4", "e": "5"}
	bothWays(t, source, target, func(p *pair) {
		p.sync(SyncOptions{}, 0, 0, 0, 3)
		p.targetIs(target)
		p.sync(deleting, 2, 0, 3, 0)
		p.targetIs(source)
	})
	bothWays(t, files{"a": "1"}, files{"a/kept.tmp": "2"}, func(p *pair) {
		p.sync(SyncOptions{Delete: true, Options: Options{Exclude: []string{"*.tmp"}}}, 0, 0, 0, 1)
		p.targetIs(files{"a/kept.tmp": "2"})
	})
}

func TestSyncNeitherFollowsNorReplacesLinks(t *testing.T) {
	stored := files{"a": "1", "link/x": "2"}
	outside := newPair(t, true, files{"secret": "3"}, nil).dir
	p := newPair(t, true, files{"a": "1"}, stored)
	must(0, os.Symlink(outside, p.local("link")))
	must(0, os.Symlink("a", p.local("surplus")))
	if result := p.sync(deleting, 0, 1, 0, 0); len(result.Ignored) != 2 {
		t.Errorf("got %+v", result)
	}
	p.targetIs(stored)
	p.pushing = false
	p.sync(deleting, 0, 1, 0, 1)
	p.targetIs(files{"a": "1", "link": "a link", "surplus": "a link"})
	if got := localContents(outside); !maps.Equal(got, files{"secret": "3"}) {
		t.Errorf("the folder outside has %q", got)
	}
}

func TestSyncLeavesTheClientsOwnFolderAlone(t *testing.T) {
	p := newPair(t, false, files{"a": "1"}, files{"data/decstore/key": "secret"})
	opts := SyncOptions{Delete: true, Options: Options{Own: p.local("data/decstore")}}
	p.sync(opts, 1, 0, 0, 0)
	p.targetIs(files{"a": "1", "data/decstore/key": "secret"})
	p.pushing = true
	p.sync(opts, 0, 1, 0, 0)
	p.targetIs(files{"a": "1", "data/": ""})
	p.dir = opts.Own
	p.refused(opts, "own keys")
}

func TestSyncMatchesNamesInAnySpelling(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("elsewhere the two spellings may be one file")
	}
	const composed, decomposed = "\u00e9", "e\u0301"
	p := newPair(t, false, files{composed + "/" + composed: "11", composed + "/new": "2"}, files{decomposed + "/" + decomposed: "1"})
	p.sync(deleting, 2, 0, 0, 0)
	p.targetIs(files{decomposed + "/" + decomposed: "11", decomposed + "/new": "2"})

	p.write(true, files{composed + "/other": "3", "\xff": "not UTF-8"})
	p.pushing = true
	p.sync(deleting, 0, 0, 0, 3)
	p.targetIs(files{composed + "/" + composed: "11", composed + "/new": "2"})
}

// On a system that ignores case, a new name leads to a file that the scan saw under another.
func TestPullReplacesNoFileThatItDidNotCompare(t *testing.T) {
	p := newPair(t, false, files{"README": "stored"}, nil)
	p.sync(SyncOptions{Options: Options{Planned: func(int, int64) { p.write(true, files{"README": "another"}) }}}, 0, 0, 0, 1)
	p.targetIs(files{"README": "another"})
}

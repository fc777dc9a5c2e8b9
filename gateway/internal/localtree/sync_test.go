//go:build unix

package localtree

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/decstore/decstore/gateway/internal/bulk"
	"github.com/decstore/decstore/gateway/internal/catalog"
	"github.com/decstore/decstore/gateway/internal/steady"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// files is contents by path. One that ends in a slash is an empty folder.
type files = map[string]string

var (
	longAgo   = time.Date(2001, 2, 3, 4, 5, 7, 123456789, time.UTC)
	errBroken = errors.New("broken")
	deleting  = SyncOptions{Delete: true}
)

// pair is a local folder and the stored folder /s/f, and a direction between them.
type pair struct {
	*testing.T
	dir, known string
	store      *memoryStore
	pushing    bool
}

func newPair(t *testing.T, pushing bool, source, target files) *pair {
	p := &pair{T: t, dir: t.TempDir(), known: t.TempDir(), store: newMemoryStore(), pushing: pushing}
	p.write(pushing, source)
	p.write(!pushing, target)
	return p
}

func bothWays(t *testing.T, source, target files, test func(p *pair)) {
	t.Run("push", func(t *testing.T) { test(newPair(t, true, source, target)) })
	t.Run("pull", func(t *testing.T) { test(newPair(t, false, source, target)) })
}

func (p *pair) local(name string) string { return filepath.Join(p.dir, name) }

func (p *pair) write(local bool, contents files) {
	for name, content := range contents {
		switch {
		case !local:
			must(0, p.store.set("/s/f/"+name, content, &catalog.Attributes{Modified: longAgo}))
		case strings.HasSuffix(name, "/"):
			must(0, os.MkdirAll(p.local(name), 0o700))
		default:
			must(0, os.MkdirAll(filepath.Dir(p.local(name)), 0o700))
			must(0, os.WriteFile(p.local(name), []byte(content), 0o600))
			must(0, os.Chtimes(p.local(name), longAgo, longAgo))
		}
	}
}

func localContents(dir string) files {
	all := files{}
	must(0, fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		switch path := filepath.Join(dir, name); {
		case err != nil || name == ".":
		case entry.Type().IsRegular():
			all[name] = string(must(os.ReadFile(path)))
		case !entry.IsDir():
			all[name] = "a link"
		case len(must(os.ReadDir(path))) == 0:
			all[name+"/"] = ""
		}
		return err
	}))
	return all
}

func (p *pair) try(ctx context.Context, opts SyncOptions) (SyncResult, error) {
	opts.Known = p.known
	if p.pushing {
		return Push(ctx, p.store, p.dir, "/s/f", opts)
	}
	return Pull(ctx, p.store, "/s/f", p.dir, opts)
}

// sync takes the numbers of files that must be copied, skipped, deleted and failed.
func (p *pair) sync(opts SyncOptions, want ...int) SyncResult {
	p.Helper()
	result, err := p.try(p.Context(), opts)
	got := []int{result.Copied, result.Skipped, result.Deleted, 0}
	if outcome, ok := errors.AsType[*bulk.Error](err); ok {
		got[3] = len(outcome.Failed)
	} else if err != nil {
		p.Fatal(err)
	}
	if !slices.Equal(got, want) {
		p.Fatalf("copied, skipped, deleted and failed are %v, want %v: %v", got, want, err)
	}
	return result
}

func (p *pair) refused(opts SyncOptions, text string) {
	p.Helper()
	if _, err := p.try(p.Context(), opts); err == nil || !strings.Contains(err.Error(), text) {
		p.Fatalf("got %v, want %q", err, text)
	}
}

func (p *pair) targetIs(want files) {
	p.Helper()
	got := p.store.contents()
	if !p.pushing {
		got = localContents(p.dir)
	}
	if !maps.Equal(got, want) {
		p.Fatalf("the target has %q, want %q", got, want)
	}
}

// onCopy runs do when a file's copy begins.
func (p *pair) onCopy(name string, do func() error) {
	p.store.before = func(call, path string) error {
		if (call == "put" || call == "open") && path == "/s/f/"+name {
			return do()
		}
		return nil
	}
}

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

func TestSyncNeverTakesAMissingSourceForAnEmptyOne(t *testing.T) {
	target := files{"a": "1", "b/c": "2"}
	bothWays(t, nil, target, func(p *pair) {
		if p.pushing {
			must(0, os.Remove(p.dir))
		}
		p.refused(SyncOptions{Delete: true, Force: true}, "no such file")
		p.write(p.pushing, files{"only a folder/": ""})
		p.refused(deleting, "the source has no files")
		p.targetIs(target)
		p.sync(SyncOptions{Delete: true, Force: true}, 0, 0, 2, 0)
		p.targetIs(files{"only a folder/": ""})
	})
}

func TestSyncRefusesAFileAsEitherSide(t *testing.T) {
	bothWays(t, files{"a": "1"}, files{"a": "1"}, func(p *pair) {
		folder := p.dir
		p.dir = p.local("a")
		p.refused(deleting, "is not a folder")
		p.dir = folder
		clear(p.store.entries)
		must(0, p.store.set("/s/f", "a file", nil))
		p.refused(deleting, "is not a folder")
	})
}

func TestPushDeletesNothingAfterAFolderThatCannotBeRead(t *testing.T) {
	target := files{"a/locked": "1", "surplus": "2"}
	p := newPair(t, true, files{"a/": "", "new": "3"}, target)
	// The superuser can read any folder, but nobody can read one whose path is too long.
	root := must(os.OpenRoot(p.local("a")))
	defer root.Close()
	must(0, root.MkdirAll(strings.Repeat(strings.Repeat("x", 250)+"/", 20), 0o700))
	result, err := p.try(t.Context(), deleting)
	if err == nil || result.Copied != 1 || result.Deleted != 0 || result.Kept != 2 {
		t.Fatalf("got %+v, %.200v", result, err)
	}
	if got := p.store.contents(); got["a/locked"] != "1" || got["surplus"] != "2" {
		t.Errorf("the target has %.40q", got)
	}
}

func TestPushRefusesASourceThatHasLostAMount(t *testing.T) {
	target := files{"a": "1", "disk/b": "2"}
	p := newPair(t, true, files{"a": "1", "disk/": ""}, target)
	mounted := newTree()
	mounted.mounts = []string{"disk"}
	e := must(newEnds(p.store, p.dir, "/s/f", SyncOptions{Known: p.known}))
	must(0, must(recall(t.Context(), e)).recognise(t.Context(), mounted))

	p.refused(deleting, "was a mounted disk")
	p.sync(SyncOptions{Delete: true, Options: Options{Exclude: []string{"/disk"}}}, 0, 1, 0, 0)
	p.sync(SyncOptions{Delete: true, DryRun: true, Force: true}, 0, 1, 1, 0)
	p.refused(SyncOptions{}, "was a mounted disk")
	p.pushing = false
	p.refused(SyncOptions{}, "was a mounted disk")
	p.pushing = true
	p.targetIs(target)
	p.sync(SyncOptions{Delete: true, Force: true}, 0, 1, 1, 0)
	p.sync(deleting, 0, 1, 0, 0)
}

func TestALostMountAboveTheFolderIsNoticed(t *testing.T) {
	before := known{Within: "/mnt/disk"}
	for within, lost := range map[string]bool{"/mnt/disk": false, "/mnt/disk/deal": false, "/": true, "/mnt/disk2": true} {
		if err := (known{Within: within}).checkAgainst(before, "s"); (err != nil) != lost {
			t.Errorf("now within %s: %v", within, err)
		}
	}
	if dir := t.TempDir(); mountPointOf(dir) == "" || mountPointOf(filepath.Join(dir, "not/there")) != mountPointOf(dir) {
		t.Errorf("%s is within %q, and a new folder in it is not", dir, mountPointOf(dir))
	}
}

func TestSyncRefusesASpaceThatHasReplacedAnother(t *testing.T) {
	bothWays(t, files{"a": "1"}, nil, func(p *pair) {
		p.sync(deleting, 1, 0, 0, 0)
		p.write(p.pushing, files{"b": "2"})
		p.store.spaceID = record.NewID()
		p.refused(deleting, "is not the one")
		p.targetIs(files{"a": "1"})
		p.sync(SyncOptions{Force: true}, 1, 1, 0, 0)
		p.sync(deleting, 0, 2, 0, 0)
	})
}

func TestGetAndPutLeaveTheClientsOwnFolderAlone(t *testing.T) {
	p := newPair(t, false, files{"a": "1", "own/members/key": "forged", "link/key": "forged", "own/new/": ""}, files{"own/members/key": "secret"})
	must(0, os.Symlink("own/members", p.local("link")))
	opts := Options{Own: p.local("own")}
	if result, err := Get(t.Context(), p.store, "/s/f", p.dir, opts); result.Files != 1 || !errors.Is(err, errOwn) {
		t.Errorf("get gives %+v, %v", result, err)
	}
	p.targetIs(files{"a": "1", "link": "a link", "own/members/key": "secret"})
	clear(p.store.entries)
	must(Put(t.Context(), p.store, p.dir, "/s/f", opts))
	p.pushing = true
	p.targetIs(files{"a": "1"})
}

func TestPullDeletesNothingOnAPartialListing(t *testing.T) {
	all := files{"a": "1", "b": "2", "c": "3"}
	p := newPair(t, false, all, all)
	p.write(true, files{"surplus": "4"})
	for _, failing := range []string{"list2", "check"} { // a second page, and a grant on the whole folder
		p.store.before = func(call, _ string) error {
			if call == failing {
				return fault.New(fault.Denied, "%w", errBroken)
			}
			return nil
		}
		p.refused(SyncOptions{Delete: true, Force: true}, "broken")
	}
	p.store = newPair(t, false, all, nil).store
	p.store.unreadable = 1
	p.refused(deleting, "do not decrypt")
	if result := p.sync(SyncOptions{}, 0, 3, 0, 0); result.Unreadable != 2 {
		t.Errorf("got %+v", result)
	}
	p.sync(SyncOptions{Delete: true, Force: true}, 0, 3, 1, 0)
}

func TestSyncDeletesOnlyAfterAllElseHasWorked(t *testing.T) {
	source := files{"renamed": "1", "other": "2"}
	bothWays(t, source, files{"original": "1"}, func(p *pair) {
		p.onCopy("renamed", func() error { return errBroken })
		if result := p.sync(deleting, 1, 0, 0, 1); result.Kept != 1 {
			p.Errorf("got %+v", result)
		}
		ctx, interrupt := context.WithCancel(p.Context())
		p.onCopy("renamed", func() error {
			interrupt()
			return nil
		})
		if _, err := p.try(ctx, deleting); !errors.Is(err, context.Canceled) {
			p.Errorf("an interrupted sync gives %v", err)
		}
		p.targetIs(files{"original": "1", "renamed": "1", "other": "2"})
		p.sync(deleting, 0, 2, 1, 0)
		p.targetIs(source)
	})
}

func TestSyncSparesWhatChangesWhileItRuns(t *testing.T) {
	bothWays(t, files{"slow": "1"}, files{"returns": "2", "edited": "3"}, func(p *pair) {
		p.onCopy("slow", func() error {
			p.write(p.pushing, files{"returns": "2"})
			p.write(!p.pushing, files{"edited": "newer"})
			return nil
		})
		p.sync(deleting, 1, 0, 0, 1)
		p.targetIs(files{"slow": "1", "returns": "2", "edited": "newer"})
	})
}

func TestPushKeepsTheLastVersionOfAFileThatChangesWhileItIsRead(t *testing.T) {
	p := newPair(t, true, files{"log": "12"}, files{"log": "1"})
	p.onCopy("log", func() error { return os.Truncate(p.local("log"), 5) })
	p.sync(deleting, 0, 0, 0, 1)
	p.targetIs(files{"log": "1"})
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

func TestPatterns(t *testing.T) {
	for glob, want := range map[string]string{
		"*.tmp": "a.tmp b/c/d.tmp", "/*.tmp": "a.tmp", "./a.tmp": "a.tmp", "c": "b/c/d.tmp c", "c/": "b/c/d.tmp", "b/*": "b/c/d.tmp b/é",
		"b/**/*.tmp": "b/c/d.tmp", "b/**": "b/c/d.tmp b/é", "e\u0301": "b/é", "[!ab].tmp": "b/c/d.tmp", "A.TMP": "",
	} {
		patterns := must(ParsePatterns([]string{glob}))
		got := slices.DeleteFunc([]string{"a.tmp", "b/c/d.tmp", "b/é", "c"}, func(name string) bool { return !patterns.Exclude(name, false) })
		if strings.Join(got, " ") != want {
			t.Errorf("%q excludes %q, want %q", glob, got, want)
		}
	}
	for _, bad := range []string{"", "/", "[a", "a//b", "../a", `a\`} {
		if _, err := ParsePatterns([]string{bad}); !fault.Is(err, fault.Invalid) {
			t.Errorf("%q: %v", bad, err)
		}
	}
}

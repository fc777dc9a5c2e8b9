//go:build unix

package localtree

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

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

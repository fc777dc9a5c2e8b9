package disk

import (
	"math/rand/v2"
	"sync"
	"syscall"
	"testing"
	"testing/synctest"

	"github.com/decstore/decstore/internal/fault"
)

// wantDurable checks several outcomes of losing power now.
func wantDurable(t *testing.T, fs *memFS, shards ...Shard) {
	t.Helper()
	rng := rand.New(rand.NewPCG(1, 2))
	for range 20 {
		wantExactly(t, openMem(t, fs.afterPowerLoss(rng)), shards...)
	}
}

func TestFullFileSystem(t *testing.T) {
	fs, s := newMemFS(), series(9)
	d := openMem(t, fs)
	for i := range 7 {
		must(t, d.Put(s[i:i+1])) // three to a file
	}
	fs.room = 1500
	wantKind(t, d.Put(s[7:]), fault.Full)
	wantDurable(t, fs, s[:7]...)
	must(t, d.Put(s[7:8])) // the failed put gave its room back

	fs.room = 0
	wantKind(t, d.Put(s[8:]), fault.Full)
	must(t, d.Put(s[:8]))
	drop(t, d, s[1:6]...)
	wantDurable(t, fs, s[0], s[6], s[7])
	fs.room = 0
	must(t, d.Compact(true)) // the wholly dead file makes room to copy the other
	must(t, d.Put(s[8:]))
	wantDurable(t, fs, s[0], s[6], s[7], s[8])
	if u := d.Usage(); u.Dead != 0 {
		t.Errorf("usage %+v", u)
	}
}

func TestMendForgetsLostShardsWithoutRoom(t *testing.T) {
	fs := newMemFS()
	d := openMem(t, fs)
	big := sized(0, 1, copyBatch)
	must(t, d.Put([]Shard{big, version(1, 1)}))
	data := fs.entries[d.allFiles()[0].name.data()]
	data.cached, fs.room = data.cached[:len(data.cached)-1], 0
	wantKind(t, d.Mend(), fault.Full)
	wantExactly(t, d, big)
}

// putDuringSync starts a put of each shard while the first one's sync is held
// up, lets that sync end with result, and returns the puts' errors.
func putDuringSync(t *testing.T, fs *memFS, d *Disk, shards []Shard, result error) (errs []error, syncs int) {
	gate := make(chan error)
	fs.before = func(op string) error {
		if op != "sync" {
			return nil
		}
		if syncs++; syncs == 1 {
			return <-gate
		}
		return nil
	}
	errs = make([]error, len(shards))
	var puts sync.WaitGroup
	for i := range shards {
		puts.Go(func() { errs[i] = d.Put(shards[i : i+1]) })
		synctest.Wait()
	}
	wantExactly(t, d, version(0, 1)) // readers go on, and see nothing unsynced
	gate <- result
	puts.Wait()
	fs.before = nil
	return errs, syncs
}

func TestConcurrentPutsShareASync(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		fs, s := newMemFS(), []Shard{version(0, 1), sized(1, 1, 50), sized(2, 1, 50), sized(3, 1, 50), sized(4, 1, 50)}
		d := openMem(t, fs)
		must(t, d.Put(s[:1]))
		errs, syncs := putDuringSync(t, fs, d, s[1:], nil)
		for _, err := range errs {
			must(t, err)
		}
		if syncs != 2 {
			t.Errorf("%d syncs, want one for the first put and one for the rest", syncs)
		}
		wantDurable(t, fs, s...)
	})
}

func TestFailedSyncFailsEveryWriteThatItMayHaveLost(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		fs, s := newMemFS(), []Shard{version(0, 1), version(1, 1), version(2, 1)}
		d := openMem(t, fs)
		must(t, d.Put(s[:1]))
		errs, _ := putDuringSync(t, fs, d, s[1:], syscall.EIO)
		for _, err := range errs {
			wantKind(t, err, fault.Unavailable)
		}
		wantExactly(t, d, s[0])
		must(t, d.Put(s))
		wantDurable(t, fs, s...)
	})
}

func TestOpenSyncsWhatAKilledProcessWrote(t *testing.T) {
	fs := newMemFS()
	fs.ignore = "sync"
	must(t, openMem(t, fs).Put(series(2)))
	fs.ignore = ""
	must(t, openMem(t, fs).Put(series(2)))
	wantDurable(t, fs, series(2)...)
}

func TestPassingReadErrorLosesNothingForGood(t *testing.T) {
	fs := newMemFS()
	must(t, openMem(t, fs).Put(series(2)))
	fs.before = func(op string) error {
		if op == "read" {
			return syscall.EIO
		}
		return nil
	}
	must(t, openMem(t, fs).Close())
	fs.before = nil
	wantExactly(t, openMem(t, fs), series(2)...)
}

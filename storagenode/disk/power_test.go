package disk

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"syscall"
	"testing"

	"github.com/decstore/decstore/internal/fault"
)

const historyIDs = 12

// promise is what the disk may hold for an id, given the answers so far.
type promise struct {
	versions []Shard // any of these, intact
	absent   bool
	anything bool // a first Put has not been acknowledged
}

// history runs random calls on a disk. Before every step that changes the file
// system, it cuts the power in a copy and holds what is left to the promises.
type history struct {
	t        *testing.T
	rng      *rand.Rand
	fs       *memFS
	disk     *Disk
	promises [historyIDs]promise
	faults   bool  // writes and syncs fail now and then
	broken   error // the first broken promise
}

func runHistory(t *testing.T, seed uint64, ignore string, faults bool) error {
	h := &history{t: t, rng: rand.New(rand.NewPCG(seed, 0)), faults: faults}
	for i := range h.promises {
		h.promises[i].absent = true
	}
	fs := newMemFS()
	fs.ignore = ignore
	h.start(fs)
	steps := []func(){h.put, h.put, h.put, h.put, h.restore, h.drop, h.drop, h.compact, h.rest, h.restart}
	for i := 0; i < 60 && h.broken == nil; i++ {
		steps[h.rng.IntN(len(steps))]()
		h.cutPower()
	}
	return h.broken
}

func (h *history) start(fs *memFS) {
	h.fs = fs
	fs.before = func(op string) error {
		if op == "read" || op == "open" {
			return nil
		}
		h.cutPower()
		if h.faults && h.rng.IntN(15) == 0 {
			return syscall.EIO
		}
		return nil
	}
	h.disk = openMem(h.t, fs)
}

func (h *history) cutPower() {
	d := openMem(h.t, h.fs.afterPowerLoss(h.rng))
	for n, p := range h.promises {
		if got, found := fetch(d, idOf(n)); !p.allows(got, found) && h.broken == nil {
			h.broken = fmt.Errorf("shard %d (found: %v, generation %d) is none of %d versions", n, found, got.Generation, len(p.versions))
		}
	}
}

func (p promise) allows(got Shard, found bool) bool {
	if p.anything || !found {
		return p.anything || p.absent
	}
	return slices.ContainsFunc(p.versions, func(s Shard) bool { return s.Info == got.Info && bytes.Equal(s.Data, got.Data) })
}

func (h *history) acknowledged(err error) bool {
	if err != nil && (!h.faults || !fault.Is(err, fault.Unavailable)) {
		h.t.Fatal(err)
	}
	return err == nil
}

func (h *history) pick() []int { return h.rng.Perm(historyIDs)[:1+h.rng.IntN(3)] }

func (h *history) put() {
	var shards []Shard
	picked := h.pick()
	for _, n := range picked {
		s := version(n, 1+h.rng.Uint64N(9))
		if info, ok := h.disk.Stat(s.ID); ok {
			s = version(n, info.Generation)
		} else {
			h.promises[n].anything = true
		}
		shards = append(shards, s)
	}
	if h.acknowledged(h.disk.Put(shards)) {
		for i, n := range picked {
			h.promises[n] = promise{versions: shards[i : i+1]}
		}
	}
}

func (h *history) restore() {
	var shards []Shard
	picked := h.pick()
	for i, n := range picked {
		shards = append(shards, version(n, 1+h.rng.Uint64N(9)))
		h.promises[n].versions = append(slices.Clone(h.promises[n].versions), shards[i])
	}
	if h.acknowledged(h.disk.Restore(shards)) {
		for i, n := range picked {
			h.promises[n] = promise{versions: shards[i : i+1]}
		}
	}
}

func (h *history) drop() {
	var ids []ID
	picked := h.pick()
	for _, n := range picked {
		ids = append(ids, idOf(n))
		h.promises[n].absent = true
	}
	if _, err := h.disk.Drop(ids, 10); h.acknowledged(err) {
		for _, n := range picked {
			h.promises[n] = promise{absent: true}
		}
	}
}

func (h *history) compact() { h.acknowledged(h.disk.Compact(h.rng.IntN(2) == 0)) }

func (h *history) rest() { h.disk.Rest(); h.disk.Rest() }

// restart interrupts a call at a random step, and goes on from what power loss
// there would have left.
func (h *history) restart() {
	var left *memFS
	var promises [historyIDs]promise
	countdown, before := h.rng.IntN(8), h.fs.before
	h.fs.before = func(op string) error {
		if countdown--; countdown == -1 {
			left, promises = h.fs.afterPowerLoss(h.rng), h.promises
		}
		return before(op)
	}
	[]func(){h.put, h.restore, h.drop, h.compact}[h.rng.IntN(4)]()
	if left == nil {
		left, promises = h.fs.afterPowerLoss(h.rng), h.promises
	}
	h.promises = promises
	h.start(left)
}

func TestPowerLossKeepsEveryPromise(t *testing.T) {
	for seed := range uint64(30) {
		if err := runHistory(t, seed, "", seed%2 == 1); err != nil {
			t.Errorf("seed %d: %v", seed, err)
		}
	}
}

func TestPowerLossTestFailsWithoutSync(t *testing.T) {
	for _, op := range []string{"sync", "syncdir"} {
		for seed := range uint64(5) {
			if runHistory(t, seed, op, false) == nil {
				t.Errorf("seed %d: nothing was lost although %s did nothing", seed, op)
			}
		}
	}
}

package volume

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/storagenode/internal/health"
	"github.com/decstore/decstore/storagenode/internal/loop"
)

const (
	probeEvery = 3 * time.Second
	// hungAfter is how long a test write may take.
	hungAfter = 30 * time.Second
)

// Watcher tells whether a volume is there and can be written.
type Watcher struct {
	volume *Volume
	// restart has the node open the folder anew.
	restart func()
	log     *slog.Logger

	slot    health.Slot
	probing atomic.Pointer[time.Time] // when the test write under way began
}

// Watch returns a watcher of a volume that has been claimed. It calls restart when the folder
// has become another, or can be written again: the files that the node has open are then of no use.
func (v *Volume) Watch(restart func(), log *slog.Logger) *Watcher {
	w := &Watcher{volume: v, restart: restart, log: log}
	if v.Present() {
		w.probe()
		return w
	}
	detail := fmt.Sprintf("%s is empty, and nothing is mounted at %s, where its disk was. Mount the disk, or start the node once with --new-disk to begin anew in this folder", v.dir, v.absent)
	w.slot.Set(log, &nodeapi.Trouble{Part: nodeapi.PartData, Cause: nodeapi.CauseNotMounted, Detail: detail, Halts: true})
	return w
}

// Trouble is a health.Source.
func (w *Watcher) Trouble() *nodeapi.Trouble {
	if began := w.probing.Load(); began != nil && time.Since(*began) > hungAfter {
		return w.unwritable(fmt.Errorf("a write has hung for over %s", hungAfter))
	}
	return w.slot.Trouble()
}

func (w *Watcher) unwritable(err error) *nodeapi.Trouble {
	return &nodeapi.Trouble{Part: nodeapi.PartData, Cause: nodeapi.CauseUnwritable, Detail: fmt.Sprintf("%s cannot be written: %v", w.volume.dir, err)}
}

// Check refuses a write into a folder that is no longer on the file system that the node opened.
func (w *Watcher) Check() error {
	if !w.volume.Present() {
		return fault.New(fault.Unavailable, "the node's disk is not mounted")
	}
	if deviceOf(w.volume.dir) == w.volume.mount.device {
		return nil
	}
	w.restart()
	return fault.New(fault.Unavailable, "the node's data folder is no longer the one that it opened")
}

// Run watches until ctx ends.
func (w *Watcher) Run(ctx context.Context) {
	for loop.Sleep(ctx, probeEvery) {
		if w.mustRestart() {
			w.restart()
			return
		}
	}
}

func (w *Watcher) mustRestart() bool {
	if !w.volume.Present() {
		absent, err := w.volume.missingMount()
		return err == nil && absent == ""
	}
	if w.volume.replaced() {
		return true
	}
	wasUnwritable := w.slot.Trouble() != nil
	w.probe()
	return wasUnwritable && w.slot.Trouble() == nil
}

// probe makes a test write. A file system that is only full is Room's to tell of.
func (w *Watcher) probe() {
	w.probing.Store(new(time.Now()))
	defer w.probing.Store(nil)
	err := writeProbe(filepath.Join(w.volume.dir, "probe"))
	if err == nil || errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) {
		w.slot.Set(w.log, nil)
	} else {
		w.slot.Set(w.log, w.unwritable(err))
	}
}

func writeProbe(path string) error {
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE, 0o600)
	if err != nil {
		return err
	}
	_, err = f.WriteString("\n")
	return cmp.Or(err, f.Sync(), f.Close())
}

package embedded

import (
	"errors"
	"os"
	"path/filepath"
	"sync"
	"syscall"
	"time"

	"github.com/decstore/decstore/internal/fault"
)

const (
	// minRoom is the size of the smallest trial write.
	minRoom = 64 << 10
	// trialEvery is how long the result of a trial write is reused.
	trialEvery = 2 * time.Second
)

// writability knows whether blocks can be added, even while none is asked for.
type writability struct {
	blocks *blockFile

	mu      sync.Mutex
	room    int // the size of the last block that could not be written
	tried   time.Time
	problem error
}

// note records the result of committing a block of this size.
func (w *writability) note(size int, err error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if err != nil {
		w.room = size
		w.tried = time.Now()
		w.problem = cannotWrite(w.blocks.Name(), err)
	} else if w.room > 0 {
		w.room = 0
		w.tried = time.Time{}
	}
}

// check returns why blocks cannot be added, or nil.
func (w *writability) check() error {
	w.mu.Lock()
	defer w.mu.Unlock()
	if time.Since(w.tried) >= trialEvery {
		w.problem = cannotWrite(w.blocks.Name(), w.try())
		w.tried = time.Now()
	}
	return w.problem
}

func (w *writability) try() error {
	if err := w.blocks.checkInPlace(); err != nil {
		return err
	}
	trial := filepath.Join(filepath.Dir(w.blocks.Name()), ".new-trial")
	err := os.WriteFile(trial, make([]byte, max(w.room, minRoom)), 0o600)
	_ = os.Remove(trial) // the next trial replaces it
	return err
}

// cannotWrite words a failure to write the block file. It returns nil for nil.
func cannotWrite(path string, err error) error {
	if err == nil {
		return nil
	}
	if pathErr, ok := errors.AsType[*os.PathError](err); ok {
		err = pathErr.Err
	}
	kind := fault.Internal
	if errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) {
		kind = fault.Full
	}
	return fault.New(kind, "the ledger cannot write to %s: %w", filepath.Dir(path), err)
}

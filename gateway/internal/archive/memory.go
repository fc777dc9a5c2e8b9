package archive

import (
	"golang.org/x/sync/semaphore"

	"github.com/decstore/decstore/internal/fault"
)

// A ZIP file ends with a directory of all its files, so an archive's memory grows with their number.
const (
	// ownShare is what each archive may hold without asking, so that large ones never hold up small ones.
	ownShare     = 256 << 10
	sharedBudget = 80 << 20
)

// listingCost is the memory that a file takes until the archive ends: its item, its header
// in the directory, and its names.
func listingCost(path string) int64 { return 400 + 2*int64(len(path)) }

// Memory bounds what all the archives that share it hold beyond their own shares.
type Memory struct {
	size   int64
	budget *semaphore.Weighted
}

// NewMemory returns a budget of 80 MiB.
func NewMemory() *Memory { return newMemory(sharedBudget) }

func newMemory(size int64) *Memory { return &Memory{size: size, budget: semaphore.NewWeighted(size)} }

// lease is the memory of one archive's list.
type lease struct {
	memory         *Memory
	used, borrowed int64
}

// grow never waits, since two lists that each held a part could wait for each other.
func (l *lease) grow(bytes int64) error {
	l.used += bytes
	if l.used <= ownShare {
		return nil
	}
	if l.borrowed+bytes > l.memory.size {
		return fault.New(fault.Invalid, "there are too many files for one ZIP file; take the folders in it one at a time")
	}
	if !l.memory.budget.TryAcquire(bytes) {
		return fault.New(fault.Unavailable, "other large ZIP files are being sent; try again when they are done")
	}
	l.borrowed += bytes
	return nil
}

func (l *lease) end() {
	l.memory.budget.Release(l.borrowed)
	l.borrowed = 0
}

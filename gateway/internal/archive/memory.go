package archive

import (
	"golang.org/x/sync/semaphore"

	"github.com/decstore/decstore/internal/fault"
)

// A ZIP file ends with a directory of all its files, so an archive's memory grows with their number.
const (
	// ownShare is what each archive may hold without asking, so that large ones never hold up small ones.
	ownShare     = 256 << 10
	sharedBudget = 96 << 20
	// memberShare is the part of that budget that one member may hold, so that it cannot shut the others out.
	memberShare = 64 << 20
)

// listingCost is the memory that a file takes until the archive ends: its item, its header
// in the directory, and its names.
func listingCost(path string) int64 { return 400 + 2*int64(len(path)) }

// Memory bounds what all the archives that share it hold beyond their own shares.
type Memory struct {
	size   int64
	budget *semaphore.Weighted
	// whole, unless nil, is the Memory of which this is a part.
	whole *Memory
}

// NewMemory returns a budget of 96 MiB.
func NewMemory() *Memory { return newMemory(sharedBudget) }

func newMemory(size int64) *Memory { return &Memory{size: size, budget: semaphore.NewWeighted(size)} }

// ForMember returns a budget of 64 MiB within m.
func (m *Memory) ForMember() *Memory { return m.part(memberShare) }

func (m *Memory) part(size int64) *Memory {
	part := newMemory(size)
	part.whole = m
	return part
}

func (m *Memory) tryTake(bytes int64) bool {
	if !m.budget.TryAcquire(bytes) {
		return false
	}
	if m.whole != nil && !m.whole.tryTake(bytes) {
		m.budget.Release(bytes)
		return false
	}
	return true
}

func (m *Memory) release(bytes int64) {
	m.budget.Release(bytes)
	if m.whole != nil {
		m.whole.release(bytes)
	}
}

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
	if !l.memory.tryTake(bytes) {
		return fault.New(fault.Unavailable, "other large ZIP files are being sent; try again when they are done")
	}
	l.borrowed += bytes
	return nil
}

func (l *lease) end() {
	l.memory.release(l.borrowed)
	l.borrowed = 0
}

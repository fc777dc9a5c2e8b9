package upload

import (
	"os"

	"golang.org/x/sync/semaphore"
)

// MemoryOf returns a Memory with less room for large buffers.
func MemoryOf(large int64) *Memory {
	m := NewMemory()
	m.large = semaphore.NewWeighted(large)
	m.spool.spare = 0
	return m
}

// Unused reports whether all of a Memory with so much room for large buffers has been given back.
func (m *Memory) Unused(large int64) bool {
	for budget, size := range map[*semaphore.Weighted]int64{m.large: large, m.small: smallBudget, m.resends: resendBudget} {
		if !budget.TryAcquire(size) {
			return false
		}
		budget.Release(size)
	}
	return m.Spool() == nil && len(m.parked) == 0
}

// LimitSpool changes how large the spool may grow, and how much free space it must leave.
func (m *Memory) LimitSpool(limit, spare int64) {
	m.spool.limit = limit
	m.spool.spare = spare
}

// Spool returns the spool's file, or nil.
func (m *Memory) Spool() *os.File {
	m.spool.mu.Lock()
	defer m.spool.mu.Unlock()
	return m.spool.file
}

package upload

import (
	"golang.org/x/sync/semaphore"
)

// MemoryOf returns a Memory with less room for large buffers.
func MemoryOf(large int64) *Memory {
	m := NewMemory()
	m.large = semaphore.NewWeighted(large)
	return m
}

// Unused reports whether all of a Memory from NewMemory has been given back.
func (m *Memory) Unused() bool {
	if !m.large.TryAcquire(largeBudget) || !m.small.TryAcquire(smallBudget) {
		return false
	}
	m.large.Release(largeBudget)
	m.small.Release(smallBudget)
	return true
}

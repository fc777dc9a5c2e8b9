package upload

import (
	"context"

	"golang.org/x/sync/semaphore"
)

// Small files have a budget of their own, so that they never queue behind large ones
// that arrive slowly.
const (
	largeBudget = 72 << 20
	smallBudget = 24 << 20
	smallBuffer = 512 << 10
)

// Memory bounds the buffers of all the puts that share it, however many there are and
// whether or not their lengths are known.
type Memory struct{ large, small *semaphore.Weighted }

// NewMemory returns a budget of 96 MiB.
func NewMemory() *Memory {
	return &Memory{large: semaphore.NewWeighted(largeBudget), small: semaphore.NewWeighted(smallBudget)}
}

// account returns the budget that a buffer counts against, and as how much.
func (m *Memory) account(bytes int) (*semaphore.Weighted, int64) {
	if bytes <= smallBuffer {
		return m.small, int64(bytes)
	}
	return m.large, int64(min(bytes, largeBudget))
}

// acquire reserves a buffer's bytes. If it has to wait, it first signals on waiting,
// unless that would block.
func (m *Memory) acquire(ctx context.Context, bytes int, waiting chan<- struct{}) error {
	budget, size := m.account(bytes)
	if budget.TryAcquire(size) {
		return nil
	}
	select {
	case waiting <- struct{}{}:
	default:
	}
	return budget.Acquire(ctx, size)
}

func (m *Memory) release(bytes int) {
	budget, size := m.account(bytes)
	budget.Release(size)
}

package upload

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"
)

// Small files have a budget of their own, so that they never queue behind large ones
// that arrive slowly. So have resends, which the segments behind them are waiting for.
const (
	largeBudget  = 72 << 20
	smallBudget  = 24 << 20
	resendBudget = 26 << 20
	smallBuffer  = 512 << 10
)

// Memory bounds the buffers of all the puts that share it, however many there are and
// whether or not their lengths are known. When it runs short, the segments that only
// wait for the ledger move to a spool on disk.
type Memory struct {
	large, small, resends *semaphore.Weighted
	spool                 spool

	mu sync.Mutex
	// parked is the large segments that nodes have signed for, and that are still in memory.
	parked map[*segment]bool
	// overdue counts the puts that have waited for longer than they would.
	overdue int
}

// NewMemory returns a budget of 96 MiB, and 26 MiB more for segments that are sent again.
func NewMemory() *Memory {
	return &Memory{
		large: semaphore.NewWeighted(largeBudget), small: semaphore.NewWeighted(smallBudget), resends: semaphore.NewWeighted(resendBudget),
		spool: spool{limit: spoolLimit, spare: spoolSpare}, parked: map[*segment]bool{},
	}
}

// SpoolIn names the folder of the spool, unless that has been done. Without one there is no spool.
func (m *Memory) SpoolIn(folder string) {
	m.spool.mu.Lock()
	defer m.spool.mu.Unlock()
	m.spool.folder = cmp.Or(m.spool.folder, folder)
}

// account returns the budget that a buffer counts against, and as how much.
func (m *Memory) account(bytes int) (*semaphore.Weighted, int64) {
	if bytes <= smallBuffer {
		return m.small, int64(bytes)
	}
	return m.large, int64(min(bytes, largeBudget))
}

// acquire reserves a buffer's bytes. If it has to wait, it first calls starved, which says
// how soon stored segments should make way for it.
func (m *Memory) acquire(ctx context.Context, bytes int, starved func() time.Duration) error {
	budget, size := m.account(bytes)
	if budget.TryAcquire(size) {
		return nil
	}
	patience := starved()
	if budget == m.large {
		late := time.AfterFunc(patience, m.beginShortage)
		defer func() {
			if !late.Stop() {
				m.endShortage()
			}
		}()
	}
	return budget.Acquire(ctx, size)
}

func (m *Memory) release(bytes int) {
	budget, size := m.account(bytes)
	budget.Release(size)
}

// acquireForResend reserves the bytes of a segment that comes back from the spool.
func (m *Memory) acquireForResend(ctx context.Context, bytes int) (release func(), err error) {
	size := int64(min(bytes, resendBudget))
	return func() { m.resends.Release(size) }, m.resends.Acquire(ctx, size)
}

func (m *Memory) beginShortage() {
	m.mu.Lock()
	m.overdue++
	m.mu.Unlock()
	m.relieve()
}

func (m *Memory) endShortage() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.overdue--
}

// relieve moves the parked segments to the spool, if there is a shortage. Those for which it
// has no room stay in memory, which only slows the puts down.
func (m *Memory) relieve() {
	var parked []*segment
	m.mu.Lock()
	if m.overdue > 0 {
		parked = slices.Collect(maps.Keys(m.parked))
	}
	m.mu.Unlock()
	for _, s := range parked {
		if s.spill() {
			m.unpark(s)
		}
	}
}

// park offers a stored segment's buffer to the puts that run short.
func (m *Memory) park(s *segment) {
	if s.layout.WorkLen() <= smallBuffer {
		return
	}
	m.mu.Lock()
	m.parked[s] = true
	m.mu.Unlock()
	m.relieve()
}

func (m *Memory) unpark(s *segment) {
	m.mu.Lock()
	defer m.mu.Unlock()
	delete(m.parked, s)
}

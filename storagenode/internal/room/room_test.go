package room

import (
	"sync/atomic"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/storagenode/internal/loop"
	"github.com/decstore/decstore/storagenode/internal/nodetest"
)

const (
	mib     = 1 << 20
	reserve = 4 * mib
)

type scene struct {
	*nodetest.World
	room *Room
	free atomic.Int64
}

func newScene(t *testing.T, free int64) *scene {
	s := &scene{World: nodetest.New(t, "xor")}
	s.free.Store(free)
	space := func() (int64, int64) { return s.free.Load(), 1000 * mib }
	s.room = &Room{Shelf: s.Shelf, Space: space, Ledger: s, Directory: s, Halted: s.Halted, Wake: loop.NewSignal(), Log: s.Log}
	s.Run(s.room.Run)
	return s
}

func (s *scene) write(size int64) error {
	return s.room.Write(s.T.Context(), size, func() error {
		s.free.Add(-size)
		return nil
	})
}

func (s *scene) want(after time.Duration, full bool, why string) {
	s.T.Helper()
	time.Sleep(after)
	if reported := s.Known().Node(nodetest.Self).Load.Full; reported != full || (s.room.Trouble() != nil) != full {
		s.T.Fatalf("%s: the ledger says full: %t, and the trouble is %v", why, reported, s.room.Trouble())
	}
}

func TestTheLedgerKnowsBeforeAWriterIsRefused(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScene(t, reserve+3*mib)
		s.Check(s.write(2 * mib))
		if err := s.write(2 * mib); !fault.Is(err, fault.Full) || s.free.Load() < reserve {
			t.Fatalf("a write into the reserve gives %v", err)
		}
		s.want(0, true, "refused")
		s.want(time.Minute, true, "the same write would be refused again")
		s.free.Add(mib)
		s.want(2*measureEvery, false, "it would now fit")
		if calls := s.Calls(record.ReportRoom); calls != 2 {
			t.Errorf("that took %d transactions", calls)
		}
	})
}

func TestAFileSystemThatOthersFillIsNoticed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScene(t, reserve-1)
		s.want(2*measureEvery, true, "below the reserve")
		s.free.Store(reserve + 1)
		s.want(time.Minute, true, "barely above it")
	})
}

func TestAnOutsizeWriteDoesNotMakeANodeFull(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScene(t, 50*mib)
		if err := s.write(70 * mib); !fault.Is(err, fault.Full) {
			t.Fatalf("it gives %v", err)
		}
		s.want(time.Minute, false, "there is room for usual writes")
	})
}

func TestWritesUnderWayCountAgainstTheRoom(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScene(t, reserve+3*mib)
		err := s.room.Write(t.Context(), 2*mib, func() error { return s.write(2 * mib) })
		if !fault.Is(err, fault.Full) {
			t.Errorf("the second write gives %v", err)
		}
	})
}

func TestAQuotaCountsAsFullForAWhile(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScene(t, 500*mib)
		_ = s.room.Write(t.Context(), mib, func() error { return syscall.EDQUOT })
		s.want(0, true, "over quota")
		s.want(quotaPause+2*measureEvery, false, "time to try again")
	})
}

package embedded

import (
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"sync/atomic"

	"github.com/hyperledger/fabric-protos-go-apiv2/peer"

	"github.com/decstore/decstore/internal/durable"
	"github.com/decstore/decstore/internal/fault"
)

// The overlay is written to the index once it has this many changes, or the
// block file has grown by this much. That bounds memory and the time to recover.
const (
	flushChanges = 16 << 10
	flushBytes   = 32 << 20
)

// head is the ledger as of one block. It does not change once published.
type head struct {
	tip
	active *overlay // changes since frozen
	frozen *overlay // changes that the index has, or is being given
	// events holds those of the latest blocks, to spare subscribers parsing them.
	events  [16][]*peer.ChaincodeEvent
	changed chan struct{} // closed when a newer head is published

	unflushed int // changes made to active
}

// store is the block file with its index. One goroutine at a time may change
// it; any may take a snapshot.
type store struct {
	blocks *blockFile
	index  index
	log    *slog.Logger
	head   atomic.Pointer[head]

	eventsFrom uint64     // no head has the events of earlier blocks
	frozenAt   tip        // the tip that the frozen overlay leads up to
	flushed    chan error // holds the result of flushing it, once that is done
}

func openStore(dir string, log *slog.Logger) (*store, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	index, at, err := openIndex(filepath.Join(dir, "index.db"))
	if err != nil {
		return nil, err
	}
	blocks, err := openBlockFile(filepath.Join(dir, "blocks"), at.Height)
	if err != nil {
		return nil, errors.Join(err, index.Close())
	}
	s := &store{blocks: blocks, index: index, log: log, eventsFrom: at.Height, frozenAt: at, flushed: make(chan error, 1)}
	s.flushed <- nil
	s.head.Store(&head{tip: at, changed: make(chan struct{})})
	if err := errors.Join(durable.SyncDir(filepath.Dir(dir)), s.recover()); err != nil {
		return nil, errors.Join(err, <-s.flushed, index.Close(), blocks.Close())
	}
	return s, nil
}

// recover indexes the blocks after the checkpoint, and drops a torn last one.
func (s *store) recover() error {
	// What a killed process wrote may not be on disk yet, and is about to be relied on.
	if err := s.blocks.Sync(); err != nil {
		return err
	}
	info, err := s.blocks.Stat()
	if err != nil {
		return err
	}
	if h := s.head.Load(); info.Size() < h.End {
		return fault.New(fault.Damaged, "%s is shorter than the %d blocks that were committed to it", s.blocks.Name(), h.Height)
	}
	for h := s.head.Load(); h.End < info.Size(); h = s.head.Load() {
		block, err := s.blocks.record(h.End)
		if errors.Is(err, errTorn) && s.blocks.isLast(h.End, info.Size()) {
			s.log.Warn("dropping a block that a crash left incomplete", "block", h.Height)
			return s.blocks.cut(h.End)
		}
		if err == nil {
			err = s.replay(block)
		}
		if err != nil {
			return fault.New(fault.Damaged, "block %d in %s is damaged: %w", h.Height, s.blocks.Name(), err)
		}
	}
	return nil
}

// publish makes h the ledger's state, and starts a flush if one is due. It
// waits if the last flush is still running, so memory stays bounded.
func (s *store) publish(h *head) {
	s.swap(h)
	if h.unflushed < flushChanges && h.End-s.frozenAt.End < flushBytes {
		return
	}
	if err := s.settle(); err != nil {
		s.log.Error("cannot write the ledger's index", "err", err)
		s.flushed <- err
		return
	}
	next := *h
	next.frozen, next.active, next.unflushed, s.frozenAt = h.active, nil, 0, h.tip
	s.swap(&next)
	go func() { s.flushed <- s.index.flush(h.active, h.tip) }()
}

func (s *store) swap(h *head) {
	h.changed = make(chan struct{})
	close(s.head.Swap(h).changed)
}

// settle waits until the frozen overlay is in the index, and tries again if
// that failed. It empties s.flushed.
func (s *store) settle() error {
	if err := <-s.flushed; err == nil {
		return nil
	}
	return s.index.flush(s.head.Load().frozen, s.frozenAt)
}

func (s *store) close() error {
	err := s.settle()
	if h := s.head.Load(); err == nil && h.active != nil {
		err = s.index.flush(h.active, h.tip)
	}
	return errors.Join(err, s.blocks.Close(), s.index.Close())
}

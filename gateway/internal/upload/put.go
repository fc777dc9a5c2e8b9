package upload

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/decstore/decstore/gateway/internal/catalog"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
)

// put is one version, or one piece, on its way. A producer reads segments and starts sending them, and
// a recorder has the ledger name them in order. Sending does not wait for recording.
type put struct {
	uploader    *Uploader
	names       []string
	key         seal.Key
	destination destination
	finish      record.Finish
	attributes  *catalog.Attributes
	piece       *record.PieceFinish // nil for a version

	pace    *pace
	backlog *backlog

	// The recorder owns the rest.
	shape    record.Shape // its Size counts what the ledger has
	id       record.ID    // zero until the ledger has recorded something
	recorded int
	marker   *marker
}

// run produces on the caller's goroutine, so the content is not read after it returns.
func (p *put) run(ctx context.Context, cut *cutter) (written record.Written, err error) {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	var recorder sync.WaitGroup
	recorder.Go(func() {
		written, err = p.record(ctx)
		if err != nil {
			cancel(err)
		}
		// Return the cause of the cancellation, not the error that it produced, unless
		// the version may have been recorded.
		if err != nil && !errors.Is(err, ledger.ErrUnknownOutcome) {
			err = context.Cause(ctx)
		}
		p.end(err != nil)
	})
	cut.starved = p.starved
	if err := p.produce(ctx, cut, cancel); err != nil {
		cancel(err)
	}
	close(p.backlog.arriving)
	recorder.Wait()
	return written, err
}

// produce reads the content, and starts each segment on its way. One that cannot be stored calls fail.
func (p *put) produce(ctx context.Context, cut *cutter, fail func(error)) error {
	stream := seal.NewStream(p.key)
	return cut.each(ctx, func(s *segment) error {
		if err := p.pace.admit(ctx); err != nil {
			s.recycle()
			return err
		}
		go func() {
			defer close(s.sent)
			if s.err = p.store(ctx, s, stream); s.err != nil {
				fail(s.err)
			}
		}()
		p.backlog.arriving <- s
		if s.index >= wideWindow && !s.last { // so the first have been stored
			p.uploader.sender.prepare(p.destination, cut.likelyRest())
		}
		return nil
	})
}

// starved has what is stored recorded now, and returns how long to wait before it is spooled instead.
func (p *put) starved() time.Duration {
	select {
	case p.backlog.starved <- struct{}{}:
	default:
	}
	if p.uploader.ledgerIsNear.Load() {
		return longPatience
	}
	return shortPatience
}

func (p *put) store(ctx context.Context, s *segment, stream seal.Stream) error {
	if err := s.encode(stream); err != nil {
		return err
	}
	start := time.Now()
	if err := p.send(ctx, s); err != nil {
		return err
	}
	p.pace.stored(time.Since(start) < briskStore && !p.uploader.ledgerIsNear.Load())
	s.memory.park(s)
	return nil
}

func (p *put) send(ctx context.Context, s *segment) error {
	return s.withShards(ctx, func(shards coded) (err error) {
		s.signed, err = p.uploader.sender.send(ctx, p.destination, shards)
		return err
	})
}

// end aborts what the ledger has of a failed put, and frees the segments that remain.
func (p *put) end(failed bool) {
	p.backlog.discard()
	if p.marker != nil {
		p.uploader.Unfinished.end(p.marker, failed)
	}
	p.backlog.drain()
}

package upload

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"time"

	"github.com/decstore/decstore/gateway/internal/catalog"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
)

const (
	// window is how many segments of one put may be on their way to nodes, and again
	// how many may wait to be recorded. A file of up to that many takes one transaction.
	window = 4
	// holdFor is how long stored segments wait for more to share their transaction.
	holdFor = time.Second
)

// put is one version, or one piece, on its way. A producer reads segments and starts sending them, and
// a recorder has the ledger name them in order.
type put struct {
	uploader    *Uploader
	names       []string
	key         seal.Key
	destination destination
	finish      record.Finish
	attributes  *catalog.Attributes
	piece       *record.PieceFinish // nil for a version

	queue   chan *segment // closed by the producer
	starved chan struct{} // tells that the producer waits for memory

	// The recorder owns the rest.
	shape    record.Shape
	held     []*segment // stored, and not yet recorded
	id       record.ID  // zero until the ledger has recorded something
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
	if err := p.produce(ctx, cut); err != nil {
		cancel(err)
	}
	close(p.queue)
	recorder.Wait()
	return written, err
}

// produce reads the content, and starts each segment on its way.
func (p *put) produce(ctx context.Context, cut *cutter) error {
	stream := seal.NewStream(p.key)
	return cut.each(ctx, func(s *segment) error {
		go func() {
			defer close(s.sent)
			s.err = s.encode(stream)
			if s.err == nil {
				s.err = p.send(ctx, s)
			}
		}()
		p.queue <- s
		return nil
	})
}

func (p *put) send(ctx context.Context, s *segment) (err error) {
	s.signed, err = p.uploader.sender.send(ctx, p.destination, s.coded)
	return err
}

// record has the ledger name the segments, in as few transactions as memory allows.
func (p *put) record(ctx context.Context) (record.Written, error) {
	for {
		last, err := p.gather(ctx)
		if err != nil {
			return record.Written{}, err
		}
		written, err := p.write(ctx, last)
		if err != nil {
			return written, err
		}
		for _, s := range p.held {
			s.recycle()
		}
		p.held = nil
		if last {
			return written, nil
		}
	}
}

// gather holds stored segments until it is time for a transaction. It reports whether
// the content has ended.
func (p *put) gather(ctx context.Context) (last bool, err error) {
	for len(p.held) < window {
		var idle <-chan time.Time
		var starved <-chan struct{}
		if len(p.held) > 0 {
			idle = time.After(holdFor)
		}
		if len(p.held) > 0 && len(p.queue) == 0 {
			starved = p.starved
		}
		select {
		case s, open := <-p.queue:
			if !open {
				// The queue also closes when reading fails, but then ctx has ended first.
				return true, ctx.Err()
			}
			<-s.sent
			p.held = append(p.held, s)
			p.shape.Size += int64(s.layout.Size)
			if err := cmp.Or(s.err, ctx.Err()); err != nil {
				return false, err
			}
			if s.last {
				return true, nil
			}
		case <-starved:
			return false, nil
		case <-idle:
			return false, nil
		case <-ctx.Done():
			return false, ctx.Err()
		}
	}
	return false, nil
}

// end aborts what the ledger has of a failed put, and frees the segments that remain.
func (p *put) end(failed bool) {
	for _, s := range p.held {
		s.release()
	}
	if p.marker != nil {
		p.uploader.Unfinished.end(p.marker, failed)
	}
	for s := range p.queue {
		<-s.sent
		s.release()
	}
}

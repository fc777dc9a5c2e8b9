package gateway

import (
	"cmp"
	"context"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// record has the ledger name the segments in order, as few transactions as memory allows.
func (u *upload) record(ctx context.Context) (written record.Written, err error) {
	var held []*segment
	release := func() {
		for _, s := range held {
			s.free(err == nil)
		}
		held = nil
	}
	defer release()
	for last := false; !last; {
		var idle <-chan time.Time
		if len(held) > 0 {
			idle = time.After(holdFor)
		}
		select {
		case s, ok := <-u.queue:
			if last = !ok || s.last; ok {
				held = append(held, s)
				<-s.sent
				u.shape.Size += int64(s.layout.Size)
				err = s.err
			}
			// The queue also closes when reading fails, but then the context has ended first.
			if err = cmp.Or(err, ctx.Err()); err != nil {
				return written, err
			}
			if !last && len(held) < window {
				continue
			}
		case <-u.starvedNow(held):
		case <-idle:
		case <-ctx.Done():
			return written, ctx.Err()
		}
		if written, err = u.write(ctx, held, last); err != nil {
			return written, err
		}
		release()
	}
	return written, nil
}

// starvedNow tells of a producer that waits for memory, once every segment that it has read is held.
func (u *upload) starvedNow(held []*segment) <-chan struct{} {
	if len(held) == 0 || len(u.queue) > 0 {
		return nil
	}
	return u.starved
}

// write records segments, and with last the version. Segments whose generation
// closed on the way are sent again.
func (u *upload) write(ctx context.Context, segments []*segment, last bool) (written record.Written, err error) {
	err = u.c.reach(ctx, u.names, accesstree.Write, func(t target) error {
		w := &write{Write: record.Write{Path: t.Opaque, Upload: u.id, First: u.recorded, SegmentSize: u.shape.SegmentSize}, claim: t.claim}
		if u.opaque = t.Opaque; t.space.Code != u.shape.Code {
			return fault.New(fault.Unavailable, "the space was replaced during the put; try again")
		}
		if last {
			finish := u.finish
			if finish.Key, err = t.Wrap(t.space.Epoch, u.key, u.shape); err != nil {
				return err
			}
			finish.Size, w.Finish = u.shape.Size, &finish
		}
		written, err = u.commit(ctx, w, segments)
		return err
	})
	if err == nil {
		if u.id, u.recorded = written.ID, u.recorded+len(segments); !last && u.marker == nil {
			u.marker = u.c.markUpload(record.UploadRef{Access: record.Access{Path: u.opaque}, ID: u.id})
		}
	}
	return written, err
}

func (u *upload) commit(ctx context.Context, w *write, segments []*segment) (record.Written, error) {
	for b := newBackoff(); ; {
		w.receipts = nil
		for _, s := range segments {
			w.receipts = append(w.receipts, s.receipt)
		}
		// Once it may have left, only the ledger can say what became of it.
		written, err := u.c.commits.Do(context.WithoutCancel(ctx), w)
		if err = cmp.Or(err, fault.Decode(written.Error)); written.Resend == nil {
			return written, err
		}
		if written.Blame != "" {
			u.c.shunned.add(written.Blame)
		}
		if !b.wait(ctx, patience) {
			return written, cmp.Or(ctx.Err(), fault.New(fault.Unavailable, "%s", err.Error()))
		}
		var resends errgroup.Group
		for i, s := range segments {
			if slices.Contains(written.Resend, i) {
				u.c.placer.forget(s.receipt.bundle.Cluster, s.receipt.bundle.Generation)
				resends.Go(func() (err error) {
					s.receipt, err = u.send(ctx, s)
					return err
				})
			}
		}
		if err := resends.Wait(); err != nil {
			return written, err
		}
	}
}

// end aborts what the ledger has of a failed put, and frees the segments that remain.
func (u *upload) end(failed bool) {
	aborted := !failed || u.marker == nil || u.c.abort(u.marker.ref) == nil
	u.marker.release(aborted)
	for s := range u.queue {
		<-s.sent
		s.free(false)
	}
}

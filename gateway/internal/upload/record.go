package upload

import (
	"cmp"
	"context"

	"golang.org/x/sync/errgroup"

	"github.com/decstore/decstore/gateway/internal/access"
	"github.com/decstore/decstore/gateway/internal/retry"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

var errSpaceReplaced = fault.New(fault.Unavailable, "the space was replaced during the put; try again")

// resending is the work that a node could starve, by closing the generation in every block.
const resending = "resend"

// parallelResends leaves half of the budget for resends to other puts.
const parallelResends = 2

// record has the ledger name the segments. Those whose signatures it no longer accepts,
// as when their generation has closed, are sent again.
func (p *put) record(ctx context.Context) (record.Written, error) {
	var refusals *retry.Backoff
	for {
		batch, last, err := p.backlog.gather(ctx, p.pace.batchSize())
		if err == nil {
			err = p.resendRefused(ctx, batch)
		}
		if err != nil {
			return record.Written{}, err
		}
		written, err := p.write(ctx, batch, last)
		if err != nil {
			return written, err
		}
		if written.Resend != nil {
			p.noteRefusal(ctx, batch, written)
			refusals = cmp.Or(refusals, retry.Begin())
			if !refusals.Wait(ctx, retry.Patience) {
				return written, cmp.Or(ctx.Err(), fault.New(fault.Unavailable, "%v", fault.Decode(written.Error)))
			}
			continue
		}
		refusals = nil
		p.uploader.Ledger.Won(resending)
		p.pace.recorded(len(batch))
		p.backlog.recorded(len(batch))
		if last {
			return written, nil
		}
	}
}

// write submits a batch, and with last the version or the piece. It has recorded
// nothing if the answer asks for a resend.
func (p *put) write(ctx context.Context, batch []*segment, last bool) (written record.Written, err error) {
	if last {
		p.finish.Attributes, err = p.attributes.Seal(p.key)
		if err != nil {
			return written, err
		}
	}
	shape := p.shape
	var signed []signedSegment
	for _, s := range batch {
		shape.Size += int64(s.layout.Size)
		signed = append(signed, s.signed)
	}
	var opaque string
	err = p.uploader.Paths.WithTarget(ctx, p.names, accesstree.Add, func(t access.Target) (err error) {
		if t.Space.Code != shape.Code {
			return errSpaceReplaced
		}
		opaque = t.Opaque
		w := &write{claim: t.Claim, segments: signed}
		w.Write = record.Write{Path: t.Opaque, Upload: p.id, First: p.recorded, SegmentSize: shape.SegmentSize}
		if last {
			if err := p.conclude(&w.Write, t, shape); err != nil {
				return err
			}
		}
		// The transaction may be on its way, so cancelling must not hide its outcome.
		written, err = p.uploader.commits.Do(context.WithoutCancel(ctx), w)
		if err != nil || written.Resend != nil {
			return err
		}
		return fault.Decode(written.Error)
	})
	if err != nil || written.Resend != nil {
		return written, err
	}
	p.id = written.ID
	p.shape = shape
	p.recorded += len(batch)
	if !last && p.marker == nil {
		p.marker = p.uploader.Unfinished.begin(record.UploadRef{Access: record.Access{Path: opaque}, ID: p.id})
	}
	return written, nil
}

// conclude makes a write the last.
func (p *put) conclude(w *record.Write, t access.Target, shape record.Shape) (err error) {
	if p.piece != nil {
		w.Piece = new(*p.piece)
		w.Piece.Size = shape.Size
		w.Piece.Attributes = p.finish.Attributes
		return nil
	}
	w.Finish = new(p.finish)
	w.Finish.Size = shape.Size
	w.Finish.Key, err = t.Wrap(t.Space.Epoch, p.key, shape)
	return err
}

// noteRefusal learns from an answer that asks for a resend.
func (p *put) noteRefusal(ctx context.Context, batch []*segment, written record.Written) {
	p.pace.refused()
	p.uploader.Ledger.Lost(ctx, resending)
	if written.Blame != "" {
		p.uploader.Shunned.Add(written.Blame)
	}
	for _, i := range written.Resend {
		if i >= 0 && i < len(batch) {
			batch[i].refused = true
			bundle := batch[i].signed.bundle
			p.uploader.sender.placer.forget(bundle.Cluster, bundle.Generation)
			if written.Blame == "" { // and so the generation has closed
				p.backlog.refuse(bundle)
			}
		}
	}
}

func (p *put) resendRefused(ctx context.Context, batch []*segment) error {
	resends, ctx := errgroup.WithContext(ctx)
	resends.SetLimit(parallelResends)
	for _, s := range batch {
		if s.refused {
			s.refused = false
			resends.Go(func() error { return p.send(ctx, s) })
		}
	}
	return resends.Wait()
}

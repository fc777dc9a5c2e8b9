package upload

import (
	"bytes"
	"cmp"
	"context"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/decstore/decstore/gateway/internal/access"
	"github.com/decstore/decstore/gateway/internal/retry"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

var errSpaceReplaced = fault.New(fault.Unavailable, "the space was replaced during the put; try again")

// write records the held segments, and with last the version or the piece.
func (p *put) write(ctx context.Context, last bool) (written record.Written, err error) {
	if last {
		p.finish.Attributes, err = p.attributes.Seal(p.key)
		if err != nil {
			return written, err
		}
	}
	var opaque string
	err = p.uploader.Paths.WithTarget(ctx, p.names, accesstree.Add, func(t access.Target) (err error) {
		if t.Space.Code != p.shape.Code {
			return errSpaceReplaced
		}
		opaque = t.Opaque
		w := &write{claim: t.Claim}
		w.Write = record.Write{Path: t.Opaque, Upload: p.id, First: p.recorded, SegmentSize: p.shape.SegmentSize}
		if last {
			if err := p.conclude(&w.Write, t); err != nil {
				return err
			}
		}
		written, err = p.commit(ctx, w)
		return err
	})
	if err != nil {
		return written, err
	}
	p.id = written.ID
	p.recorded += len(p.held)
	if !last && p.marker == nil {
		p.marker = p.uploader.Unfinished.begin(record.UploadRef{Access: record.Access{Path: opaque}, ID: p.id})
	}
	return written, nil
}

// conclude makes a write the last.
func (p *put) conclude(w *record.Write, t access.Target) (err error) {
	if p.piece != nil {
		w.Piece = new(*p.piece)
		w.Piece.Size = p.shape.Size
		w.Piece.Attributes = p.finish.Attributes
		return nil
	}
	w.Finish = new(p.finish)
	w.Finish.Size = p.shape.Size
	w.Finish.Key, err = t.Wrap(t.Space.Epoch, p.key, p.shape)
	return err
}

// resending is the work that a node could starve, by closing the generation in every block.
const resending = "resend"

// commit submits a write of the held segments. Those whose signatures the ledger no
// longer accepts, as when their generation has closed, are sent again.
func (p *put) commit(ctx context.Context, w *write) (record.Written, error) {
	backoff := retry.Begin()
	for {
		w.segments = nil
		for _, s := range p.held {
			w.segments = append(w.segments, s.signed)
		}
		// The transaction may be on its way, so cancelling must not hide its outcome.
		written, err := p.uploader.commits.Do(context.WithoutCancel(ctx), w)
		if err != nil {
			return written, err
		}
		refusal := fault.Decode(written.Error)
		if written.Resend == nil {
			p.uploader.Ledger.Won(resending)
			return written, refusal
		}
		p.uploader.Ledger.Lost(ctx, resending)
		if written.Blame != "" {
			p.uploader.Shunned.Add(written.Blame)
		}
		if !backoff.Wait(ctx, retry.Patience) {
			return written, cmp.Or(ctx.Err(), fault.New(fault.Unavailable, "%v", refusal))
		}
		if err := p.resend(ctx, written.Resend); err != nil {
			return written, err
		}
	}
}

func (p *put) resend(ctx context.Context, positions []int) error {
	var resends errgroup.Group
	for i, s := range p.held {
		if slices.Contains(positions, i) {
			p.uploader.sender.placer.forget(s.signed.bundle.Cluster, s.signed.bundle.Generation)
			resends.Go(func() error { return p.send(ctx, s) })
		}
	}
	return resends.Wait()
}

// write is one put's part of a shared transaction.
type write struct {
	record.Write
	claim    accesstree.Claim
	segments []signedSegment
}

// weight keeps a full batch within the chaincode's limits on segments and on bytes.
func (w *write) weight() int {
	size := len(w.Path) + len(w.claim.Proof)
	if w.Finish != nil {
		size += len(w.Finish.Attributes)
	}
	return max(1, len(w.segments)) + size/2048
}

// batchOf joins concurrent writes in one request, in which each bundle and each proof
// appears once.
func batchOf(writes []*write) record.PutBatch {
	var request record.PutBatch
	bundles := map[*record.Bundle]int{}
	for _, w := range writes {
		out := w.Write
		out.Claim = slices.IndexFunc(request.Claims, func(c accesstree.Claim) bool {
			return c.Role == w.claim.Role && bytes.Equal(c.Proof, w.claim.Proof)
		})
		if out.Claim < 0 {
			out.Claim = len(request.Claims)
			request.Claims = append(request.Claims, w.claim)
		}
		for _, s := range w.segments {
			if _, added := bundles[s.bundle]; !added {
				bundles[s.bundle] = len(request.Bundles)
				request.Bundles = append(request.Bundles, *s.bundle)
			}
			out.Segments = append(out.Segments, [2]int{bundles[s.bundle], s.index})
		}
		request.Writes = append(request.Writes, out)
	}
	return request
}

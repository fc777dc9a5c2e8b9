package upload

import (
	"context"
	"io"

	"github.com/decstore/decstore/gateway/internal/access"
	"github.com/decstore/decstore/gateway/internal/call"
	"github.com/decstore/decstore/gateway/internal/catalog"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
)

// Multipart is one of the member's multipart uploads. It is safe for concurrent use.
type Multipart struct {
	MultipartInfo
	// Attributes is what the upload was begun with.
	Attributes *catalog.Attributes

	uploader    *Uploader
	names       []string
	id          record.ID
	segmentSize int
	key         seal.Key
}

// PieceOptions qualifies the Put of a piece.
type PieceOptions struct {
	// Size is the expected length, if it is known.
	Size int64
	// Attributes has room for a few checksums. It is read once the content has ended.
	Attributes *catalog.Attributes
}

// Put stores content as a piece, in place of any with that number. Every attempt has a key of
// its own. One that fails leaves the earlier piece as it was.
func (m *Multipart) Put(ctx context.Context, number int, content io.Reader, opts PieceOptions) (catalog.Piece, error) {
	if number < 1 || number > record.MaxPieces {
		return catalog.Piece{}, fault.New(fault.Invalid, "parts are numbered from 1 to %d", record.MaxPieces)
	}
	to, err := m.uploader.destinationOf(ctx, m.names)
	if err != nil {
		return catalog.Piece{}, access.PathError(m.Path, err)
	}
	ref := record.PieceRef{Number: number, Salt: record.NewID()}
	p := m.uploader.newPut(m.names, to, m.key.PieceKey(ref), opts.Attributes)
	p.shape.SegmentSize = m.segmentSize
	p.piece = &record.PieceFinish{PieceRef: ref, Multipart: m.id}
	written, err := p.run(ctx, newCutter(content, m.uploader.Memory, to.code, m.segmentSize, opts.Size))
	if err != nil {
		return catalog.Piece{}, access.PathError(m.Path, orNoMultipart(err))
	}
	ref.Size = p.shape.Size
	return catalog.OpenPiece(m.key, record.Piece{PieceRef: ref, Time: written.Time, Attributes: p.finish.Attributes}), nil
}

// Pieces returns up to limit pieces with numbers above after, and whether there are more.
func (m *Multipart) Pieces(ctx context.Context, after, limit int) (pieces []catalog.Piece, more bool, err error) {
	for {
		var page record.PiecePage
		err := m.uploader.Paths.WithTarget(ctx, m.names, accesstree.Add, func(t access.Target) (err error) {
			query := record.PiecesQuery{UploadRef: record.UploadRef{Access: t.Access(), ID: m.id}, After: after, Limit: limit - len(pieces)}
			page, err = call.Ask(ctx, m.uploader.Ledger, record.Pieces, query)
			return orNoMultipart(err)
		})
		if err != nil {
			return nil, false, access.PathError(m.Path, err)
		}
		for _, p := range page.Pieces {
			pieces = append(pieces, catalog.OpenPiece(m.key, p))
			after = p.Number
		}
		if !page.More || len(pieces) >= limit {
			return pieces, page.More, nil
		}
	}
}

// Complete makes the pieces in a list the next version of the file, and drops the others. It
// moves no data. It is fault.Invalid if one of them has been replaced since it was read.
func (m *Multipart) Complete(ctx context.Context, list record.PieceList, opts Options) (catalog.Entry, error) {
	finish := record.Finish{KeyHash: m.key.Hash(), IfAbsent: opts.IfAbsent}
	var err error
	if finish.IfMatch, err = catalog.ParseETag(opts.IfMatch); err != nil {
		return catalog.Entry{}, access.PathError(m.Path, err)
	}
	if finish.Attributes, err = opts.Attributes.Seal(m.key); err != nil {
		return catalog.Entry{}, access.PathError(m.Path, err)
	}
	var shape record.Shape
	var written record.Written
	err = m.uploader.Paths.WithTarget(ctx, m.names, accesstree.Add, func(t access.Target) (err error) {
		shape = list.Shape(t.Space.Code, m.segmentSize, finish.KeyHash)
		if shape.Size > record.MaxFileSize {
			return errTooLarge
		}
		finish.Size = shape.Size
		if finish.Key, err = t.Wrap(t.Space.Epoch, m.key, shape); err != nil {
			return err
		}
		request := record.Completion{UploadRef: record.UploadRef{Access: t.Access(), ID: m.id}, List: list, Finish: finish}
		// The transaction may be on its way, so cancelling must not hide its outcome.
		written, err = ledger.Do(context.WithoutCancel(ctx), m.uploader.Ledger.Submit, record.CompleteMultipart, request)
		return orNoMultipart(err)
	})
	if err != nil {
		return catalog.Entry{}, access.PathError(m.Path, err)
	}
	return m.uploader.entryOf(m.names, shape, written, catalog.OpenAttributes(m.key, finish.Attributes)), nil
}

package download

import (
	"context"
	"slices"
	"sort"

	"github.com/decstore/decstore/gateway/internal/access"
	"github.com/decstore/decstore/gateway/internal/call"
	"github.com/decstore/decstore/gateway/internal/catalog"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
	"github.com/decstore/decstore/internal/shard"
)

// stretch is bytes of a version that were cut and sealed as one document: a piece, or all of a
// version that has none.
type stretch struct {
	record.PieceRef
	offset  int64 // in the version
	segment int   // the number of its first in the version
}

// place is where a segment belongs in its stretch, and so how it was sealed.
type place struct {
	layout shard.Layout
	stream seal.Stream
	index  int
	last   bool
}

// List returns the pieces of the version, as its wrapped key vouches for them. It is empty for
// a version that was put whole.
func (f *File) List(ctx context.Context) (record.PieceList, error) {
	f.listing.Lock()
	defer f.listing.Unlock()
	v := f.Version
	if !v.HasPieces() || f.list != nil {
		return f.list, nil
	}
	err := f.downloader.Paths.WithTarget(ctx, f.names, accesstree.Read, func(t access.Target) error {
		list, err := call.Ask(ctx, f.downloader.Ledger, record.GetPieceList, record.Opening{Access: t.Access(), Version: v.Number})
		if err != nil && !fault.Is(err, fault.NotFound) {
			return err
		}
		if list.Shape(v.Code, v.SegmentSize, v.KeyHash) != v.Shape {
			return errGone // and another file may have taken its place
		}
		f.list = list
		return nil
	})
	return f.list, err
}

// Pieces describes the version's pieces from one index in its List up to another.
func (f *File) Pieces(ctx context.Context, from, to int) ([]catalog.Piece, error) {
	list, err := f.List(ctx)
	if err != nil {
		return nil, access.PathError(f.Path, err)
	}
	var pieces []catalog.Piece
	for wanted := list[from:to]; len(wanted) > 0; wanted = list[from+len(pieces) : to] {
		page, err := f.piecesPage(ctx, wanted[0].Number-1, len(wanted))
		if err != nil {
			return nil, access.PathError(f.Path, err)
		}
		if len(page) == 0 || page[0].PieceRef != wanted[0] {
			return nil, access.PathError(f.Path, errGone)
		}
		for _, p := range page {
			// The page can have pieces that the version left out, until they are cleared.
			if next := from + len(pieces); next < to && p.PieceRef == list[next] {
				pieces = append(pieces, catalog.OpenPiece(f.Key, p))
			}
		}
	}
	return pieces, nil
}

func (f *File) piecesPage(ctx context.Context, after, limit int) (pieces []record.Piece, err error) {
	err = f.downloader.Paths.WithTarget(ctx, f.names, accesstree.Read, func(t access.Target) error {
		query := record.PiecesQuery{UploadRef: record.UploadRef{Access: t.Access()}, Version: f.Version.Number, After: after, Limit: limit}
		page, err := call.Ask(ctx, f.downloader.Ledger, record.Pieces, query)
		pieces = page.Pieces
		return err
	})
	return pieces, err
}

// stretches returns the version's stretches in order. None is empty, unless the version is.
func (f *File) stretches(ctx context.Context) ([]stretch, error) {
	if !f.Version.HasPieces() {
		return []stretch{{PieceRef: record.PieceRef{Size: f.Version.Size}}}, nil
	}
	list, err := f.List(ctx)
	if err != nil {
		return nil, err
	}
	all := make([]stretch, len(list))
	var next stretch
	for i, p := range list {
		next.PieceRef = p
		all[i] = next
		next.offset += p.Size
		next.segment += p.Segments(f.Version.SegmentSize)
	}
	return slices.DeleteFunc(all, func(s stretch) bool { return s.Size == 0 }), nil
}

// spanAt returns the span that starts at an offset, and ends with its segment or at end.
func (f *File) spanAt(stretches []stretch, offset, end int64) span {
	s := stretches[sort.Search(len(stretches), func(i int) bool { return stretches[i].offset > offset })-1]
	key := f.Key
	if f.Version.HasPieces() {
		key = key.PieceKey(s.PieceRef)
	}
	full := int64(f.Version.SegmentSize)
	index := (offset - s.offset) / full
	start := s.offset + index*full
	left := s.offset + s.Size - start
	size := min(full, left)
	return span{
		place:   place{layout: shard.Layout{Code: f.code, Size: int(size)}, stream: seal.NewStream(key), index: int(index), last: left == size},
		segment: s.segment + int(index), from: int(offset - start), to: int(min(size, end-start)),
	}
}

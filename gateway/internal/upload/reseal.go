package upload

import (
	"context"
	"io"

	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
)

// Reseal does to a document what was done to store it under the given key, whole or as the
// pieces in a list. It returns only the chain of its segments' roots, and its length. The
// shape's Size is the expected length.
func Reseal(ctx context.Context, memory *Memory, document io.Reader, shape record.Shape, list record.PieceList, key seal.Key) (whole record.Hash, size int64, err error) {
	if len(list) == 0 {
		return reseal(ctx, memory, document, shape, key)
	}
	for _, p := range list {
		shape.Size = p.Size
		chain, read, err := reseal(ctx, memory, io.LimitReader(document, p.Size), shape, key.PieceKey(p))
		if err != nil {
			return whole, size, err
		}
		whole = record.ChainPiece(whole, chain)
		size += read
	}
	surplus, err := io.Copy(io.Discard, document)
	return whole, size + surplus, err
}

func reseal(ctx context.Context, memory *Memory, document io.Reader, shape record.Shape, key seal.Key) (chain record.Hash, size int64, err error) {
	code, err := erasure.Parse(shape.Code)
	if err != nil {
		return chain, 0, err
	}
	stream := seal.NewStream(key)
	err = newCutter(document, memory, code, shape.SegmentSize, shape.Size).each(ctx, func(s *segment) error {
		defer s.recycle()
		if err := s.encode(stream); err != nil {
			return err
		}
		chain = record.Chain(chain, s.roots)
		size += int64(s.layout.Size)
		return nil
	})
	return chain, size, err
}

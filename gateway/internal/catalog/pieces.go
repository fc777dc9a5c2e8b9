package catalog

import (
	"time"

	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
)

// Piece describes one part of a multipart upload, or of the version that it became.
type Piece struct {
	record.PieceRef
	Modified   time.Time
	Attributes *Attributes
}

// OpenPiece describes a piece of the upload or version that has the data key.
func OpenPiece(key seal.Key, p record.Piece) Piece {
	return Piece{PieceRef: p.PieceRef, Modified: p.Time, Attributes: OpenAttributes(key.PieceKey(p.PieceRef), p.Attributes)}
}

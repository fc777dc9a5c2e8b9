package record

import (
	"encoding/base64"
	"time"

	"github.com/decstore/decstore/internal/codec"
	"github.com/decstore/decstore/internal/fault"
)

// A multipart upload makes a version of pieces, which S3 and the docs call parts. Each piece is
// cut and sealed like a document of its own, so only its last segment is short.

const (
	// MaxPieces is the highest number that a piece can have. They count from 1.
	MaxPieces = 10_000
	// MaxPieceAttributes bounds the sealed attributes of one piece.
	MaxPieceAttributes = 512

	pieceListDomain = "decstore/pieces/1"
)

// Multipart is an upload that takes pieces until it is completed or aborted.
type Multipart struct {
	Versioned
	ID     ID        `json:"id"` // and that of the version that it becomes
	Path   string    `json:"path"`
	Writer string    `json:"writer"`
	Time   time.Time `json:"time"` // when it began
	MultipartTerms
}

// NewestFormat implements Stored.
func (*Multipart) NewestFormat() int { return 1 }

// MultipartTerms is what the writer of a multipart upload fixes at its beginning.
type MultipartTerms struct {
	// Salt gives the data key, together with the writer's private key.
	Salt        ID  `json:"salt"`
	SegmentSize int `json:"segment_size"`
	// Attributes is sealed under the data key.
	Attributes []byte `json:"attributes,omitempty"`
}

// NewMultipart begins a multipart upload.
type NewMultipart struct {
	Access
	MultipartTerms
}

// PieceRef names one attempt at a piece. With the data key, it gives that attempt's key.
type PieceRef struct {
	Number int   `json:"number"`
	Size   int64 `json:"size"`
	Salt   ID    `json:"salt"`
}

// Piece is the attempt at a piece that finished last.
type Piece struct {
	Versioned
	PieceRef
	ID       ID        `json:"id"` // under which its segments are listed
	Segments int       `json:"segments"`
	Chain    Hash      `json:"chain"`
	Time     time.Time `json:"time"`
	// Attributes is sealed under the piece's key.
	Attributes []byte `json:"attributes,omitempty"`
}

// NewestFormat implements Stored.
func (*Piece) NewestFormat() int { return 1 }

// PieceFinish completes an attempt, and makes it a piece of a multipart upload.
type PieceFinish struct {
	PieceRef
	Multipart  ID     `json:"multipart"`
	Attributes []byte `json:"attributes,omitempty"`
}

// Completion makes a version of some of a multipart upload's pieces, and drops the others.
type Completion struct {
	UploadRef
	List   PieceList `json:"list"`
	Finish Finish    `json:"finish"`
}

// PiecesQuery asks for up to Limit pieces with numbers above After: those of a multipart
// upload, or if Version is set those that were sent for that version of the file.
type PiecesQuery struct {
	UploadRef
	Version int `json:"version,omitempty"`
	After   int `json:"after,omitempty"`
	Limit   int `json:"limit,omitempty"`
}

// PiecePage answers a PiecesQuery. It may have fewer pieces than the limit, and More.
type PiecePage struct {
	Multipart Multipart `json:"multipart,omitzero"`
	Pieces    []Piece   `json:"pieces"`
	More      bool      `json:"more,omitempty"`
}

// PieceSum stands for a version's pieces in its Shape. It is zero for a version that has none.
type PieceSum struct {
	Count    int  `json:"count"`
	Segments int  `json:"segments"`
	List     Hash `json:"list"`
}

// PieceList is the pieces of a version, in order. As text it is its encoding in base64.
type PieceList []PieceRef

// Encode returns the list's one encoding.
func (l PieceList) Encode() codec.Buffer {
	b := codec.New(pieceListDomain).Int(len(l))
	for _, p := range l {
		b = b.Int(p.Number).Uint(uint64(p.Size)).Fixed(p.Salt[:])
	}
	return b
}

// MarshalText implements encoding.TextMarshaler.
func (l PieceList) MarshalText() ([]byte, error) {
	return base64.StdEncoding.AppendEncode(nil, l.Encode()), nil
}

// UnmarshalText accepts only a list whose numbers rise, and that is no larger than a file can be.
func (l *PieceList) UnmarshalText(text []byte) error {
	data, err := base64.StdEncoding.Strict().AppendDecode(nil, text)
	if err != nil || base64.StdEncoding.EncodedLen(len(data)) != len(text) {
		return fault.New(fault.Invalid, "the list of parts is not base64")
	}
	in := codec.NewReader(pieceListDomain, data)
	list := make(PieceList, in.Int(MaxPieces))
	left := uint64(MaxFileSize)
	previous := 0
	for i := range list {
		number := in.Int(MaxPieces)
		size := in.Uint()
		if number <= previous || size > left {
			in.Fail("the parts are out of order, or over the limit of 1 TiB")
			break
		}
		list[i] = PieceRef{Number: number, Size: int64(size)}
		in.Fixed(list[i].Salt[:])
		previous = number
		left -= size
	}
	if err := in.Close(); err != nil {
		return err
	}
	*l = list
	return nil
}

// Shape returns the shape of a version that is made of these pieces.
func (l PieceList) Shape(code string, segmentSize int, keyHash Hash) Shape {
	shape := Shape{Code: code, SegmentSize: segmentSize, KeyHash: keyHash, Pieces: PieceSum{Count: len(l), List: l.Encode().Sum()}}
	for _, p := range l {
		shape.Size += p.Size
		shape.Pieces.Segments += p.Segments(segmentSize)
	}
	return shape
}

// Segments returns how many segments the piece is cut into.
func (p PieceRef) Segments(segmentSize int) int {
	return Shape{Size: p.Size, SegmentSize: segmentSize}.Segments()
}

// ChainPiece folds the chain of one more piece into that of its version.
func ChainPiece(previous, piece Hash) Hash {
	return codec.New("decstore/piece-chain/1").Fixed(previous[:]).Fixed(piece[:]).Sum()
}

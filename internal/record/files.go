package record

import (
	"time"

	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/codec"
)

// Bounds on the work of one transaction or query.
const (
	MaxBatch    = 256  // items in one request
	MaxSegments = 1024 // segments in one PutBatch
	InlineParts = 8    // a version with more keeps them under keys of their own
	PartsPage   = 256  // parts in one answer
	// MaxAttributes bounds the sealed attributes of one version.
	MaxAttributes = 16 << 10

	MinSegmentSize = 64 << 10
	MaxSegmentSize = 64 << 20
)

// Part names one segment of a version.
type Part struct {
	Cluster uint64 `json:"cluster"`
	Segment ID     `json:"segment"`
}

// Segment is what the ledger knows of a stored segment.
type Segment struct {
	Versioned
	ID         ID     `json:"id"`
	Generation uint64 `json:"generation"`
	Size       int    `json:"size"`  // before sealing
	Roots      []Hash `json:"roots"` // the Merkle root of each shard
}

// SegmentID derives a segment's id, so that only its writer can record it.
func SegmentID(writer string, nonce ID) ID {
	return DeriveID(codec.New("decstore/segment/1").Text(writer).Fixed(nonce[:]))
}

// Shape is all that sealing and coding a document depend on, besides its key.
type Shape struct {
	Size        int64  `json:"size"`
	Code        string `json:"code"`
	SegmentSize int    `json:"segment_size"`
	KeyHash     Hash   `json:"key_hash"`
	// Pieces is encoded too, so a program that does not know the field cannot unwrap the key
	// of a version that has it, and refuses that version.
	Pieces PieceSum `json:"pieces,omitzero"`
}

// HasPieces reports whether the document came from a multipart upload.
func (s Shape) HasPieces() bool { return s.Pieces != PieceSum{} }

// Segments returns how many segments the document has.
func (s Shape) Segments() int {
	if s.HasPieces() {
		return s.Pieces.Segments
	}
	return int((s.Size + int64(s.SegmentSize) - 1) / int64(s.SegmentSize))
}

// Encode appends the shape to an encoding.
func (s Shape) Encode(b codec.Buffer) codec.Buffer {
	b = b.Uint(uint64(s.Size)).Text(s.Code).Int(s.SegmentSize).Fixed(s.KeyHash[:])
	if s.HasPieces() {
		b = b.Int(s.Pieces.Count).Int(s.Pieces.Segments).Fixed(s.Pieces.List[:])
	}
	return b
}

// Fingerprint commits to a whole sealed document. chain is the result of Chain
// over its segments in order, starting from zero; or of ChainPiece over its pieces.
func (s Shape) Fingerprint(chain Hash) Hash {
	return s.Encode(codec.New("decstore/fingerprint/1")).Fixed(chain[:]).Sum()
}

// Chain folds the roots of one more segment into a running hash.
func Chain(previous Hash, roots []Hash) Hash {
	b := codec.New("decstore/chain/1").Fixed(previous[:]).Int(len(roots))
	for _, root := range roots {
		b = b.Fixed(root[:])
	}
	return b.Sum()
}

// WrappedKey is a version's data key under a content key of some epoch.
type WrappedKey struct {
	Epoch uint64 `json:"epoch"`
	Key   []byte `json:"key"`
}

// Version is one immutable content of a file.
type Version struct {
	Versioned
	Shape
	Number      int        `json:"number"`
	ID          ID         `json:"id"`
	Key         WrappedKey `json:"key"`
	Fingerprint Hash       `json:"fingerprint"`
	Writer      string     `json:"writer"`
	Time        time.Time  `json:"time"` // as the writer states it
	Tx          string     `json:"tx"`
	Parts       []Part     `json:"parts,omitempty"` // unless they were recorded under an upload
	// OtherKey is the key wrapped for the other path of a rename that takes several
	// transactions. A reader tries both.
	OtherKey WrappedKey `json:"other_key,omitzero"`
	// OtherFrom is the id of the rename that recorded OtherKey.
	OtherFrom ID `json:"other_from,omitzero"`
	// Origins counts its renames in a protected space, each of which has left an Origin.
	Origins int `json:"origins,omitempty"`
	// Attributes is sealed under the data key.
	Attributes []byte `json:"attributes,omitempty"`
	// Tags is sealed like Attributes, and replaces the tags in those.
	Tags []byte `json:"tags,omitempty"`
	// Follows is the delete marker that came between the version before and this one.
	Follows *Deletion `json:"follows,omitempty"`
	// Retention is filled in by queries, and not stored here.
	Retention *Retention `json:"retention,omitempty"`
}

// Origin is a version's keys as they were wrapped for an earlier opaque path. Whoever
// holds the keys of that path can open the version, whatever a rename has recorded since.
type Origin struct {
	Versioned
	Path     string     `json:"path"`
	Key      WrappedKey `json:"key"`
	OtherKey WrappedKey `json:"other_key,omitzero"`
}

// OriginsQuery asks for a page of the origins of a version of the file at Path.
type OriginsQuery struct {
	AccessPage
	Version int `json:"version"`
}

// Upload is a version whose segments are still being recorded.
type Upload struct {
	Versioned
	ID          ID        `json:"id"`
	Path        string    `json:"path"`
	Writer      string    `json:"writer"`
	SegmentSize int       `json:"segment_size"`
	Parts       int       `json:"parts"`
	Size        int64     `json:"size"`
	Chain       Hash      `json:"chain"`
	Time        time.Time `json:"time"`              // of its latest segment
	Counted     int64     `json:"counted,omitempty"` // how much of Size is in its space's use
}

// UploadRef names an Upload or a Multipart. Its writer needs no claim to abort it.
type UploadRef struct {
	Access
	ID ID `json:"id"`
}

// Sealed is a segment as its writer describes it.
type Sealed struct {
	Nonce ID     `json:"nonce"`
	Size  int    `json:"size"`
	Roots []Hash `json:"roots"`
}

// Bundle is segments that went to a cluster together, with each holder's
// signature over its shards of them.
type Bundle struct {
	Cluster    uint64   `json:"cluster"`
	Generation uint64   `json:"generation"`
	Segments   []Sealed `json:"segments"`
	Signatures [][]byte `json:"signatures"`
}

// Held is one shard in an acknowledgement.
type Held struct {
	Segment ID
	Size    int
	Root    Hash
}

// Acknowledgement returns what the holder of a disk signs once shards are durable on it.
func Acknowledgement(cluster, generation uint64, index int, shards []Held) Hash {
	b := codec.New("decstore/acknowledgement/1").Uint(cluster).Uint(generation).Int(index).Int(len(shards))
	for _, s := range shards {
		b = b.Fixed(s.Segment[:]).Int(s.Size).Fixed(s.Root[:])
	}
	return b.Sum()
}

// PutBatch carries the writes of concurrent puts. Each succeeds or fails by itself.
type PutBatch struct {
	Bundles []Bundle           `json:"bundles"`
	Claims  []accesstree.Claim `json:"claims"`
	Writes  []Write            `json:"writes"`
}

// Write records the next segments of a version, and with Finish makes it appear.
// Without Finish, a first write opens an upload.
type Write struct {
	Path        string   `json:"path"`
	Claim       int      `json:"claim"`           // index into Claims
	Upload      ID       `json:"upload,omitzero"` // from the answer to the first write
	First       int      `json:"first,omitempty"` // how many segments precede these
	SegmentSize int      `json:"segment_size"`
	Segments    [][2]int `json:"segments,omitempty"` // index into Bundles, then into its Segments
	Finish      *Finish  `json:"finish,omitempty"`
	// Piece, in place of Finish, makes the segments a piece of a multipart upload.
	Piece *PieceFinish `json:"piece,omitempty"`
}

// Finish completes a version.
type Finish struct {
	Size       int64      `json:"size"`
	Key        WrappedKey `json:"key"`
	KeyHash    Hash       `json:"key_hash"`
	IfMatch    ID         `json:"if_match,omitzero"` // the id of the expected previous version
	IfAbsent   bool       `json:"if_absent,omitempty"`
	Attributes []byte     `json:"attributes,omitempty"`
}

// Written is the outcome of one Write.
type Written struct {
	Error string `json:"error,omitempty"` // see fault.Decode
	// Resend lists the write's segments, by position, whose bundles can no longer be
	// recorded. Blame names a node whose signature was wrong, if that is why.
	Resend []int     `json:"resend,omitempty"`
	Blame  string    `json:"blame,omitempty"`
	ID     ID        `json:"id,omitzero"` // of the upload or version
	Number int       `json:"number,omitempty"`
	Time   time.Time `json:"time,omitzero"`
}

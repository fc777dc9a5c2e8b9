package catalog

import (
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/record"
)

// The pieces of a multipart upload stay under its id, which the version takes over. So
// completing it moves no record: it adds their list, and an index from segments to pieces.

func piecePrefix(id record.ID) string     { return "piece/" + id.String() + "/" }
func pieceKey(id record.ID, n int) string { return piecePrefix(id) + state.Number(n) }
func pieceListKey(id record.ID) string    { return "piecelist/" + id.String() }
func indexPrefix(id record.ID) string     { return "pieceindex/" + id.String() + "/" }

// pieceList is what a reader needs to find and open the pieces of a version.
type pieceList struct {
	record.Versioned
	List record.PieceList `json:"list"`
}

func (*pieceList) NewestFormat() int { return 1 }

// pieceIndex is some consecutive pieces of a version. Its key has the number of the segment
// after them. All but a version's last have at least a page of segments.
type pieceIndex struct {
	record.Versioned
	First int   `json:"first"` // segment
	Runs  []run `json:"runs"`
}

func (*pieceIndex) NewestFormat() int { return 1 }

// run is the segments of one piece.
type run struct {
	ID       record.ID `json:"id"`
	Segments int       `json:"segments"`
}

// Piece returns a piece of a multipart upload, or nil.
func Piece(t *state.Tx, upload record.ID, number int) *record.Piece {
	return state.Get[record.Piece](t, pieceKey(upload, number))
}

// SetPiece records a piece. Its caller has purged the one that it replaces.
func SetPiece(t *state.Tx, upload record.ID, p *record.Piece) { t.Set(pieceKey(upload, p.Number), p) }

// AllPieces returns the pieces of a multipart upload in order: at most record.MaxPieces.
func AllPieces(t *state.Tx, upload record.ID) []*record.Piece {
	var pieces []*record.Piece
	for number := range t.Scan(piecePrefix(upload), "") {
		pieces = append(pieces, state.Get[record.Piece](t, piecePrefix(upload)+number))
	}
	return pieces
}

// PiecesPage returns up to limit pieces with numbers above after, for a query.
func PiecesPage(t *state.Tx, upload record.ID, after, limit int) record.PiecePage {
	page := record.PiecePage{Pieces: []record.Piece{}}
	for _, number := range t.Page(piecePrefix(upload), state.Number(after+1), limit+1) {
		if len(page.Pieces) == limit {
			page.More = true
			break
		}
		page.Pieces = append(page.Pieces, *state.Get[record.Piece](t, piecePrefix(upload)+number))
	}
	return page
}

// Assemble records which pieces a version has.
func Assemble(t *state.Tx, version record.ID, pieces []*record.Piece) {
	list := make(record.PieceList, len(pieces))
	index := new(pieceIndex)
	end := 0
	for i, p := range pieces {
		list[i] = p.PieceRef
		if p.Segments > 0 {
			index.Runs = append(index.Runs, run{ID: p.ID, Segments: p.Segments})
			end += p.Segments
		}
		lastRuns := i == len(pieces)-1 && len(index.Runs) > 0
		if lastRuns || len(index.Runs) == record.PartsPage {
			t.Set(indexPrefix(version)+state.Number(end), index)
			index = &pieceIndex{First: end}
		}
	}
	t.Set(pieceListKey(version), &pieceList{List: list})
}

// PieceList returns the pieces of a version, and none if it is not made of any.
func PieceList(t *state.Tx, v *record.Version) record.PieceList {
	return state.GetOrNew[pieceList](t, pieceListKey(v.ID)).List
}

// pieceSegmentKeys returns the keys of up to a page of a version's segments, for a query.
func pieceSegmentKeys(t *state.Tx, version record.ID, from, to int) []string {
	var keys []string
	for _, end := range t.Page(indexPrefix(version), state.Number(from+1), 2) {
		index := state.Get[pieceIndex](t, indexPrefix(version)+end)
		first := index.First
		for _, r := range index.Runs {
			for n := max(from, first); n < min(to, first+r.Segments); n++ {
				keys = append(keys, partKey(r.ID, n-first))
			}
			first += r.Segments
		}
	}
	return keys
}

// Piece purges the segments of a piece whose record its caller replaces or deletes.
func (p *Purger) Piece(piece *record.Piece) {
	p.discard(&leftover{Version: piece.ID, Parts: piece.Segments})
}

// Pieces purges those pieces of a multipart upload that no version has.
func (p *Purger) Pieces(upload record.ID, pieces []*record.Piece) {
	left := &leftover{Version: p.t.NewID(), Multipart: upload}
	for _, piece := range pieces {
		left.Unused = append(left.Unused, piece.Number)
	}
	p.discard(left)
}

func (p *Purger) clearUnused(left *leftover) bool {
	for ; len(left.Unused) > 0; left.Unused = left.Unused[1:] {
		if !p.dropPiece(pieceKey(left.Multipart, left.Unused[0])) {
			return false
		}
	}
	return true
}

// clearPieces clears all the pieces of the version that is being cleared.
func (p *Purger) clearPieces(left *leftover) bool {
	if !left.Pieces {
		return true
	}
	if !p.Spend(1) {
		return false
	}
	for number := range p.t.Scan(piecePrefix(left.Version), "") {
		if !p.dropPiece(piecePrefix(left.Version) + number) {
			return false
		}
	}
	for end := range p.t.Scan(indexPrefix(left.Version), "") {
		if !p.Spend(1) {
			return false
		}
		p.t.Delete(indexPrefix(left.Version) + end)
	}
	p.t.Delete(pieceListKey(left.Version))
	left.Pieces = false
	return true
}

// dropPiece reports whether the budget allowed it. The piece may have gone with its version.
func (p *Purger) dropPiece(key string) bool {
	if !p.Spend(1) {
		return false
	}
	if piece := state.Get[record.Piece](p.t, key); piece != nil {
		p.t.Delete(key)
		p.Piece(piece)
	}
	return true
}

package files

import (
	"cmp"
	"slices"

	"github.com/decstore/decstore/chaincode/internal/access"
	"github.com/decstore/decstore/chaincode/internal/catalog"
	"github.com/decstore/decstore/chaincode/internal/members"
	"github.com/decstore/decstore/chaincode/internal/quotas"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// Each attempt at a piece is an ordinary upload until it finishes, and then writes only the key
// of its own number. So pieces do not conflict, and a dead attempt goes as a dead put does.

// The first release would take a multipart upload for an abandoned put, so it has keys of its own.
func multipartPrefix(path string) string { return "multipart/" + path + "/" }

func multipartKey(path string, id record.ID) string {
	return multipartPrefix(path) + "." + id.String()
}

// ownMultipart returns an upload that the caller began. Nobody else may add to it or complete it.
func ownMultipart(t *state.Tx, path string, id record.ID) (*record.Multipart, error) {
	m := state.Get[record.Multipart](t, multipartKey(path, id))
	if m == nil {
		return nil, fault.New(fault.NotFound, "no such upload; it may have been completed or aborted")
	}
	if m.Writer != members.CallerName(t) {
		return nil, fault.New(fault.Denied, "the upload belongs to %s", record.ReadableName(m.Writer))
	}
	return m, nil
}

// BeginMultipart opens a multipart upload.
func BeginMultipart(t *state.Tx, in record.NewMultipart) (record.Multipart, error) {
	space, err := access.Authorise(t, in.Access, accesstree.Add)
	if err != nil {
		return record.Multipart{}, err
	}
	if !isSegmentSize(in.SegmentSize) {
		return record.Multipart{}, fault.New(fault.Invalid, "%d is not a size of segment", in.SegmentSize)
	}
	err = cmp.Or(checkAttributes(in.Attributes, record.MaxAttributes), checkFilePath(t, in.Path), quotas.Check(t, space, 0))
	if err != nil {
		return record.Multipart{}, err
	}
	m := &record.Multipart{ID: t.NewID(), Path: in.Path, Writer: members.CallerName(t), Time: t.StatedTime(), MultipartTerms: in.MultipartTerms}
	t.Set(multipartKey(in.Path, m.ID), m)
	return *m, nil
}

func checkPiece(t *state.Tx, w record.Write, up record.Upload) error {
	p := w.Piece
	m, err := ownMultipart(t, w.Path, p.Multipart)
	switch {
	case err != nil:
		return err
	case w.Finish != nil:
		return fault.New(fault.Invalid, "a write cannot finish both a version and a part")
	case p.Number < 1 || p.Number > record.MaxPieces:
		return fault.New(fault.Invalid, "parts are numbered from 1 to %d", record.MaxPieces)
	case p.Size != up.Size || up.SegmentSize != m.SegmentSize:
		return fault.New(fault.Invalid, "the segments are not those of the part")
	}
	return checkAttributes(p.Attributes, record.MaxPieceAttributes)
}

// addPiece makes a complete attempt its upload's piece, in place of any earlier one.
func (b *batch) addPiece(up record.Upload, space *record.Space, finish record.PieceFinish) {
	if replaced := catalog.Piece(b.t, finish.Multipart, finish.Number); replaced != nil {
		quotas.Charge(b.t, space, -replaced.Size)
		b.purger.Piece(replaced)
	}
	catalog.SetPiece(b.t, finish.Multipart, &record.Piece{
		PieceRef: finish.PieceRef, ID: up.ID, Segments: up.Parts, Chain: up.Chain, Time: up.Time, Attributes: finish.Attributes,
	})
}

// CompleteMultipart makes a version of the pieces that the caller lists. It reads the
// upload's pieces in one scan, and writes one record for every 256 of them.
func CompleteMultipart(t *state.Tx, in record.Completion) (record.Written, error) {
	space, err := access.Authorise(t, in.Access, accesstree.Add)
	if err != nil {
		return record.Written{}, err
	}
	m, err := ownMultipart(t, in.Path, in.ID)
	if err != nil {
		return record.Written{}, err
	}
	used, unused, err := divide(catalog.AllPieces(t, m.ID), in.List)
	if err != nil {
		return record.Written{}, err
	}
	shape := in.List.Shape(space.Code, m.SegmentSize, in.Finish.KeyHash)
	if shape.Segments() > record.MaxFileSize/record.MinSegmentSize {
		return record.Written{}, fault.New(fault.Invalid, "the parts have too many segments")
	}
	// The pieces are in the space's use already, so a quota that they have reached does not refuse them.
	err = cmp.Or(checkFilePath(t, in.Path), checkFinish(t, in.Access, in.Finish, space, shape.Size), quotas.CheckSize(t, space, shape.Size))
	if err != nil {
		return record.Written{}, err
	}

	endMultipart(t, space, m, unused)
	catalog.Assemble(t, m.ID, used)
	up := record.Upload{ID: m.ID, Path: m.Path, Time: t.StatedTime()}
	for _, p := range used {
		up.Chain = record.ChainPiece(up.Chain, p.Chain)
	}
	return record.Written{ID: m.ID, Number: addVersion(t, up, shape, space, in.Finish, nil), Time: up.Time}, nil
}

// divide returns the pieces that a list names, and the others.
func divide(pieces []*record.Piece, list record.PieceList) (used, unused []*record.Piece, err error) {
	if len(list) == 0 {
		return nil, nil, fault.New(fault.Invalid, "a version needs at least one part")
	}
	for _, p := range pieces {
		if len(used) < len(list) && p.PieceRef == list[len(used)] {
			used = append(used, p)
		} else {
			unused = append(unused, p)
		}
	}
	if len(used) < len(list) {
		return nil, nil, fault.New(fault.Invalid, "part %d is missing, or has been sent again since", list[len(used)].Number)
	}
	return used, unused, nil
}

// endMultipart removes an upload's record, and the pieces that no version takes over.
func endMultipart(t *state.Tx, space *record.Space, m *record.Multipart, unused []*record.Piece) (freed int64) {
	for _, p := range unused {
		freed += p.Size
	}
	t.Delete(multipartKey(m.Path, m.ID))
	quotas.Charge(t, space, -freed)
	catalog.NewPurger(t).Pieces(m.ID, unused)
	return freed
}

// Multiparts lists the multipart uploads at and below a path that the caller may abort,
// without their attributes.
func Multiparts(t *state.Tx, in record.AccessPage) (record.Rows[record.Multipart], error) {
	if _, err := access.Control(t, in.Access, accesstree.List); err != nil {
		return record.Rows[record.Multipart]{}, err
	}
	rows := state.Table[record.Multipart](t, multipartPrefix(in.Path), in.Page)
	if !manages(t, in.Access) {
		rows.Rows = slices.DeleteFunc(rows.Rows, func(m record.Multipart) bool { return m.Writer != members.CallerName(t) })
	}
	for i := range rows.Rows {
		rows.Rows[i].Attributes = nil
	}
	return rows, nil
}

// Pieces reads a page of the pieces of a version, or of an upload that the caller may abort.
func Pieces(t *state.Tx, in record.PiecesQuery) (record.PiecePage, error) {
	if _, err := access.Control(t, in.Access, accesstree.List); err != nil {
		return record.PiecePage{}, err
	}
	after := min(max(in.After, 0), record.MaxPieces)
	limit := min(max(in.Limit, 0), maxListing)
	if in.Version != 0 {
		v, err := catalog.VersionAt(t, in.Path, in.Version)
		if err != nil {
			return record.PiecePage{}, err
		}
		return catalog.PiecesPage(t, v.ID, after, limit), nil
	}
	m, err := ownMultipart(t, in.Path, in.ID)
	if fault.Is(err, fault.Denied) && manages(t, in.Access) {
		m = state.Get[record.Multipart](t, multipartKey(in.Path, in.ID))
	} else if err != nil {
		return record.PiecePage{}, err
	}
	page := catalog.PiecesPage(t, m.ID, after, limit)
	page.Multipart = *m
	return page, nil
}

func manages(t *state.Tx, a record.Access) bool {
	_, err := access.Control(t, a, accesstree.Manage)
	return err == nil
}

// PieceList returns the list of a version's pieces.
func PieceList(t *state.Tx, o record.Opening) (record.PieceList, error) {
	if _, err := access.Control(t, o.Access, accesstree.List); err != nil {
		return nil, err
	}
	v, err := catalog.VersionAt(t, o.Path, o.Version)
	if err != nil {
		return nil, err
	}
	return catalog.PieceList(t, v), nil
}
